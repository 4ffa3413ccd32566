"""Bayesian structural inference."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta

from . import _native
from ._docs import documented
from ._options import File, Options, Reporter, optional_natural, running
from ._reading import Input, Reading, encoded
from ._report import Report, report_of
from ._symbols import Symbols


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What the user has said. The library has the defaults, and knows which options go together."""

    max_states: int | None
    class_: str | None
    prior: str | None
    alpha: float | None
    beta: float | None
    top: int | None
    samples: int | None
    seed: int | None
    search: bool = False
    effort: float | None = None
    holdout: float | None = None
    checks: bool | None = None
    time_limit: timedelta | None = _native.TIME_LIMIT
    has_earlier_starts: bool = False

    def keywords(self) -> _native._Keywords:
        return {
            "max_states": optional_natural("max_states", self.max_states),
            "class_": self.class_,
            "prior": self.prior,
            "alpha": self.alpha,
            "beta": self.beta,
            "top": optional_natural("top", self.top),
            "samples": optional_natural("samples", self.samples),
            "seed": optional_natural("seed", self.seed),
            "search": self.search,
            "effort": self.effort,
            "holdout": self.holdout,
            "checks": self.checks,
            "time_limit": self.time_limit,
            "has_earlier_starts": self.has_earlier_starts,
            "has_time_limit": self.time_limit is not _native.TIME_LIMIT,
        }


def _infer(symbols: Symbols, settings: Settings, options: Options) -> Report:
    with running(options) as run:
        return report_of(_native.infer(symbols, settings.keywords(), run))


def score_shard(symbols: Symbols, settings: Settings, options: Options) -> None:
    with running(options) as run:
        _native.infer_shard(symbols, settings.keywords(), run)


@documented
def search(
    data: Iterable[object],
    max_states: int | None = None,
    *,
    effort: float | None = None,
    holdout: float | None = None,
    end: object = None,
    checks: bool = True,
    alike: bool = False,
    alphabet: Iterable[object] | None = None,
    several: bool = False,
    split_at_missing: bool = False,
    lengths: Iterable[int] | None = None,
    missing: object = (),
    column: str | int | None = None,
    columns: str | None = None,
    by: str | int | None = None,
    subject: str | int | None = None,
    sort_by: str | int | None = None,
    time_format: str | None = None,
    durations: str | int | None = None,
    input: Input | None = None,
    input_after: bool = False,
    input_cut: float | Iterable[float] | None = None,
    input_quantiles: int | None = None,
    step: float | None = None,
    decimal: str | None = None,
    as_is: bool = False,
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
) -> Report:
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
    Report
        The best machines that were found.
    """
    reading = Reading(
        alike=alike,
        alphabet=alphabet,
        several=several,
        split_at_missing=split_at_missing,
        lengths=lengths,
        missing=missing,
        column=column,
        columns=columns,
        by=by,
        subject=subject,
        sort_by=sort_by,
        time_format=time_format,
        durations=durations,
        input=input,
        input_after=input_after,
        input_cut=input_cut,
        input_quantiles=input_quantiles,
        step=step,
        decimal=decimal,
        as_is=as_is,
        weights=weights,
        cut=cut,
        quantiles=quantiles,
        ordinal=ordinal,
        events=events,
        separator=separator,
        read_as=read_as,
        end=end,
    )
    settings = Settings(
        max_states=max_states,
        search=True,
        effort=effort,
        holdout=holdout,
        checks=checks,
        class_=class_,
        prior=prior,
        alpha=alpha,
        beta=beta,
        top=top,
        samples=samples,
        seed=seed,
    )
    options = Options(threads, kernel, checkpoint, shard, progress)
    return _infer(encoded(data, reading), settings, options)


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
    alike: bool = False,
    alphabet: Iterable[object] | None = None,
    several: bool = False,
    split_at_missing: bool = False,
    lengths: Iterable[int] | None = None,
    missing: object = (),
    column: str | int | None = None,
    columns: str | None = None,
    by: str | int | None = None,
    subject: str | int | None = None,
    sort_by: str | int | None = None,
    time_format: str | None = None,
    durations: str | int | None = None,
    input: Input | None = None,
    input_after: bool = False,
    input_cut: float | Iterable[float] | None = None,
    input_quantiles: int | None = None,
    step: float | None = None,
    decimal: str | None = None,
    as_is: bool = False,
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
) -> Report:
    """Finds the ε-machine behind some data.

    Parameters
    ----------
    max_states : int, optional
        Score every full-alphabet machine of at most this many states. Without it this is `search`,
        which finds the size by itself.
    class_ : {"topological", "general"}, optional
        The default is general. The topological class needs data with forbidden words.
    shard : optional
        Refused: use `infer_shard`.

    Returns
    -------
    Report
        The best models, and what they say of the process.

    Warns
    -----
    RuntimeWarning
        For each of the result's `warnings`, as when a model outside the candidates wins clearly.
    """
    reading = Reading(
        alike=alike,
        alphabet=alphabet,
        several=several,
        split_at_missing=split_at_missing,
        lengths=lengths,
        missing=missing,
        column=column,
        columns=columns,
        by=by,
        subject=subject,
        sort_by=sort_by,
        time_format=time_format,
        durations=durations,
        input=input,
        input_after=input_after,
        input_cut=input_cut,
        input_quantiles=input_quantiles,
        step=step,
        decimal=decimal,
        as_is=as_is,
        weights=weights,
        cut=cut,
        quantiles=quantiles,
        ordinal=ordinal,
        events=events,
        separator=separator,
        read_as=read_as,
        end=end,
    )
    settings = Settings(
        max_states=max_states,
        effort=effort,
        holdout=holdout,
        checks=checks,
        time_limit=time_limit,
        class_=class_,
        prior=prior,
        alpha=alpha,
        beta=beta,
        top=top,
        samples=samples,
        seed=seed,
    )
    options = Options(threads, kernel, checkpoint, shard, progress)
    return _infer(encoded(data, reading), settings, options)


@documented
def infer_shard(
    data: Iterable[object],
    max_states: int,
    *,
    time_limit: timedelta | None = _native.TIME_LIMIT,
    alike: bool = False,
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
        Score every full-alphabet machine of at most this many states.
    """
    reading = Reading(
        alike=alike,
        alphabet=alphabet,
        several=several,
        split_at_missing=split_at_missing,
    )
    settings = Settings(
        max_states=max_states,
        time_limit=time_limit,
        class_=class_,
        prior=prior,
        alpha=alpha,
        beta=beta,
        top=top,
        samples=samples,
        seed=seed,
    )
    options = Options(threads, kernel, checkpoint, shard, progress)
    score_shard(encoded(data, reading), settings, options)
