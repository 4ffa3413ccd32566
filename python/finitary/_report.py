"""The result of an inference."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from typing import Any

from . import _native
from ._machine import Topology
from ._process import Process
from ._results import edge_rows


@dataclass(frozen=True)
class Model:
    """One of the best machines. The edges are those of its `process`.

    Attributes
    ----------
    process : Process
        The machine with its posterior mean probabilities, to measure, save or simulate.
    log_evidence : float
        With several series it may be a lower bound, and not `is_exact`.
    posterior : float or None
        Its probability among all candidates, if all were scored.
    weight : float or None
        After a search, its share among the models that are returned.
    edge_probabilities, edge_counts, edge_intervals : list
        For each edge: the posterior mean, how often the data take it, and a 95% interval.
    edge_spreads : list
        The standard deviation of each among the subjects. It is 0 where they are alike.
    """

    process: Process
    log_evidence: float
    is_exact: bool
    log_prior: float
    posterior: float | None
    weight: float | None
    start_probabilities: list[float]
    edge_probabilities: list[float]
    edge_counts: list[float]
    edge_intervals: list[tuple[float, float]]
    edge_spreads: list[float]

    @property
    def machine(self) -> Topology | None:
        """Its topology, unless it is too large for a name or has transient states."""
        return self.process.topology

    @property
    def name(self) -> str | None:
        """The name of that."""
        return None if self.machine is None else self.machine.name


@dataclass(frozen=True)
class Size:
    """The candidates with one number of states, and those that can emit the data."""

    states: int
    candidates: int
    possible: int
    posterior: float | None


@dataclass(frozen=True)
class Interval:
    """A posterior mean and a 95% credible interval, in bits. An open end is 0 or infinite."""

    mean: float
    lower: float
    upper: float
    median: float


@dataclass(frozen=True)
class MarkovChain:
    """The Markov chain that has the greatest evidence times prior."""

    order: int
    log_evidence: float
    entropy_rate: float | None
    states: int
    edges: int
    log_prior: float


@dataclass(frozen=True)
class Change:
    """About the first symbol after the process has changed. Both numbers count from 1."""

    series: int
    position: int


@dataclass(frozen=True)
class Stretch:
    """The data between two changes, from `start` in `series` to `stop` in `to_series`.

    All four count from 1, and both ends are included. The rest is what a search finds there alone.
    """

    series: int
    start: int
    to_series: int
    stop: int
    process: Process
    is_settled: bool | None
    entropy_rate: Interval | None
    statistical_complexity: Interval | None
    loss: float


@dataclass(frozen=True)
class Holdout:
    """The bits a symbol that the best model and the best chain need for the data held out."""

    length: int
    loss: float
    markov_chain_loss: float


@dataclass(frozen=True)
class Rival:
    """A model that was no candidate, and beats all of them by `log_odds`.

    It has a `topology` if it is small, and a `markov_order` if it is a Markov chain.
    """

    topology: Topology | None
    markov_order: int | None
    states: int
    log_evidence: float
    log_odds: float


@dataclass(frozen=True)
class Report:
    """What some data say about their process. It prints as `finitary infer` does.

    Attributes
    ----------
    models : list of Model
        The best first. After a search a better one may exist.
    sizes : list of Size
        The sizes whose candidates were all scored, which go up to `exhaustive_states`.
    entropy_rate, statistical_complexity : Interval or None
        None unless the data show a long run. The `loss` then describes them. Where the process may
        have more states, the first has only an upper end, and the second only a lower one.
    subjects_differ : bool or None
        If so, probabilities and measures are means over the subjects. None if there is just one,
        or with `alike`.
    is_improving : bool or None
        Whether a search was still finding better machines when its work ran out.
    is_settled : bool or None
        If not, more data may give more states. Only a search finds out.
    changes : bool or None
        If the process changes, no one model describes it. None if that was not looked into.
    stretches : list of Stretch
        What lies between its changes, if it has any. The whole then has no complexity.
    """

    alphabet: list[str]
    models: list[Model]
    sizes: list[Size]
    exhaustive_states: int
    entropy_rate: Interval | None
    statistical_complexity: Interval | None
    subjects_differ: bool | None
    loss: float
    markov_chain: MarkovChain
    is_improving: bool | None
    is_settled: bool | None
    changes: bool | None
    change_at: Change | None
    stretches: list[Stretch]
    holdout: Holdout | None
    rival: Rival | None
    warnings: list[str]
    input_matters: bool | None
    input_log_bayes_factor: float | None
    input_bits: float | None
    _text: str = field(repr=False, compare=False)

    def __str__(self) -> str:
        return self._text


def _model(model: dict[str, Any], process: _native.Process, report: dict[str, Any]) -> Model:
    edges = edge_rows(model["edges"], report)
    return Model(
        process=Process._of(process),
        log_evidence=model["log_evidence"],
        is_exact=model["evidence_is_exact"],
        log_prior=model["log_prior"],
        posterior=model["posterior"],
        weight=model.get("weight"),
        start_probabilities=model["start_probabilities"],
        edge_probabilities=[edge["probability"] for edge in edges],
        edge_counts=[edge["count"] for edge in edges],
        edge_intervals=[(edge["lower"], edge["upper"]) for edge in edges],
        edge_spreads=[edge["spread"] for edge in edges],
    )


def _interval(fields: dict[str, float] | None) -> Interval | None:
    return None if fields is None else Interval(**fields | {"upper": float(fields["upper"])})


def _stretch(stretch: dict[str, Any], process: _native.Process) -> Stretch:
    return Stretch(
        stretch["series"],
        stretch["from"],
        stretch["to_series"],
        stretch["to"],
        Process._of(process),
        stretch["is_settled"],
        _interval(stretch["entropy_rate"]),
        _interval(stretch["statistical_complexity"]),
        stretch["loss"],
    )


def _rival(name: str | None, **fields: Any) -> Rival:
    return Rival(None if name is None else Topology.from_name(name), **fields)


def report_of(reported: _native._Report) -> Report:
    report = json.loads(reported["json"])
    processes = iter(reported["processes"])
    return Report(
        alphabet=report["alphabet"],
        models=[_model(model, next(processes), report) for model in report["models"]],
        sizes=[
            Size(size["states"], int(size["candidates"]), int(size["possible"]), size["posterior"])
            for size in report["by_states"]
        ],
        exhaustive_states=report["exhaustive_states"],
        entropy_rate=_interval(report["entropy_rate"]),
        statistical_complexity=_interval(report["statistical_complexity"]),
        subjects_differ=report["subjects_differ"],
        loss=report["loss"],
        markov_chain=MarkovChain(**report["markov_chain"]),
        is_improving=report.get("search", {}).get("still_improving"),
        is_settled=report["is_settled"],
        changes=report["changes"],
        change_at=report["change_at"] and Change(**report["change_at"]),
        stretches=[_stretch(stretch, next(processes)) for stretch in report["stretches"]],
        holdout=Holdout(**report["holdout"]) if "holdout" in report else None,
        rival=report["rival"] and _rival(**report["rival"]),
        warnings=report["warnings"],
        input_matters=report.get("input_matters"),
        input_log_bayes_factor=report.get("input_log_bayes_factor"),
        input_bits=report.get("input_bits"),
        _text=reported["text"],
    )
