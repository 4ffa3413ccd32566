"""What an ε-machine and any other hidden Markov model can both do."""

from __future__ import annotations

import json
import warnings
from collections.abc import Hashable, Iterable
from fractions import Fraction
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _apply, _native
from ._docs import documented
from ._options import Options, natural, running
from ._reading import Input, Reading, gathered
from ._results import Absorption, Decoded, MixedStates, Score
from ._symbols import Pairs, encode, symbol_name, symbol_names

Probability = float | Fraction | str


def as_number(probability: Probability) -> float:
    return float(Fraction(probability) if isinstance(probability, str) else probability)


def named_edges(
    edges: Iterable[tuple[Hashable, Hashable, Hashable, Probability]],
    symbols: Iterable[Hashable] | None,
) -> tuple[list[tuple[str, str, str, float]], list[str] | None]:
    named = [(str(p), symbol_name(a), str(q), as_number(weight)) for p, a, q, weight in edges]
    return named, symbol_names(symbols)


class Source:
    """A model that gives series their probabilities."""

    _inner: _native.Process | _native.Hidden

    def _hidden(self) -> _native.Hidden:
        raise NotImplementedError

    @property
    def states(self) -> list[str]:
        """The name of each state."""
        return self._inner.names()[0]

    @property
    def symbols(self) -> list[str]:
        """The name of each symbol."""
        return self._inner.names()[1]

    @property
    def pairs(self) -> Pairs | None:
        """The inputs and the outputs, if it is a transducer. Its `symbols` are their pairs."""
        found = self._inner.pairs() if isinstance(self._inner, _native.Process) else None
        return None if found is None else Pairs(*found)

    def _check_has_no_input(self) -> None:
        if self.pairs:
            raise ValueError("this model has an input: see `respond` and `driven_by`")

    @property
    def edges(self) -> list[tuple[int, int, int, float]]:
        """Each (state, symbol, target, probability), by their numbers."""
        return self._inner.edges()

    @property
    def stationary_distribution(self) -> NDArray[np.float64]:
        """The long-run probability of each state. All are NaN without one long run."""
        return np.array(self._inner.stationary_distribution())

    def absorption(self) -> Absorption | None:
        """Its closed classes and the way to them. None if every state leads to every other."""
        return _apply.absorption(self)

    @documented
    def curve(self, length: int) -> dict[str, NDArray[Any]]:
        """For each `length` from 1: `block_entropy`, `entropy_rate` and the first's error.

        Parameters
        ----------
        length : int
            The longest words, up to 10,000.
        """
        rows = np.array(self._inner.curve(natural("length", length)))
        names = ("block_entropy", "entropy_rate", "standard_error")
        return {"length": np.arange(1, length + 1), **dict(zip(names, rows.T, strict=True))}

    def _signal(self, lags: int | None, symbol: object, data: Any, several: bool) -> dict[str, Any]:
        name = None if symbol is None else symbol_name(symbol)
        if data is not None:
            data, several = gathered(data, Reading(several=several, keep_missing=True), self._inner)
            data = encode(data, None, several)
        found: dict[str, Any] = json.loads(self._hidden().correlation(lags, name, data))
        lines = {"lines": [(it["frequency"], it["weight"]) for it in found.pop("lines", [])]}
        arrays = {key: np.array(it, float) for key, it in found.items() if isinstance(it, list)}
        return found | arrays | (lines if lags is None else {})

    @documented
    def correlation(
        self,
        lags: int,
        data: Iterable[object] | None = None,
        *,
        symbol: object = None,
        several: bool = False,
    ) -> dict[str, NDArray[np.float64]]:
        """The `autocorrelation` from lag 0, and with data their `data_autocorrelation`.

        Parameters
        ----------
        lags : int
            The longest lag.
        """
        return self._signal(natural("lags", lags), symbol, data, several)

    @documented
    def spectrum(
        self, data: Iterable[object] | None = None, *, symbol: object = None, several: bool = False
    ) -> dict[str, Any]:
        """The power `spectrum` at some `frequencies`, and with data their `data_spectrum`.

        The `lines` of a periodic process are apart, each as its frequency and its weight. The
        `mean` and the `variance` of the values are there too.
        """
        return self._signal(None, symbol, data, several)

    def transition_matrices(self) -> NDArray[np.float64]:
        """The labelled matrices: `[a, p, q]` is the probability of going from p to q on a."""
        matrices = np.zeros((len(self.symbols), len(self.states), len(self.states)))
        for state, symbol, target, probability in self.edges:
            matrices[symbol, state, target] = probability
        return matrices

    def mixed_states(self) -> MixedStates:
        """The beliefs about its states that an observer can come to, transient ones included."""
        hidden = self._hidden()
        found = hidden.mixed_states()
        return MixedStates(
            found["count"],
            np.array(found["beliefs"]),
            [list(word) for word in found["words"]],
            None if found["count"] is None else np.array(found["is_transient"]),
            found["edges"],
            found["text"],
            hidden.mixed_states_svg,
        )

    def beliefs_svg(self) -> str:
        """A plot of the beliefs along a long series: on a triangle for three states."""
        return self._hidden().beliefs_svg()

    @documented
    def trajectories(
        self,
        count: int,
        length: int,
        seed: int = 0,
        *,
        start: str | int | None = None,
        threads: int | None = None,
    ) -> dict[str, NDArray[Any]]:
        """Series with their states and beliefs, as `finitary simulate -o FILE.npz` writes them.

        Parameters
        ----------
        count : int
            How many series. All the arrays together may take 4 GiB.
        length : int
            How many symbols in each.

        Returns
        -------
        dict of ndarray
            `symbols` and `states` have a row for each series. `beliefs` has the probability of
            each state, and `predictions` that of each next symbol, on a third axis. Each is as
            after that symbol.
        """
        shape = natural("count", count), natural("length", length)
        with running(Options(threads)) as run:
            started = self._hidden().with_start(_apply.as_name(start))
            found = started.trajectories(*shape, natural("seed", seed), run)
        return {
            name: values.reshape(shape if name in ("symbols", "states") else (*shape, -1))
            for name, values in found.items()
        }

    @documented
    def simulate(
        self, length: int, seed: int = 0, *, start: str | int | None = None
    ) -> NDArray[np.uint8]:
        """A series of symbols, by their numbers.

        Parameters
        ----------
        length : int
            How many symbols. A series stops sooner in a state without an edge.
        """
        self._check_has_no_input()
        started = self._inner.with_start(_apply.as_name(start))
        return started.simulate(natural("length", length), natural("seed", seed))

    @documented
    def score(
        self,
        data: Iterable[object],
        *,
        smooth: bool | None = None,
        exact: bool = False,
        start: str | int | None = None,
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
        end: object = None,
        threads: int | None = None,
    ) -> Score:
        """The likelihood of some data, whose symbols are matched to its own by name.

        Returns
        -------
        Score
            In all and for each series. An impossible series is a result, with a warning.
        """
        reading = Reading(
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
        return _apply.score(_apply.request_for(self, data, reading, smooth, exact, start), threads)

    @documented
    def decode(
        self,
        data: Iterable[object],
        method: str = "posterior",
        *,
        smooth: bool | None = None,
        exact: bool = False,
        start: str | int | None = None,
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
        end: object = None,
        threads: int | None = None,
    ) -> Decoded:
        """The hidden state after each symbol of some data, and that symbol's surprise.

        Parameters
        ----------
        method : {"posterior", "filter", "viterbi"}
            The likeliest state given the whole series, or given the past alone, or that of the
            likeliest path.

        Returns
        -------
        Decoded
            Arrays with a value for each symbol.
        """
        reading = Reading(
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
            keep_rows=True,
        )
        request = _apply.request_for(self, data, reading, smooth, exact, start)
        return _apply.decode(self, request, method, threads)

    @documented
    def predict(
        self,
        data: Iterable[object],
        steps: int = 1,
        *,
        smooth: bool | None = None,
        exact: bool = False,
        start: str | int | None = None,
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
        threads: int | None = None,
    ) -> NDArray[np.float64]:
        """The odds of the symbols that come after some data.

        Parameters
        ----------
        steps : int
            How many symbols ahead.

        Returns
        -------
        ndarray
            The probability of each of `symbols` at each step, whatever comes in between. With
            several series, these come first in the shape. An impossible one has NaN.
        """
        reading = Reading(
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
        )
        request = _apply.request_for(self, data, reading, smooth, exact, start)
        return _apply.predict(self, request, reading, steps, threads)

    @documented
    def save(
        self,
        path: str | PathLike[str],
        *,
        overwrite: bool = False,
        min_probability: float | None = None,
    ) -> None:
        """Writes an edge list, or what the ending asks for: .json, .svg, .dot or .tex.

        Parameters
        ----------
        path : path
            The file, which appears when it is whole.
        """
        if warning := self._inner.save(path, overwrite, min_probability):
            warnings.warn(warning, RuntimeWarning, stacklevel=2)

    def _text(self, path: str, least: float | None = None) -> str:
        text, warning = self._inner.write(path, least)
        if warning:
            warnings.warn(warning, RuntimeWarning, stacklevel=3)
        return text

    def to_csv(self) -> str:
        """An edge list."""
        return self._inner.write("a.csv", None)[0]

    @documented
    def to_svg(self, min_probability: float | None = None) -> str:
        """A picture. Notebooks show it by themselves."""
        return self._text("a.svg", min_probability)

    @documented
    def to_dot(self, min_probability: float | None = None) -> str:
        """Graphviz source."""
        return self._inner.write("a.dot", min_probability)[0]

    @documented
    def to_tikz(self, min_probability: float | None = None) -> str:
        """A `tikzpicture`."""
        return self._inner.write("a.tex", min_probability)[0]
