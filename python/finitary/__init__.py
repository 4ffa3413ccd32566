"""Enumerate, count, sample and infer ε-machines.

Functions that may run long release the GIL and answer Ctrl-C.
"""

from ._enumeration import (
    batches,
    count,
    count_by_edges,
    formula,
    formula_by_edges,
    indices,
    machines,
    sample,
    save,
)
from ._fit import fit
from ._fold import fold, merge_fold
from ._hidden import HiddenMarkovModel
from ._inference import infer, infer_shard, search
from ._large import LargeTopology
from ._machine import Machine, Topology
from ._measured import MEASURES, MEASURES_ON_REQUEST
from ._merge import Merged, merge
from ._native import VERSION as __version__
from ._options import Progress
from ._process import Process
from ._reading import read_series
from ._report import Change, Holdout, Interval, MarkovChain, Model, Report, Rival, Size, Stretch
from ._results import (
    Absorption,
    Comparison,
    Decoded,
    Driven,
    EntropyRate,
    Fitted,
    MixedStates,
    Score,
)
from ._survey import extremes, histogram, survey
from ._symbols import Label, Pairs, Series
from ._undecided import Undecided

__all__ = [
    "MEASURES",
    "MEASURES_ON_REQUEST",
    "Change",
    "Absorption",
    "Comparison",
    "Decoded",
    "Driven",
    "Pairs",
    "EntropyRate",
    "Fitted",
    "HiddenMarkovModel",
    "Holdout",
    "Interval",
    "LargeTopology",
    "Label",
    "Machine",
    "MarkovChain",
    "Merged",
    "MixedStates",
    "Model",
    "Process",
    "Progress",
    "Report",
    "Rival",
    "Score",
    "Series",
    "Size",
    "Stretch",
    "Topology",
    "Undecided",
    "__version__",
    "batches",
    "count",
    "count_by_edges",
    "extremes",
    "fit",
    "fold",
    "formula",
    "formula_by_edges",
    "histogram",
    "indices",
    "infer",
    "infer_shard",
    "machines",
    "merge",
    "merge_fold",
    "read_series",
    "sample",
    "save",
    "search",
    "survey",
]
