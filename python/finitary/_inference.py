"""Bayesian structural inference."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from . import _native
from ._machine import Fit, Topology, member_type
from ._options import Options, check_keywords, natural, running
from ._symbols import encode

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True)
class Model(Fit):
    """One of the best candidates: its fit, and its probability among all."""

    machine: Topology
    posterior: float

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


def infer(
    data: Iterable[Any],
    max_states: int,
    *,
    class_: str = "topological",
    alphabet: Iterable[Any] | None = None,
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

    Data without forbidden words needs `class_="general"`. A RuntimeWarning and the result's
    `rival` tell when a model outside the candidates wins clearly.
    """
    check_keywords(options, Options)
    settings = (
        alpha,
        beta,
        natural("top", top),
        natural("samples", samples),
        natural("seed", seed),
    )
    with running(options) as run:
        names, models, sizes, intervals, rival = _native.infer(
            encode(data, alphabet),
            (class_, natural("max_states", max_states)),
            settings,
            time_limit,
            run,
        )
    return Posterior(
        names,
        [Model(*fit, member_type(class_)(*key), posterior) for key, posterior, fit in models],
        [Size(*size) for size in sizes],
        Interval(*intervals[0]),
        Interval(*intervals[1]),
        rival and Rival(rival[0] and Topology(*rival[0]), *rival[1:]),
    )
