"""Bayesian structural inference."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, overload

from . import _native
from ._docs import documented
from ._machine import Fit, Topology, member_type
from ._options import File, Given, Options, Reporter, keywords, natural, running
from ._process import Process
from ._reading import encoded
from ._symbols import Symbols


@dataclass(frozen=True)
class Model(Fit):
    """One of the best candidates: its fit, and its probability among all."""

    machine: Topology
    posterior: float
    alphabet: list[str] | None = field(default=None, compare=False, repr=False)
    log_prior: float = field(default=math.nan, kw_only=True, compare=False)
    _fitted: Process | None = field(default=None, kw_only=True, compare=False, repr=False)

    @property
    def process(self) -> Process:
        """The machine with its posterior mean probabilities, to measure, save or simulate."""
        if self._fitted is not None:
            return Process._of(self._fitted._inner.minimal())
        return Process(self.machine, self.edge_probabilities, symbols=self.alphabet)

    @property
    def name(self) -> str:
        """The machine's name."""
        return self.machine.name


@dataclass(frozen=True)
class Size:
    """The candidates with one number of states, and those that can emit the data."""

    states: int
    candidates: int
    possible: int
    posterior: float


@dataclass(frozen=True)
class Interval:
    """A posterior mean and an equal-tailed 95% credible interval, in bits."""

    mean: float
    lower: float
    upper: float
    median: float = field(default=math.nan, compare=False)


@dataclass(frozen=True)
class MarkovChain:
    """The Markov chain that has the greatest evidence times prior."""

    order: int
    log_evidence: float
    entropy_rate: float
    states: int = field(default=0, compare=False)
    edges: int = field(default=0, compare=False)
    log_prior: float = field(default=math.nan, compare=False)


@dataclass(frozen=True)
class Change:
    """About the first symbol after the process has changed. Both numbers count from 1."""

    series: int
    position: int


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
class Posterior:
    """What a series says about its process. `models` has the best first."""

    alphabet: list[str]
    models: list[Model]
    sizes: list[Size]
    entropy_rate: Interval
    statistical_complexity: Interval
    rival: Rival | None = None
    loss: float = math.nan
    markov_chain: MarkovChain | None = None
    warnings: list[str] = field(default_factory=list)
    holdout: Holdout | None = None
    changes: bool | None = None
    change_at: Change | None = None


@dataclass(frozen=True)
class Finding(Fit):
    """One of the best machines that a search found. The edges are those of its `process`.

    `weight` is its share among the models that are returned, and no posterior probability.
    """

    process: Process
    weight: float
    log_prior: float


@dataclass(frozen=True)
class Findings:
    """The result of a search. `models` has the best found first, and a better one may exist.

    Every candidate of up to `exhaustive_states` was scored. `is_improving` says that the search
    was still finding better machines when its work ran out. Unless `is_settled`, more data may
    give more states. If the process `changes`, no one model describes it. Both are None if unknown.
    """

    alphabet: list[str]
    models: list[Finding]
    exhaustive_states: int
    is_improving: bool
    entropy_rate: Interval
    statistical_complexity: Interval
    loss: float
    markov_chain: MarkovChain
    warnings: list[str]
    holdout: Holdout | None = None
    changes: bool | None = None
    change_at: Change | None = None
    is_settled: bool | None = None


def encode_for(given: Given) -> Symbols:
    return encoded(given["data"], given)


def native_keywords(given: Given, is_search: bool = False) -> dict[str, Any]:
    """What the user has said. The library has the defaults, and knows which options go together."""
    names = ("effort", "class_", "prior", "alpha", "beta", "holdout", "checks")
    wholes = {name: given.get(name) for name in ("max_states", "top", "samples", "seed")}
    limit = given.get("time_limit", _native.TIME_LIMIT)
    return {
        **{name: given.get(name) for name in names},
        **{name: None if n is None else natural(name, n) for name, n in wholes.items()},
        "search": is_search,
        "time_limit": limit,
        "has_time_limit": limit is not _native.TIME_LIMIT,
    }


def _fit(model: dict[str, Any]) -> dict[str, Any]:
    """The fields that a `Model` and a `Finding` share."""
    return {
        "log_evidence": model["log_evidence"],
        "start_probabilities": model["start_probabilities"],
        "edge_probabilities": [edge["probability"] for edge in model["edges"]],
        "edge_counts": [edge["count"] for edge in model["edges"]],
        "edge_intervals": [(edge["lower"], edge["upper"]) for edge in model["edges"]],
        "is_exact": model["evidence_is_exact"],
        "log_prior": model["log_prior"],
    }


def _summary(report: dict[str, Any]) -> dict[str, Any]:
    """The fields that a `Posterior` and `Findings` share."""
    return {
        **{name: report[name] for name in ("alphabet", "loss", "warnings", "changes")},
        **{name: Interval(**report[name]) for name in ("entropy_rate", "statistical_complexity")},
        "markov_chain": MarkovChain(**report["markov_chain"]),
        "change_at": report["change_at"] and Change(**report["change_at"]),
        "holdout": Holdout(**report["holdout"]) if "holdout" in report else None,
    }


def posterior_of(reported: _native._Report) -> Posterior:
    report = json.loads(reported["json"])
    alphabet, member, rival = report["alphabet"], member_type(report["class"]), report["rival"]
    models = [
        Model(
            machine=member(model["states"], len(alphabet), int(model["index"])),
            posterior=model["posterior"],
            alphabet=alphabet,
            _fitted=Process._of(process),
            **_fit(model),
        )
        for model, process in zip(report["models"], reported["processes"], strict=True)
    ]
    sizes = [
        Size(size["states"], int(size["candidates"]), int(size["possible"]), size["posterior"])
        for size in report["by_states"]
    ]
    if rival:
        name = rival.pop("name")
        rival = Rival(name and Topology.from_name(name), **rival)
    return Posterior(models=models, sizes=sizes, rival=rival, **_summary(report))


def _findings_of(reported: _native._Report) -> Findings:
    report = json.loads(reported["json"])
    models = [
        Finding(process=Process._of(process), weight=model["weight"], **_fit(model))
        for model, process in zip(report["models"], reported["processes"], strict=True)
    ]
    return Findings(
        models=models,
        exhaustive_states=report["exhaustive_states"],
        is_settled=report["is_settled"],
        is_improving=report["search"]["still_improving"],
        **_summary(report),
    )


def _infer(given: Given, is_search: bool = False) -> _native._Report:
    with running(given) as run:
        return _native.infer(encode_for(given), native_keywords(given, is_search), run)


def score_shard(symbols: Symbols, settings: dict[str, Any], **options: Any) -> None:
    with running(options) as run:
        _native.infer_shard(symbols, settings, run)


@documented
def search(
    data: Iterable[object],
    max_states: int | None = None,
    *,
    effort: float | None = None,
    holdout: float | None = None,
    end: object = None,
    checks: bool = True,
    alphabet: Iterable[object] | None = None,
    several: bool = False,
    split_at_missing: bool = False,
    lengths: Iterable[int] | None = None,
    missing: object = (),
    column: str | int | None = None,
    columns: str | None = None,
    by: str | int | None = None,
    sort_by: str | int | None = None,
    weights: str | int | None = None,
    cut: float | Iterable[float] | None = None,
    quantiles: int | None = None,
    ordinal: int | None = None,
    events: float | None = None,
    separator: str | None = None,
    read_as: str | None = None,
    class_: str | None = None,
    prior: str | None = None,
    alpha: float | None = None,
    beta: float | None = None,
    top: int | None = None,
    samples: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    kernel: str = "sliced",
    checkpoint: File | None = None,
    shard: tuple[int, int] | None = None,
    progress: Reporter = False,
) -> Findings:
    """Finds the ε-machine behind some data, of whatever size.

    It scores every small candidate of the general class, and searches beyond them.

    Parameters
    ----------
    max_states : int, optional
        No model has more states. The default is the limit, 255.
    class_ : {"general"}, optional
        A search has no other.
    shard : optional
        Refused: each round of a search needs the last.

    Returns
    -------
    Findings
        The best machines that were found.
    """
    return _findings_of(_infer(locals(), is_search=True))


@overload
def infer(
    data: Iterable[object],
    max_states: int,
    *,
    holdout: float | None = None,
    end: object = None,
    checks: bool = True,
    time_limit: timedelta | None = ...,
    alphabet: Iterable[object] | None = None,
    several: bool = False,
    split_at_missing: bool = False,
    lengths: Iterable[int] | None = None,
    missing: object = (),
    column: str | int | None = None,
    columns: str | None = None,
    by: str | int | None = None,
    sort_by: str | int | None = None,
    weights: str | int | None = None,
    cut: float | Iterable[float] | None = None,
    quantiles: int | None = None,
    ordinal: int | None = None,
    events: float | None = None,
    separator: str | None = None,
    read_as: str | None = None,
    class_: str | None = None,
    prior: str | None = None,
    alpha: float | None = None,
    beta: float | None = None,
    top: int | None = None,
    samples: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    kernel: str = "sliced",
    checkpoint: File | None = None,
    shard: tuple[int, int] | None = None,
    progress: Reporter = False,
) -> Posterior: ...
@overload
def infer(
    data: Iterable[object],
    max_states: None = None,
    *,
    effort: float | None = None,
    holdout: float | None = None,
    end: object = None,
    checks: bool = True,
    alphabet: Iterable[object] | None = None,
    several: bool = False,
    split_at_missing: bool = False,
    lengths: Iterable[int] | None = None,
    missing: object = (),
    column: str | int | None = None,
    columns: str | None = None,
    by: str | int | None = None,
    sort_by: str | int | None = None,
    weights: str | int | None = None,
    cut: float | Iterable[float] | None = None,
    quantiles: int | None = None,
    ordinal: int | None = None,
    events: float | None = None,
    separator: str | None = None,
    read_as: str | None = None,
    class_: str | None = None,
    prior: str | None = None,
    alpha: float | None = None,
    beta: float | None = None,
    top: int | None = None,
    samples: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    kernel: str = "sliced",
    checkpoint: File | None = None,
    shard: tuple[int, int] | None = None,
    progress: Reporter = False,
) -> Findings: ...
@documented
def infer(
    data: Iterable[object],
    max_states: int | None = None,
    *,
    effort: float | None = None,
    holdout: float | None = None,
    end: object = None,
    checks: bool = True,
    time_limit: timedelta | None = _native.TIME_LIMIT,
    alphabet: Iterable[object] | None = None,
    several: bool = False,
    split_at_missing: bool = False,
    lengths: Iterable[int] | None = None,
    missing: object = (),
    column: str | int | None = None,
    columns: str | None = None,
    by: str | int | None = None,
    sort_by: str | int | None = None,
    weights: str | int | None = None,
    cut: float | Iterable[float] | None = None,
    quantiles: int | None = None,
    ordinal: int | None = None,
    events: float | None = None,
    separator: str | None = None,
    read_as: str | None = None,
    class_: str | None = None,
    prior: str | None = None,
    alpha: float | None = None,
    beta: float | None = None,
    top: int | None = None,
    samples: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    kernel: str = "sliced",
    checkpoint: File | None = None,
    shard: tuple[int, int] | None = None,
    progress: Reporter = False,
) -> Posterior | Findings:
    """Finds the ε-machine behind some data.

    Parameters
    ----------
    max_states : int, optional
        Score every full-alphabet machine of up to so many states. Without it this is `search`,
        which finds the size by itself.
    class_ : {"topological", "general"}, optional
        The default is general in a search, and else topological. Data without forbidden words
        needs the general class.
    shard : optional
        Refused: use `infer_shard`.

    Returns
    -------
    Posterior or Findings
        The second after a search.

    Warns
    -----
    RuntimeWarning
        For each of the result's `warnings`, as when a model outside the candidates wins clearly.
    """
    reported = _infer(locals())
    return _findings_of(reported) if max_states is None else posterior_of(reported)


@documented
def infer_shard(
    data: Iterable[object],
    max_states: int,
    *,
    time_limit: timedelta | None = _native.TIME_LIMIT,
    alphabet: Iterable[object] | None = None,
    several: bool = False,
    split_at_missing: bool = False,
    class_: str | None = None,
    prior: str | None = None,
    alpha: float | None = None,
    beta: float | None = None,
    top: int | None = None,
    samples: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    kernel: str = "sliced",
    checkpoint: File | None = None,
    shard: tuple[int, int] | None = None,
    progress: Reporter = False,
) -> None:
    """Does the `shard` of an `infer` into its `checkpoint`. `merge` gives the posterior of all.

    Parameters
    ----------
    max_states : int
        Score every full-alphabet machine of up to so many states.
    """
    given = locals()
    score_shard(encode_for(given), native_keywords(given), **keywords(given, Options))
