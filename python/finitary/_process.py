"""An ε-machine with its probabilities."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _apply, _native
from ._docs import documented
from ._machine import Machine, Topology
from ._measured import MEASURES, Measured, named_values
from ._options import natural
from ._results import Comparison, Decoded, Fitted, Score

Probability = float | Fraction | str


def _number(probability: Probability) -> float:
    return float(Fraction(probability) if isinstance(probability, str) else probability)


class Process(Measured):
    """A topology, or its name, with one probability for each of its `edges`; equal by default.

    An edge of probability 0 is no edge. Each state's probabilities must add up to 1, within
    0.005 for each edge. States that predict alike, within 1e-9, are joined. A state that
    can be left for good raises ValueError, unless `minimize` is set, which drops it.

    Parameters
    ----------
    topology : Topology or str
        The edges.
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
        topology: Topology | str,
        probabilities: Iterable[Probability] | None = None,
        *,
        symbols: Iterable[Hashable] | None = None,
        minimize: bool = False,
    ) -> None:
        topology = Topology.from_name(topology) if isinstance(topology, str) else topology
        edges, sources = topology.edges, [state for state, _, _ in topology.edges]
        equal = [1 / sources.count(state) for state in sources]
        given = equal if probabilities is None else [_number(p) for p in probabilities]
        names = [str(name) for name in (range(topology.k) if symbols is None else symbols)]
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
        named = [(str(p), str(a), str(q), _number(weight)) for p, a, q, weight in edges]
        alphabet = None if symbols is None else [str(symbol) for symbol in symbols]
        return cls._of(_native.Process(named, alphabet, minimize))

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
        """A `Machine` if it is one; None if the process is too large to have a name."""
        key = self._inner.topology()
        general = key and Topology(*key)
        return (
            Machine(*general._key()) if general and general._inner().is_topological() else general
        )

    @property
    def states(self) -> list[str]:
        """The name of each state."""
        return self._inner.names()[0]

    @property
    def symbols(self) -> list[str]:
        """The name of each symbol."""
        return self._inner.names()[1]

    @property
    def edges(self) -> list[tuple[int, int, int, float]]:
        """Each (state, symbol, target, probability), by their numbers."""
        return self._inner.edges()

    @property
    def start(self) -> NDArray[np.float64] | None:
        """The probability that a series begins in each state, if it was fitted to several."""
        start = self._inner.start()
        return None if start is None else np.array(start)

    @property
    def end(self) -> str | None:
        """The symbol that ends a series, if it was inferred with one."""
        return self._inner.end()

    @property
    def counts(self) -> NDArray[np.float64] | None:
        """How often the data that it was fitted to took each of `edges`, if that is known."""
        counts = self._inner.counts()
        return None if counts is None else np.array(counts)

    @property
    def stationary_distribution(self) -> NDArray[np.float64]:
        """The long-run probability of each state."""
        return np.array(self._inner.stationary_distribution())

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

    def transition_matrices(self) -> NDArray[np.float64]:
        """The labelled matrices: `[a, p, q]` is the probability of going from p to q on a."""
        matrices = np.zeros((len(self.symbols), len(self.states), len(self.states)))
        for state, symbol, target, probability in self.edges:
            matrices[symbol, state, target] = probability
        return matrices

    def reverse(self) -> Process:
        """The ε-machine of the time-reversed process. Raises RuntimeError if that is infinite."""
        return self._of(self._inner.reverse())

    @documented
    def simulate(self, length: int, seed: int = 0) -> NDArray[np.uint8]:
        """A series of symbols, by their numbers.

        Parameters
        ----------
        length : int
            How many symbols.
        """
        return self._inner.simulate(natural("length", length), natural("seed", seed))

    @documented
    def simulate_series(self, count: int, seed: int = 0) -> list[NDArray[np.uint8]]:
        """Whole series without their `end`, by the numbers of their symbols.

        Parameters
        ----------
        count : int
            How many series.
        """
        return self._inner.simulate_series(natural("count", count), natural("seed", seed))

    @documented
    def score(
        self,
        data: Iterable[object],
        *,
        smooth: bool = False,
        start: str | int | None = None,
        several: bool = False,
        split_at_missing: bool = False,
        end: object = None,
        threads: int | None = None,
    ) -> Score:
        """The likelihood of some data, whose symbols are matched to its own by name.

        Returns
        -------
        Score
            In all and for each series. An impossible series is a result, with a warning.
        """
        return _apply.score(self, locals())

    @documented
    def decode(
        self,
        data: Iterable[object],
        method: str = "posterior",
        *,
        smooth: bool = False,
        start: str | int | None = None,
        several: bool = False,
        split_at_missing: bool = False,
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
        return _apply.decode(self, locals())

    @documented
    def predict(
        self,
        data: Iterable[object],
        steps: int = 1,
        *,
        smooth: bool = False,
        start: str | int | None = None,
        several: bool = False,
        split_at_missing: bool = False,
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
        return _apply.predict(self, locals())

    @documented
    def fit(
        self,
        data: Iterable[object],
        *,
        versus: Iterable[object] | None = None,
        alpha: float | None = None,
        several: bool = False,
        split_at_missing: bool = False,
        end: object = None,
    ) -> Fitted:
        """`finitary.fit` on its edges. Its own probabilities play no part.

        Returns
        -------
        Fitted
            The evidence, and each edge's count, probability and interval.
        """
        return _apply.fit(self._inner, locals(), self._of)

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

    @documented
    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Writes an edge list, or what the ending asks for: .json, .svg, .dot or .tex.

        Parameters
        ----------
        path : path
            The file, which appears when it is whole.
        """
        if warning := self._inner.save(path, overwrite):
            warnings.warn(warning, RuntimeWarning, stacklevel=2)

    def _text(self, path: str | PathLike[str]) -> str:
        text, warning = self._inner.write(path)
        if warning:
            warnings.warn(warning, RuntimeWarning, stacklevel=3)
        return text

    def to_csv(self) -> str:
        """An edge list."""
        return self._inner.write("a.csv")[0]

    def to_svg(self) -> str:
        """A picture. Notebooks show it by themselves."""
        return self._text("a.svg")

    def to_dot(self) -> str:
        """Graphviz source."""
        return self._inner.write("a.dot")[0]

    def to_tikz(self) -> str:
        """A `tikzpicture`."""
        return self._inner.write("a.tex")[0]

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
        if any(kept is not None for kept in (self.counts, self.start, self.end)):
            return self.parse, (self._inner.write("a.json")[0],)
        states, symbols = self._inner.names()
        edges = [(states[p], symbols[a], states[q], weight) for p, a, q, weight in self.edges]
        return self.from_edges, (edges, symbols)

    def __repr__(self) -> str:
        if self.topology is None:
            return f"<Process with {len(self.states)} states>"
        return f"Process({self.topology.name!r}, {[edge[3] for edge in self.edges]})"
