"""The options that many functions share."""

from __future__ import annotations

import builtins
import contextlib
import logging
import operator
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from os import PathLike, fspath
from typing import TypeAlias

from . import _native, _undecided


@dataclass(frozen=True)
class Progress:
    """How far a long call has come. Times are in seconds."""

    share: float
    machines: int | None
    elapsed: float
    remaining: float | None


Indices: TypeAlias = builtins.range | tuple[int, int] | None
Edges: TypeAlias = int | builtins.range | tuple[int, int] | None
Conditions: TypeAlias = str | Sequence[str] | None
File: TypeAlias = str | PathLike[str]
Reporter: TypeAlias = bool | Callable[[Progress], object]


class InMemory(list[bytes]):
    """Given as `checkpoint`, it gets the checkpoint's bytes, and no file is written."""


class EarlierDraws(float):
    """Given as `dirichlet`, it draws as stored shards do that lack the setting `draws`."""


def natural(name: str, value: int, bits: int = 64) -> int:
    """Checks a whole number here, where its name is known."""
    if not 0 <= operator.index(value) < 1 << bits:
        raise ValueError(f"{name} must be from 0 to 2**{bits} - 1, not {value}")
    return int(value)


def optional_natural(name: str, value: int | None) -> int | None:
    return None if value is None else natural(name, value)


def _ends(name: str, span: range | Sequence[int], last: int, bits: int) -> tuple[int, int]:
    if isinstance(span, range):
        if span.step != 1:
            raise ValueError(f"{name} must have step 1")
        span = (span.start, span.stop + last)
    first, second = span
    return natural(name, first, bits), natural(name, second, bits)


@dataclass(frozen=True)
class Select:
    """Which machines of a shape are meant, as `count` describes it."""

    class_: str = "topological"
    range: Indices = None
    edges: Edges = None
    full_alphabet: bool = False
    up_to_symbols: bool = False
    where: Conditions = None
    inputs: int | None = None

    def symbols(self, k: int) -> int:
        """Those of its machines, which with inputs are pairs."""
        return k * (self.inputs or 1)

    def of_shape(
        self, n: int, k: int, dirichlet: float | None = None, seed: int = 0
    ) -> _native.Selection:
        edges = self.edges
        if edges is not None and not isinstance(edges, (range, tuple, list)):
            edges = (edges, edges)
        return _native.Selection(
            natural("n", n),
            natural("k", k),
            None if self.range is None else _ends("range", self.range, 0, 128),
            None if edges is None else _ends("edges", edges, -1, 64),
            bool(self.full_alphabet),
            bool(self.up_to_symbols),
            self.class_,
            [self.where] if isinstance(self.where, str) else list(self.where or ()),
            None
            if dirichlet is None
            else {
                "alpha": dirichlet,
                "seed": natural("seed", seed),
                "is_earlier": isinstance(dirichlet, EarlierDraws),
            },
            optional_natural("inputs", self.inputs),
        )

    def to_draw_from(
        self, n: int, k: int, dirichlet: float | None, seed: int
    ) -> _native.Selection | _native.Ensemble:
        """Like `of_shape` for a sample, whose machines may be too large for an index."""
        if self.inputs is not None or not _native.Ensemble.is_needed(
            natural("n", n), natural("k", k)
        ):
            return self.of_shape(n, k, dirichlet, seed)
        ensemble = _native.Ensemble(n, k, self.class_, bool(self.full_alphabet), dirichlet)
        narrowing = {
            "range": self.range,
            "edges": self.edges,
            "up_to_symbols": self.up_to_symbols,
            "where": self.where,
        }
        if name := next((name for name, value in narrowing.items() if value), None):
            raise ValueError(f"a sample of machines too large for an index does not take `{name}`")
        return ensemble


@dataclass(frozen=True)
class Options:
    """How a job is run, as `count` describes it."""

    threads: int | None = None
    kernel: str = "sliced"
    checkpoint: File | InMemory | None = None
    shard: tuple[int, int] | None = None
    progress: Reporter = False


def _remark(message: str, is_warning: bool) -> None:
    if is_warning:
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    else:
        logging.getLogger("finitary").info(message)


@contextlib.contextmanager
def reporting(
    progress: Reporter,
) -> Iterator[Callable[[float, int | None, float, float | None], object] | None]:
    """A function that takes the fields of a `Progress`, if any is wanted."""
    shown = False

    def show(share: float, machines: int | None, elapsed: float, remaining: float | None) -> None:
        nonlocal shown
        if callable(progress):
            progress(Progress(share, machines, elapsed, remaining))
            return
        found = "" if machines is None else f"{machines:,} machines, "
        left = (
            "unknown"
            if remaining is None or remaining > 1e13
            else timedelta(seconds=round(remaining))
        )
        print(f"\r{share:6.1%}  {found}ETA {left}".ljust(70), end="", file=sys.stderr, flush=True)
        shown = True

    try:
        yield show if progress else None
    finally:
        if shown:
            print("\r" + " " * 70, end="\r", file=sys.stderr)


@contextlib.contextmanager
def running(options: Options) -> Iterator[_native.Run]:
    threads, shard, file = options.threads, options.shard, options.checkpoint
    checkpoint = file.append if isinstance(file, InMemory) else file and fspath(file)
    with reporting(options.progress) as on_progress:
        yield _native.Run(
            optional_natural("threads", threads),
            options.kernel,
            checkpoint,
            None if shard is None else _ends("shard", shard, 0, 32),
            on_progress,
            _remark,
            _undecided.hear,
        )


def silent_run(threads: int | None) -> _native.Run:
    return _native.Run(
        threads, "sliced", None, None, None, lambda message, is_warning: None, _undecided.hear
    )
