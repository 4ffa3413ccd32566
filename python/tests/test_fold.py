"""A function of the user's own, over every machine."""

from collections import Counter

import numpy as np
import pytest

import finitary
import finitary.distributed


def by_edges(tables):
    return Counter((tables >= 0).sum(axis=(1, 2)).tolist())


def test_batches_come_whole_and_in_order():
    batches = finitary.fold(5, 2, lambda tables: [tables], size=1000, threads=3)
    expected = np.concatenate(list(finitary.batches(5, 2, transitions=True)))
    assert max(map(len, batches)) == 1000 and (np.concatenate(batches) == expected).all()
    assert finitary.fold(3, 2, len, where="cryptic_order > markov_order") is None


def test_shards_merge_here_and_on_a_cluster(tmp_path):
    paths, expected = [tmp_path / "a", tmp_path / "b"], finitary.count_by_edges(5, 2)
    for at, path in enumerate(paths):
        finitary.fold(5, 2, by_edges, name="edges", shard=(at, 2), checkpoint=path)
    assert finitary.merge_fold(paths, name="edges") == expected
    with pytest.raises(ValueError, match="version 2"):
        finitary.merge_fold(paths, name="edges", version=2)
    with pytest.raises(ZeroDivisionError):
        finitary.merge_fold(paths, lambda a, b: 1 / 0, name="edges")
    total = finitary.distributed.fold(
        5, 2, lambda t: len(t), name="n", shards=3, directory=tmp_path
    )
    assert total == sum(expected.values())


def test_an_exception_leaves_the_checkpoint_whole(tmp_path):
    seen = []

    def count(tables):
        seen.append(len(tables))
        if len(seen) == 40:
            raise KeyError("no good")
        return len(tables)

    with pytest.raises(KeyError, match="no good"):
        finitary.fold(6, 2, count, name="count", checkpoint=tmp_path / "c")
    assert finitary.fold(6, 2, count, name="count", checkpoint=tmp_path / "c") == 1132613
    with pytest.raises(ValueError, match="name"):
        finitary.fold(6, 2, count, checkpoint=tmp_path / "c")
