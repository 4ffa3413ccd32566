"""What a process says of some data, and of another process."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._docs import documented
from ._symbols import Series

if TYPE_CHECKING:
    from ._hidden import HiddenMarkovModel
    from ._process import Process
    from ._source import Source


def label_columns(data: Series) -> dict[str, NDArray[Any]]:
    """The `name` and the `subject` of each part, as far as any has those."""
    columns = {key: [getattr(it, key) for it in data.labels] for key in ("name", "subject")}
    return {key: np.array(each, object) for key, each in columns.items() if any(each)}


@dataclass(frozen=True, eq=False)
class Score:
    """The likelihood of some series.

    Attributes
    ----------
    log_likelihood : float
        The natural logarithm of their probability; -inf if one is impossible.
    loss : float
        The same in bits a symbol, and positive.
    length, series, impossible : int
        The symbols in all, the series, and how many of those are impossible.
    by_series : dict of ndarray
        The `log_likelihood`, `loss` and `length` of each series, and `impossible_at`: its first
        symbol that could not be, counted from 1, or else 0. Also its `name` and `subject`, if any.
    """

    log_likelihood: float
    loss: float
    length: int
    series: int
    impossible: int
    by_series: dict[str, NDArray[Any]] = field(repr=False)

    def __float__(self) -> float:
        return self.log_likelihood


@dataclass(frozen=True, eq=False)
class Decoded:
    """A value for each symbol of some series, which stand end to end.

    An impossible series is decoded as if it had ended before its first impossible symbol. That one
    has infinite surprise, and what else is unknown from there on is -1 or NaN. All but the states
    is worked out when it is first asked for.

    Attributes
    ----------
    states : ndarray of int16
        The state after each symbol, as a position in `Process.states`.
    """

    states: NDArray[np.int16]
    _process: Source = field(repr=False)
    _data: Series = field(repr=False)
    _work: Callable[[bool], dict[str, NDArray[np.float64]]] = field(repr=False)
    _draw: Callable[[], str] = field(repr=False)

    @functools.cached_property
    def _details(self) -> dict[str, NDArray[np.float64]]:
        return self._work(False)

    @property
    def certainty(self) -> NDArray[np.float64]:
        """Each state's probability: given the past when filtering, and else the whole series."""
        return self._details["certainty"]

    @property
    def surprise(self) -> NDArray[np.float64]:
        """Each symbol's surprise in bits, given the past alone."""
        return self._details["surprise"]

    @property
    def odds(self) -> NDArray[np.float64]:
        """A row for each position, with the probability that each symbol had there."""
        return self._details["odds"].reshape(len(self.states), -1)

    @functools.cached_property
    def beliefs(self) -> NDArray[np.float64]:
        """A row for each position, with the probability of each state after it, by the past."""
        return self._work(True)["beliefs"].reshape(len(self.states), -1)

    def to_svg(self) -> str:
        """A picture of the symbols, the states and the surprise along time."""
        return self._draw()

    def columns(self) -> dict[str, NDArray[Any]]:
        """The table of `finitary decode`, which goes into `pandas.DataFrame` as it is."""
        lengths = np.array(self._data.lengths)
        series = np.repeat([label.series + 1 for label in self._data._labels()], lengths)
        order = np.argsort(series, kind="stable")
        position = np.empty_like(series)
        position[order] = np.arange(1, len(series) + 1) - np.searchsorted(
            series[order], series[order]
        )
        labels = label_columns(self._data).items()
        ours, theirs = self._process.pairs, self._data.pairs
        names = [*(theirs.outputs * len(theirs.inputs) if theirs else self._data.alphabet), None]
        inputs = {"input": np.array(theirs.inputs, object)[self._data.sides()[0]]} if theirs else {}
        odds = zip(ours.outputs if ours else self._process.symbols, self.odds.T, strict=True)
        return {
            "series": series,
            "position": position,
            "symbol": np.array(names, object)[np.minimum(self._data.symbols, len(names) - 1)],
            "state": np.array([*self._process.states, None], object)[self.states],
            "certainty": self.certainty,
            "surprise": self.surprise,
            **{f"p_{symbol}": column for symbol, column in odds},
            **inputs,
            **{key: np.repeat(column, lengths) for key, column in labels},
            **({} if self._data.rows is None else {"row": self._data.rows}),
        }


@dataclass(frozen=True, eq=False)
class Driven:
    """A transducer in the long run of an input process.

    Attributes
    ----------
    entropy_rate : float
        The entropy of an output, given the state and any input before it.
    statistical_complexity : float
        The entropy of the transducer's state.
    stationary_distribution : ndarray
        The probability of each of those states.
    output : HiddenMarkovModel
        The process of the outputs alone.
    """

    entropy_rate: float
    statistical_complexity: float
    stationary_distribution: NDArray[np.float64]
    output: HiddenMarkovModel


def edge_rows(edges: list[dict[str, Any]], report: dict[str, Any]) -> list[dict[str, Any]]:
    """The edges of a report as its process has them: one for each input after an output."""
    if not report.get("input_after"):
        return edges
    rows = [edge | after for edge in edges for after in edge.pop("after")]
    inputs, outputs = report["inputs"], report["outputs"]
    return sorted(
        rows, key=lambda it: (it["from"], inputs.index(it["input"]), outputs.index(it["symbol"]))
    )


@dataclass(frozen=True, eq=False)
class Fitted:
    """A topology with the probabilities that some data give it.

    Attributes
    ----------
    log_evidence : float
        With several series it may be a lower bound, and not `is_exact`.
    entropy_rate : float
        In bits, with the posterior mean probabilities. NaN unless the data show a long run.
    loss : float
        The bits a symbol that it needs for the data, after the first of each series.
    states : list of str
        The name of each state.
    start_probabilities : ndarray
        The probability that a series began in each.
    first_symbols : dict of ndarray
        How several series begin: each first `symbol`, the state that it leads `to`, its `count`
        and its `probability`. These take no edge.
    edges : dict of ndarray
        `from`, `symbol`, `to`, `count`, `probability`, the `lower` and `upper` end of its 95%
        interval, and its `spread`, which is the standard deviation among subjects.
    process : Process or None
        The machine with these probabilities, if it has at most 1000 states.
    subjects_differ : bool or None
        If so, the probabilities and the entropy rate are means over them. None if there is just
        one, or with `alike`.
    by_subject : dict of ndarray
        With `each_subject`, the table of `finitary fit --each-subject`.
    sets_differ : bool or None
        With several sets of data, the verdict. The other fields are then of all the data together.
    p_value : float or None
        From dealing the subjects anew between the sets. If they are too few for that it is None,
        and the verdict is on these series alone.
    log_bayes_factor : float or None
        The log evidence that each set has edge probabilities of its own, less that of shared ones.
    start_log_bayes_factor : float or None
        The same for how the series begin.
    sets : dict of Fitted
        The fit to each set alone.
    differences : dict of ndarray
        The edges that differ, the surest first: `from`, `symbol`, `to`, the `probabilities` in
        each set, and a `log_bayes_factor` of their own.
    """

    log_evidence: float
    is_exact: bool
    entropy_rate: float
    loss: float
    states: list[str]
    start_probabilities: NDArray[np.float64] = field(repr=False)
    first_symbols: dict[str, NDArray[Any]] = field(repr=False)
    edges: dict[str, NDArray[Any]] = field(repr=False)
    process: Process | None = field(repr=False)
    subjects_differ: bool | None
    by_subject: dict[str, NDArray[Any]] = field(default_factory=dict, repr=False)
    sets_differ: bool | None = None
    p_value: float | None = None
    log_bayes_factor: float | None = None
    start_log_bayes_factor: float | None = None
    sets: dict[str, Fitted] = field(default_factory=dict, repr=False)
    differences: dict[str, NDArray[Any]] = field(default_factory=dict, repr=False)


@dataclass(frozen=True, eq=False)
class Absorption:
    """Where a model ends up from each of its transient states, and how soon.

    Attributes
    ----------
    closed_classes : list of list of str
        The sets of states that are never left. One state without an edge ends a series.
    transient_states : list of str
        All other states.
    probabilities : ndarray
        A row for each of those, with its chance of ending in each closed class.
    mean_steps : ndarray
        For each, the mean number of steps until a closed class is entered.
    """

    closed_classes: list[list[str]]
    transient_states: list[str]
    probabilities: NDArray[np.float64]
    mean_steps: NDArray[np.float64]


@dataclass(frozen=True)
class Comparison:
    """How two stationary processes differ.

    Attributes
    ----------
    same_process, same_words : bool
        Whether every word is equally likely in both, and whether they allow the same words.
    divergence, reverse_divergence : float
        The relative entropy rate of the first from the second, and the other way round, in bits a
        symbol. It is infinite where the other forbids a word.
    divergence_error : float
        The most by which either can be off.
    witness : list of str or None
        A shortest word that only one allows, or else a shortest whose probabilities differ.
    witness_probabilities : list of float or None
        Its probability in each.
    """

    same_process: bool
    same_words: bool
    divergence: float
    reverse_divergence: float
    divergence_error: float
    witness: list[str] | None
    witness_probabilities: list[float] | None


@dataclass(frozen=True)
class EntropyRate:
    """The entropy rate of a hidden Markov model, in bits a symbol.

    Attributes
    ----------
    lower, upper : float
        It certainly lies between these.
    estimate : float
        Their middle, or where they stay apart the mean over a long series.
    standard_error : float or None
        That of such a mean.
    """

    lower: float
    upper: float
    estimate: float
    standard_error: float | None

    def __float__(self) -> float:
        return self.estimate


@dataclass(frozen=True, eq=False)
class MixedStates:
    """The beliefs of an observer who begins with the stationary distribution, breadth first.

    Attributes
    ----------
    count : int or None
        How many there are. None if no end was found within 10,000; then the first few are listed.
    beliefs : ndarray
        A row for each, with the probability of each state.
    words : list of list of int
        A shortest word that leads to each.
    is_transient : ndarray of bool, or None
        Whether the observer leaves each for good in the end.
    edges : list of tuple
        Each (mixed state, symbol, target, probability) among those that are listed.
    """

    count: int | None
    beliefs: NDArray[np.float64] = field(repr=False)
    words: list[list[int]] = field(repr=False)
    is_transient: NDArray[np.bool_] | None = field(repr=False)
    edges: list[tuple[int, int, int, float]] = field(repr=False)
    _summary: str = field(repr=False)
    _draw: Callable[[float], str] = field(repr=False)

    @documented
    def to_svg(self, min_probability: float = 0.0) -> str:
        """A picture, in which the transient ones are dashed."""
        return self._draw(min_probability)

    def __str__(self) -> str:
        return self._summary
