"""An ε-machine with its probabilities."""

from __future__ import annotations

import csv
import io
import warnings
from collections.abc import Hashable, Iterable, Sequence
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _apply, _native
from ._docs import documented
from ._machine import Machine, Topology
from ._measured import MEASURES, Measured, named_values
from ._options import File, natural
from ._reading import Input, Reading
from ._results import Comparison, Driven, Fitted
from ._source import Probability, Source, as_number, named_edges
from ._symbols import Series, encode, series_of, symbol_name


def _chain(
    matrix: Any, probabilities: object, symbols: Iterable[Hashable] | None, minimize: bool
) -> _native.Process:
    """A matrix goes through the command's reader of chains, as CSV."""
    rows = np.asarray(matrix)
    if rows.ndim != 2 or rows.shape[0] != rows.shape[1] or probabilities is not None:
        raise ValueError(
            "Process takes a topology, a name, or a square matrix alone; "
            "edges go to Process.from_edges, and a stack of matrices to HiddenMarkovModel"
        )
    names = list(matrix.index if hasattr(matrix, "columns") else range(len(rows)))
    above = list(getattr(matrix, "columns", names))
    if symbols is not None:
        names = above = list(symbols)
    text = io.StringIO()
    lines = [
        ["state", *above],
        *([name, *row] for name, row in zip(names, rows.tolist(), strict=True)),
    ]
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(lines)
    return Process.parse(text.getvalue(), minimize=minimize, chain=True)._inner


class Process(Source, Measured):
    """A topology, or its name, with one probability for each of its `edges`; equal by default.

    An edge of probability 0 is no edge. Each state's probabilities must add up to 1, within
    0.005 for each edge. States that predict alike, within 1e-9, are joined. A model with
    transient states or several closed classes keeps all its states, unless `minimize` is set.

    Parameters
    ----------
    topology : Topology, str or matrix
        The edges. A square matrix or DataFrame is a Markov chain, which emits each state's name.
    probabilities : list of float, Fraction or str, optional
        One for each edge, by state and then symbol.
    symbols : sequence, optional
        The name of each symbol. The default is their numbers.
    minimize : bool
        Drop the states that can be left for good.
    """

    _inner: _native.Process

    def __init__(
        self,
        topology: Topology | str | ArrayLike,
        probabilities: Iterable[Probability] | None = None,
        *,
        symbols: Iterable[Hashable] | None = None,
        minimize: bool = False,
    ) -> None:
        if not isinstance(topology, (Topology, str)):
            self._inner = _chain(topology, probabilities, symbols, minimize)
            return
        topology = Topology.from_name(topology) if isinstance(topology, str) else topology
        edges, sources = topology.edges, [state for state, _, _ in topology.edges]
        equal = [1 / sources.count(state) for state in sources]
        given = equal if probabilities is None else [as_number(p) for p in probabilities]
        names = [symbol_name(name) for name in (range(topology.k) if symbols is None else symbols)]
        if (len(given), len(names)) != (len(edges), topology.k):
            raise ValueError(
                f"{topology} needs {len(edges)} probabilities and {topology.k} symbols"
            )
        weighted = [
            (str(p), names[a], str(q), w) for (p, a, q), w in zip(edges, given, strict=True)
        ]
        self._inner = _native.Process(weighted, names, minimize)

    @classmethod
    def _of(cls, inner: _native.Process) -> Process:
        process = cls.__new__(cls)
        process._inner = inner
        return process

    @classmethod
    @documented
    def from_edges(
        cls,
        edges: Iterable[tuple[Hashable, Hashable, Hashable, Probability]],
        symbols: Iterable[Hashable] | None = None,
        *,
        minimize: bool = False,
    ) -> Process:
        """From (state, symbol, target, probability). Symbols are in sorted order by default.

        Parameters
        ----------
        edges : list of tuple
            The quadruples, with any names.
        symbols : sequence, optional
            The symbols in order.
        """
        return cls._of(_native.Process(*named_edges(edges, symbols), minimize))

    @classmethod
    @documented
    def parse(cls, text: str | bytes, *, minimize: bool = False, chain: bool = False) -> Process:
        """From an edge list, a CMPy string, DOT, or finitary's JSON.

        With `chain` it is a Markov chain: a matrix, a table of from, to and probability, or DOT.

        Parameters
        ----------
        text : str or bytes
            What a machine file holds.
        chain : bool
            Read a Markov chain.
        """
        file = text.encode() if isinstance(text, str) else text
        inner, remarks = _native.Process.read(file, minimize, chain)
        for remark in remarks:
            warnings.warn(remark, RuntimeWarning, stacklevel=2)
        return cls._of(inner)

    @classmethod
    @documented
    def read(
        cls, path: str | PathLike[str], *, minimize: bool = False, chain: bool = False
    ) -> Process:
        """From a file of one of the kinds that `parse` takes.

        Parameters
        ----------
        path : path
            The file.
        chain : bool
            Read a Markov chain.
        """
        with open(path, "rb") as file:
            return cls.parse(
                file.read(_native.MAX_MACHINE_FILE + 1), minimize=minimize, chain=chain
            )

    @classmethod
    @documented
    def from_sofic(cls, machine: Any, *, minimize: bool = False) -> Process:
        """From a `sofic` EpsilonMachine, with its probabilities.

        Parameters
        ----------
        machine : sofic.EpsilonMachine
            The machine.
        """
        transitions = list(machine.graph.transitions())
        edges = [(t.source, t.data["emission"], t.target, t.data["prob"]) for t in transitions]
        symbols = {*machine.observation_alphabet, *(edge[1] for edge in edges)}
        order = sorted(
            symbols, key=lambda name: (0, name) if isinstance(name, int) else (1, str(name))
        )
        return cls.from_edges(edges, order, minimize=minimize)

    @property
    def topology(self) -> Topology | None:
        """A `Machine` if it is one; None if it is too large for a name, or no ε-machine."""
        key = self._inner.topology()
        general = key and Topology(*key)
        return (
            Machine(*general._key()) if general and general._inner().is_topological() else general
        )

    @property
    def start(self) -> NDArray[np.float64] | None:
        """The probability of each state before the first symbol, if it has a start of its own."""
        start = self._inner.start()
        return None if start is None else np.array(start)

    @property
    def first_symbols(self) -> list[tuple[str, int, float]]:
        """Each (symbol, state after it, probability), if it was fitted to several series.

        Its series begin by these, and `start` is then only the start that comes nearest.
        """
        return self._inner.first_symbols()

    def epsilon_machine(self) -> Process:
        """That of its long run, without transient states. Raises ValueError if it has none."""
        return self._of(self._inner.epsilon_machine())

    @property
    def end(self) -> str | None:
        """The symbol that ends a series, if it was inferred with one."""
        return self._inner.end()

    @property
    def coding(self) -> str | None:
        """How measurements became its symbols, as in "cut 0.5". `score` treats new ones alike."""
        return self._inner.coding()

    @property
    def given_shares(self) -> dict[str, float]:
        """The long-run probability of each state that was given, if some were joined."""
        return dict(self._inner.given_shares())

    @property
    def counts(self) -> NDArray[np.float64] | None:
        """How often the data that it was fitted to took each of `edges`, if that is known."""
        counts = self._inner.counts()
        return None if counts is None else np.array(counts)

    @property
    def spreads(self) -> NDArray[np.float64] | None:
        """The standard deviation of each edge's probability among subjects, if those differ."""
        spreads = self._inner.spreads()
        return None if spreads is None else np.array(spreads)

    @documented
    def measures(self, names: Sequence[str] = MEASURES) -> dict[str, float]:
        """The named measures, in bits. An infinite one is `math.inf`.

        Parameters
        ----------
        names : list of str
            From `MEASURES` and `MEASURES_ON_REQUEST`.

        Returns
        -------
        dict
            Each value by name; NaN where it is out of reach.
        """
        return named_values(names, self._inner.measures(names))

    @documented
    def bounds(self, name: str) -> tuple[float, float]:
        """The least and the greatest value that a measure with an error can have.

        Parameters
        ----------
        name : str
            The measure.
        """
        return self._inner.bounds(name)

    def anatomy(self) -> dict[str, tuple[float, float]]:
        """The parts of one symbol's information, each as its bits and a bound on their error."""
        return {name: (bits, error) for name, bits, error in self._inner.anatomy()}

    def reverse(self) -> Process:
        """The ε-machine of the time-reversed process. Raises RuntimeError if that is infinite."""
        return self._of(self._inner.reverse())

    @documented
    def simulate_series(
        self, count: int, seed: int = 0, *, start: str | int | None = None
    ) -> list[NDArray[np.uint8]]:
        """Whole series without their `end`, by the numbers of their symbols.

        Parameters
        ----------
        count : int
            How many series.
        """
        started = self._inner.with_start(_apply.as_name(start))
        return started.simulate_series(natural("count", count), natural("seed", seed))

    @documented
    def fit(
        self,
        data: Iterable[object],
        *,
        versus: Iterable[object] | None = None,
        alike: bool = False,
        each_subject: bool = False,
        draw: File | None = None,
        overwrite: bool = False,
        alpha: float | None = None,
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
        group: str | int | None = None,
        end: object = None,
    ) -> Fitted:
        """`finitary.fit` on its edges. Its own probabilities play no part.

        Parameters
        ----------
        start : str, optional
            The state that each series is in before its first symbol, which then counts as a step.

        Returns
        -------
        Fitted
            The evidence, and each edge's count, probability and interval.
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
            group=group,
            alike=alike,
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
        options = _apply.fit_options(alpha, start, each_subject, draw, overwrite)
        return _apply.fit(self._inner, data, versus, reading, options, self._of)

    @documented
    def compare(self, other: Process | Topology | str) -> Comparison:
        """Tells it from another process. Both are taken as stationary.

        Parameters
        ----------
        other : Process, Topology or str
            A topology or a name has equal probabilities.

        Returns
        -------
        Comparison
            Whether they are the same, a word that tells them apart, and their divergences.
        """
        return _apply.compare(self, other if isinstance(other, Process) else Process(other))

    @classmethod
    @documented
    def transducer(
        cls,
        topology: Topology | str,
        inputs: int,
        probabilities: Iterable[Probability] | None = None,
        *,
        input_after: bool = False,
    ) -> Process:
        """A transducer from a listing with `inputs`.

        Parameters
        ----------
        topology : Topology or str
            A machine on the pairs, or its name.
        inputs : int
            The number of inputs.
        probabilities : sequence of float, optional
            That of each edge's output. By default those of a state and an input are equal.
        """
        given = None if probabilities is None else [as_number(p) for p in probabilities]
        count = natural("inputs", inputs)
        return cls._of(_native.Process.transducer(str(topology), count, bool(input_after), given))

    @documented
    def respond(
        self,
        inputs: Iterable[object] | Source,
        seed: int = 0,
        *,
        several: bool = False,
        length: int = 1000,
        count: int = 1,
        start: str | int | None = None,
    ) -> Series:
        """The answers of a transducer, with their inputs. `Series.sides` parts the two.

        Parameters
        ----------
        inputs : sequence, Series, Process or HiddenMarkovModel
            The inputs, or a process to draw them from.
        length : int
            That of each series that is drawn from a process.
        count : int
            The number of those.
        """
        started, seed = self._inner.with_start(_apply.as_name(start)), natural("seed", seed)
        if not isinstance(inputs, Source):
            return series_of(started.respond(encode(inputs, None, several), seed))
        sizes = natural("count", count), natural("length", length)
        return series_of(started.respond_to(inputs._hidden(), *sizes, seed))

    @documented
    def driven_by(self, process: Source | Topology | str) -> Driven:
        """What a transducer comes to in the long run of an input process.

        Parameters
        ----------
        process : Process, HiddenMarkovModel, Topology or str
            The input, which does not see the outputs.
        """
        from ._hidden import HiddenMarkovModel  # That module imports this one.

        source = process if isinstance(process, Source) else Process(process)
        rate, complexity, shares, output = self._inner.driven_by(source._hidden())
        return Driven(rate, complexity, np.array(shares), HiddenMarkovModel(output))

    def _hidden(self) -> _native.Hidden:
        self._check_has_no_input()
        return _native.Hidden.from_process(self._inner)

    def _labels(self) -> Sequence[Hashable]:
        are_numbers = all(name.isdecimal() and name == str(int(name)) for name in self.symbols)
        return [int(name) for name in self.symbols] if are_numbers else self.symbols

    def _key(self) -> tuple[object, ...]:
        return *self.symbols, *((p, a, q, round(weight, 12)) for p, a, q, weight in self.edges)

    def __eq__(self, other: object) -> bool:
        """Symbols and edges count, probabilities to twelve decimals, and names of states not."""
        return self._key() == other._key() if isinstance(other, Process) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[Any, ...]:
        observed = self.counts, self.spreads, self.start, self.end, self.coding, self.pairs
        if any(kept is not None for kept in observed):
            return self.parse, (self._inner.write("a.json", None)[0],)
        states, symbols = self._inner.names()
        edges = [(states[p], symbols[a], states[q], weight) for p, a, q, weight in self.edges]
        return self.from_edges, (edges, symbols)

    def __repr__(self) -> str:
        if self.topology is None:
            return f"<Process with {len(self.states)} states>"
        return f"Process({self.topology.name!r}, {[edge[3] for edge in self.edges]})"
