"""Adding up the shards of one job."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike

from . import _native
from ._options import Options, running
from ._report import Report, report_of
from ._survey import Columns, bin_columns, row_columns
from ._undecided import decided


@dataclass(frozen=True)
class Merged:
    """The sum of a job's shards. Of the last four fields, it has the one that its job gives."""

    machines: int
    undecided: int
    by_edges: dict[int, int] | None
    histogram: Columns | None
    extremes: Columns | None
    posterior: Report | None


@decided
def merge(checkpoints: Iterable[str | PathLike[str]]) -> Merged:
    """Adds up the checkpoints of all shards of one job, as `finitary merge` does.

    Parameters
    ----------
    checkpoints : list of path
        In any order.

    Returns
    -------
    Merged
        What the whole job gives.
    """
    return merged(checkpoints)


def merged(checkpoints: Iterable[str | PathLike[str]]) -> Merged:
    with running(Options()) as run:
        found = _native.merge(list(checkpoints), run)
    histogram, rows, posterior = found["histogram"], found["rows"], found["posterior"]
    return Merged(
        found["machines"],
        found["undecided"],
        found["by_edges"],
        None if histogram is None else bin_columns(*histogram),
        None if rows is None else row_columns(rows[0], rows[1], found["is_wide"]),
        None if posterior is None else report_of(posterior),
    )
