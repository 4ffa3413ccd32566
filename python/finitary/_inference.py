"""Bayesian structural inference."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import timedelta
from typing import TYPE_CHECKING, Any, TypedDict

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


class Prior(TypedDict, total=False):
    """The keywords of `infer` on which its result depends."""

    class_: str
    alphabet: Iterable[Any] | None
    several: bool
    split_at_missing: bool
    alpha: float
    beta: float
    top: int
    samples: int
    seed: int


class ShardOptions(Prior, Options, total=False):
    """The keywords of `infer_shard`."""

    time_limit: timedelta | None


def encode_for(data: Iterable[Any], given: Prior) -> _native._Symbols:
    several, splits = given.get("several", False), given.get("split_at_missing", False)
    return encode(data, given.get("alphabet"), several, splits)


def posterior_of(fields: _native._Posterior) -> Posterior:
    class_, alphabet, models, sizes, (rate, complexity), rival = fields
    return Posterior(
        alphabet,
        [
            Model(*fit[:3], member_type(class_)(*key), posterior, alphabet, is_exact=fit[3])
            for key, posterior, fit in models
        ],
        [Size(*size) for size in sizes],
        Interval(*rate),
        Interval(*complexity),
        rival and Rival(rival[0] and Topology(*rival[0]), *rival[1:]),
    )


def score(
    symbols: _native._Symbols, max_states: int, is_shard: bool = True, **given: Unpack[ShardOptions]
) -> _native._Posterior | None:
    check_keywords(given, ShardOptions)
    settings = (
        given.get("class_", "topological"),
        natural("max_states", max_states),
        given.get("alpha", 1.0),
        given.get("beta", 4.0),
        natural("top", given.get("top", 10)),
        natural("samples", given.get("samples", 2000)),
        natural("seed", given.get("seed", 0)),
        given.get("time_limit", timedelta(days=1)),
    )
    with running(given) as run:
        return _native.infer(symbols, settings, is_shard, run)


def infer(
    data: Iterable[Any],
    max_states: int,
    *,
    class_: str = "topological",
    alphabet: Iterable[Any] | None = None,
    several: bool = False,
    split_at_missing: bool = False,
    alpha: float = 1.0,
    beta: float = 4.0,
    top: int = 10,
    samples: int = 2000,
    seed: int = 0,
    time_limit: timedelta | None = timedelta(days=1),
    **options: Unpack[Options],
) -> Posterior:
    """Scores every full-alphabet machine of up to `max_states` states against `data`.

    `data` is any sequence or array; a string is read a character at a time. Symbols are
    numbered as in `alphabet`, or in sorted order. Edges have a Dirichlet(`alpha`) prior and
    topologies one proportional to exp(-`beta`·states). A job that is expected to pass
    `time_limit` is refused.

    With `several`, `data` is a list of series or an array with one in each row. With
    `split_at_missing`, None and NaN end a series. `read_series` gives the data of files.

    Data without forbidden words needs `class_="general"`. A RuntimeWarning and the result's
    `rival` tell when a model outside the candidates wins clearly.
    """
    fields = score(
        encode(data, alphabet, several, split_at_missing),
        max_states,
        is_shard=False,
        class_=class_,
        alpha=alpha,
        beta=beta,
        top=top,
        samples=samples,
        seed=seed,
        time_limit=time_limit,
        **options,
    )
    assert fields is not None
    return posterior_of(fields)


def infer_shard(data: Iterable[Any], max_states: int, **options: Unpack[ShardOptions]) -> None:
    """Does the `shard` of an `infer` into its `checkpoint`. `merge` gives the posterior of all."""
    score(encode_for(data, options), max_states, **options)
