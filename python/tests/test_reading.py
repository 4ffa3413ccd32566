"""Data in the forms that Python has."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest

import finitary
from finitary import Process, read_series

pytestmark = pytest.mark.filterwarnings("ignore:.*(posterior|process changes|transient)")

EVEN = Process("even").simulate(600, seed=1)


def found(data, **options):
    model = finitary.infer(data, 2, **options).models[0]
    return model.name, model.log_evidence


def test_each_form_gives_what_its_clean_twin_gives():
    one, two = found(EVEN), found([EVEN[:200], EVEN[200:]], several=True)
    column = [[int(symbol)] for symbol in EVEN]
    assert (
        found(column) == found(" ".join(map(str, EVEN))) == found(",".join(map(str, EVEN))) == one
    )
    assert found(read_series(io.StringIO("".join(map(str, EVEN))))) == one
    assert found(EVEN + np.linspace(0, 0.4, 600), cut=0.5) == one
    assert found(column, lengths=[200, 400]) == found({"a": EVEN[:200], "b": EVEN[200:]}) == two
    assert found([*EVEN[:200], -1, *EVEN[200:]], missing=-1, split_at_missing=True) == two
    assert found([[*EVEN[:200], None, np.nan], EVEN[200:]], several=True) == two
    times = pd.date_range("2024-01-01", periods=600, freq="h")
    log = pd.DataFrame({"unit": np.arange(600) >= 200, "at": times, "x": EVEN}).sample(frac=1)
    assert found(log, column="x", by="unit", sort_by="at") == pytest.approx(two)
    with pytest.raises(ValueError, match="sort_by"):
        read_series(log, column="x", by="unit")


def test_only_none_and_nan_are_missing():
    assert read_series(["None", "Mild", "NA", "None"]).alphabet == ["Mild", "NA", "None"]
    frame = pd.DataFrame({"pain": ["None", "Mild", None, "None"], "dose": 1})
    assert read_series(frame, column="pain", split_at_missing=True).lengths == [2, 1]
    assert read_series(["rain", "sun", "sun", "fog"]).lengths == [4]


@pytest.mark.parametrize(
    "data, cause",
    [
        (["0110", "1101", "0110"], "several=True"),
        ([(0, 1, 1, 0), (1, 1, 0, 1, 1)], "several=True"),
        ("data.txt", "read_series"),
        ({1: 0, 2: 1}, "dict"),
        (pd.DataFrame({"a": [0, 1], "b": [1, 0]}), "column"),
        (np.linspace(1, 0, 100), "quantiles"),
    ],
)
def test_a_form_in_doubt_is_refused_with_its_option(data, cause):
    with pytest.raises(ValueError, match=cause):
        finitary.infer(data)


def test_a_model_keeps_its_cuts():
    values = 10 * EVEN + np.linspace(0, 4, 600)
    model = pickle.loads(pickle.dumps(finitary.fit(values, "even", cut=7).process))
    assert model.coding == "cut 7.0"
    with pytest.raises(ValueError, match="read_as"):
        model.score(EVEN)
    assert model.score(values).log_likelihood == model.score(EVEN, read_as="words").log_likelihood
    assert finitary.infer(values, quantiles=2).models[0].process.coding.startswith("cut")
    assert finitary.fit(values, order=1, quantiles=3, versus=values + 3).log_bayes_factor > 3


def test_a_matrix_is_a_markov_chain():
    assert Process(np.array([[0.8, 0.2], [0.3, 0.7]])).entropy_rate == pytest.approx(0.785673)
    equal = Process(pd.DataFrame([[0.1, 0.9]] * 2, ["low", "high"], ["low", "high"]))
    assert equal.given_shares == pytest.approx({"low": 0.1, "high": 0.9})
    with pytest.raises(ValueError, match="HiddenMarkovModel"):
        Process(np.ones((2, 2, 2)))


def test_weights_count_in_full_and_are_held_once():
    frame = pd.DataFrame({"route": ["a b b", "b a"], "ward": ["x", "y"], "n": [3 * 10**9, 10**9]})
    series = finitary.read_series(frame, column="route", weights="n", group="ward")
    assert (series.lengths, series.weights) == ([3, 2], [3 * 10**9, 10**9])
    assert series.by_group()["y"].weights == [10**9]
    posterior = finitary.infer(frame, 1, column="route", weights="n", class_="general")
    assert posterior.models[0].edge_counts == pytest.approx([1e9, 6e9])
    score = finitary.Process.from_edges([(0, "a", 0, 0.5), (0, "b", 0, 0.5)]).score(series)
    assert (score.series, score.length, score.loss) == (4 * 10**9, 11 * 10**9, pytest.approx(1))


def test_arrays_at_any_address_are_read():
    def unaligned(buffer):
        return memoryview(bytearray(1) + buffer)[1:]

    process = Process("even")
    data = np.array(process.simulate(500, seed=1), np.int64)
    shifted = np.frombuffer(unaligned(data.tobytes()), np.int64)
    assert not shifted.flags.aligned
    assert process.score(shifted).loss == process.score(data).loss

    # This is how Dask sends encoded data to a worker.
    symbols, buffers = finitary._reading.encoded(data, finitary._reading.Reading()), []
    head = pickle.dumps(symbols, 5, buffer_callback=buffers.append)
    sent = pickle.loads(head, buffers=[unaligned(each.raw()) for each in buffers])
    assert not sent.codes.flags.aligned
    np.testing.assert_equal(finitary._native.as_series(sent), finitary._native.as_series(symbols))


def test_a_column_is_read_as_its_array_is():
    long = pd.DataFrame({"id": np.repeat([1, 2, 3], 4), "t": [*range(4)] * 3, "x": EVEN[:12]})
    assert read_series(long.pivot(index="id", columns="t"), columns="1..").lengths == [4] * 3
    for values, options, names in [
        (pd.Series([0.7, 0.1, 0.7, 0.9], dtype="float32"), {"cut": 0.7}, "1011"),
        (pd.Series([True, False, True], dtype="boolean"), {}, "101"),
        (pd.Series([b"0", b"1"]), {}, "01"),
        (pd.to_timedelta(pd.Series([2, 3]), unit="s"), {}, "23"),
    ]:
        frame = pd.DataFrame({"x": values, "other": 1})
        for series in read_series(values, **options), read_series(frame, column="x", **options):
            assert "".join(series.alphabet[symbol] for symbol in series.symbols) == names
    assert read_series(np.array([b"0", b"1"])).alphabet == ["0", "1"]
    coin = Process.from_edges([(0, True, 0, 0.5), (0, False, 0, 0.5)])
    assert coin.score(pd.Series([True, False], dtype="boolean")).loss == pytest.approx(1)


def test_spells_and_padding():
    spells = pd.DataFrame({"stage": ["W", "REM"], "lasts": pd.to_timedelta([30, 60], unit="s")})
    assert read_series(spells, column="stage", durations="lasts", step=30).lengths == [3]
    padded = np.array([[1, 2, 1, 2], [2, 1, 0, 0], [1, 0, 0, 0], [2, 2, 0, 0]])
    with pytest.raises(ValueError, match="padding"):
        finitary.fit(padded, order=0, several=True)
    assert len(finitary.fit(padded, order=0, several=True, as_is=True).process.symbols) == 3
    assert len(finitary.fit(padded, order=0, several=True, missing=0).process.symbols) == 2
