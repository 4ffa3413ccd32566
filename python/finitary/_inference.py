"""Bayesian structural inference."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import timedelta
from typing import TYPE_CHECKING, Any, TypedDict, cast, overload

from . import _native
from ._machine import Fit, Topology, member_type
from ._options import Options, check_keywords, natural, running
from ._process import Process
from ._symbols import encode

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True)
class Model(Fit):
    """One of the best candidates: its fit, and its probability among all."""

    machine: Topology
    posterior: float
    alphabet: list[str] | None = field(default=None, compare=False, repr=False)
    log_prior: float = field(default=math.nan, kw_only=True, compare=False)

    @property
    def process(self) -> Process:
        """The machine with its posterior mean probabilities, to measure, save or simulate."""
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
    """The Markov chain that has the greatest evidence."""

    order: int
    log_evidence: float
    entropy_rate: float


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
    was still finding better machines when its work ran out.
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


class Prior(TypedDict, total=False):
    """The keywords of `infer` on which its result depends."""

    class_: str
    alphabet: Iterable[object] | None
    several: bool
    split_at_missing: bool
    prior: str
    alpha: float
    beta: float
    top: int
    samples: int
    seed: int


class SearchOptions(Prior, Options, total=False):
    """The keywords of `search`."""


class ShardOptions(SearchOptions, total=False):
    """The keywords of `infer` and `infer_shard`."""

    time_limit: timedelta | None


def encode_for(data: Iterable[object], given: Prior) -> _native._Symbols:
    several, splits = given.get("several", False), given.get("split_at_missing", False)
    return encode(data, given.get("alphabet"), several, splits)


def posterior_of(fields: _native._Posterior) -> Posterior:
    summary, rival, member = fields["summary"], fields["rival"], member_type(fields["class_"])
    rate, complexity = (Interval(*interval) for interval in summary["intervals"])
    models = [
        Model(
            *fit[:3],
            member(*key),
            posterior,
            summary["alphabet"],
            is_exact=fit[3],
            log_prior=log_prior,
        )
        for key, posterior, log_prior, fit in fields["models"]
    ]
    return Posterior(
        summary["alphabet"],
        models,
        [Size(*size) for size in fields["sizes"]],
        rate,
        complexity,
        rival and Rival(rival[0] and Topology(*rival[0]), *rival[1:]),
        summary["loss"],
        MarkovChain(*summary["markov_chain"]),
        summary["warnings"],
    )


def _settings(max_states: int, prior: str, given: Prior) -> _native._Settings:
    return (
        natural("max_states", max_states),
        given.get("prior", prior),
        given.get("alpha", 1.0),
        given.get("beta", 4.0),
        natural("top", given.get("top", 10)),
        natural("samples", given.get("samples", 2000)),
        natural("seed", given.get("seed", 0)),
    )


def score(
    symbols: _native._Symbols, max_states: int, is_shard: bool = True, **given: Unpack[ShardOptions]
) -> _native._Posterior | None:
    check_keywords(given, ShardOptions)
    class_, settings = given.get("class_", "topological"), _settings(max_states, "paper", given)
    time_limit = given.get("time_limit", timedelta(days=1))
    with running(given) as run:
        return _native.infer(symbols, class_, settings, time_limit, is_shard, run)


def search(
    data: Iterable[object],
    max_states: int | None = None,
    *,
    effort: float = 1.0,
    **options: Unpack[SearchOptions],
) -> Findings:
    """Finds the ε-machine behind `data`, of any size up to `max_states`, which is at most 255.

    It scores every small candidate of the general class, and searches beyond them, for `effort`
    times the default work. The prior is "balanced" by default. The other keywords are those of
    `infer`, and a `seed` gives the same result on any number of threads.
    """
    check_keywords(options, SearchOptions)
    if options.get("class_", "general") != "general":
        raise ValueError("a search is in the general class; for another, give infer `max_states`")
    limit = _native.MAX_SEARCH_STATES if max_states is None else max_states
    symbols, settings = encode_for(data, options), _settings(limit, "balanced", options)
    with running(options) as run:
        fields = _native.search(symbols, settings, effort, run)
    summary = fields["summary"]
    rate, complexity = (Interval(*interval) for interval in summary["intervals"])
    models = [
        Finding(*fit[:3], Process._of(process), weight, log_prior, is_exact=fit[3])
        for process, weight, log_prior, fit in fields["models"]
    ]
    return Findings(
        summary["alphabet"],
        models,
        fields["exhaustive_states"],
        fields["is_improving"],
        rate,
        complexity,
        summary["loss"],
        MarkovChain(*summary["markov_chain"]),
        summary["warnings"],
    )


@overload
def infer(
    data: Iterable[object], max_states: int, **options: Unpack[ShardOptions]
) -> Posterior: ...
@overload
def infer(data: Iterable[object], **options: Unpack[SearchOptions]) -> Findings: ...
def infer(
    data: Iterable[object], max_states: int | None = None, **options: Any
) -> Posterior | Findings:
    """Scores every full-alphabet machine of up to `max_states` states against `data`.

    Without `max_states` this is `search`, which finds the size by itself.

    `data` is any sequence or array; a string is read a character at a time. Symbols are
    numbered as in `alphabet`, or in sorted order. With `several`, `data` is a list of series or an
    array with one in each row. With `split_at_missing`, None and NaN end a series. `read_series`
    gives the data of files.

    Edges have a Dirichlet(`alpha`=1) prior. The `prior` of the topologies is "paper", which is
    proportional to exp(-`beta`·states) with `beta`=4, or "balanced". The result has the `top`=10
    models, and intervals from `samples`=2000 draws with `seed`=0. A job that is expected to pass
    `time_limit`, a day by default, is refused.

    Data without forbidden words needs `class_="general"`. A RuntimeWarning and the result's
    `rival` tell when a model outside the candidates wins clearly.
    """
    if max_states is None:
        return search(data, **options)
    given = cast(ShardOptions, options)
    fields = score(encode_for(data, given), max_states, is_shard=False, **given)
    assert fields is not None
    return posterior_of(fields)


def infer_shard(data: Iterable[object], max_states: int, **options: Unpack[ShardOptions]) -> None:
    """Does the `shard` of an `infer` into its `checkpoint`. `merge` gives the posterior of all."""
    score(encode_for(data, options), max_states, **options)
