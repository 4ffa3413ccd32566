"""One topology, or topological ε-machine."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._docs import documented
from ._measured import MEASURES, NEEDS_PROBABILITIES, Measured, named_values
from ._options import natural

if TYPE_CHECKING:
    from typing_extensions import Self


@functools.total_ordering
@dataclass(frozen=True, eq=False, repr=False)
class Topology(Measured):
    """The general topology with `n` states, `k` symbols and this canonical index.

    Topologies are hashable, picklable, and compared by those three numbers. One that is no
    `Machine` has no probabilities of its own, and so only the measures that need none.
    """

    n: int
    k: int
    index: int

    _class: ClassVar[str] = "general"

    def __post_init__(self) -> None:
        for name in ("n", "k", "index"):
            value = natural(name, getattr(self, name), 128 if name == "index" else 64)
            object.__setattr__(self, name, value)
        self._inner()

    def _inner(self) -> _native.Machine:
        return _native.Machine(self.n, self.k, self.index, self._class)

    def _check_probabilities(self) -> None:
        if not self._inner().is_topological():
            raise ValueError(f"{self} needs unequal probabilities: make a Process of it")

    def _key(self) -> tuple[int, int, int]:
        return self.n, self.k, self.index

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Topology) else NotImplemented

    def __lt__(self, other: Topology) -> bool:
        return self._key() < other._key() if isinstance(other, Topology) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    @classmethod
    @documented
    def from_index(cls, n: int, k: int, index: int) -> Self:
        """From the index of any of the machine's strings, canonical or not.

        Parameters
        ----------
        index : int
            From 0.
        """
        return cls.from_name(
            f"n{natural('n', n)}_k{natural('k', k)}_id{natural('index', index, 128)}"
        )

    @classmethod
    @documented
    def from_name(cls, name: str) -> Self:
        """From a name such as `n2_k2_id7`, `n2k2id7` or `even`.

        Parameters
        ----------
        name : str
            The name.
        """
        return cls(*_native.Machine.parse(name, None, False, cls._class))

    @classmethod
    @documented
    def from_string(cls, string: str | Iterable[int], k: int, *, minimize: bool = False) -> Self:
        """From the n·k targets, with -1 for no edge, in any numbering of the states.

        A DFA that is no ε-machine raises ValueError, unless `minimize` finds its minimal one.

        Parameters
        ----------
        string : str or list of int
            The targets, by state and then symbol.
        """
        text = string if isinstance(string, str) else ",".join(map(str, np.ravel(list(string))))
        return cls(*_native.Machine.parse(text, natural("k", k), minimize, cls._class))

    @classmethod
    @documented
    def from_edges(
        cls,
        edges: Iterable[tuple[Hashable, Hashable, Hashable]],
        k: int | None = None,
        *,
        minimize: bool = False,
    ) -> Self:
        """From (state, symbol, target) triples with any names.

        Symbols are numbered in sorted order. With `k`, numbers below it keep their places.

        Parameters
        ----------
        edges : list of tuple
            The triples.
        k : int, optional
            The number of symbols, if some have no edge.
        """
        named = [(str(state), str(symbol), str(target)) for state, symbol, target in edges]
        return cls(
            *_native.Machine.from_edges(
                named, None if k is None else natural("k", k), minimize, cls._class
            )
        )

    @classmethod
    @documented
    def from_sofic(cls, machine: Any, *, minimize: bool = False) -> Self:
        """The topology of a `sofic` EpsilonMachine. `Process` keeps its probabilities.

        Parameters
        ----------
        machine : sofic.EpsilonMachine
            The machine.
        """
        taken = [t for t in machine.graph.transitions() if t.data.get("prob", 1) > 0]
        edges = [(t.source, t.data["emission"], t.target) for t in taken]
        return cls.from_edges(edges, len(machine.observation_alphabet) or None, minimize=minimize)

    @property
    def name(self) -> str:
        """Such as `n2_k2_id7`."""
        return f"n{self.n}_k{self.k}_id{self.index}"

    @property
    def common_name(self) -> str | None:
        """Such as `even`, if the literature has one."""
        return self._inner().common_name()

    @property
    def string(self) -> tuple[int, ...]:
        """Entry q·k + a is the target of state q on symbol a, or -1."""
        return tuple(self._inner().string())

    @property
    def flag(self) -> tuple[int, ...]:
        """-1, the first position of each later state in the string, and n·k."""
        return tuple(self._inner().flag())

    @property
    def edges(self) -> list[tuple[int, int, int]]:
        """Each (state, symbol, target)."""
        return self._inner().edges()

    @property
    def stationary_distribution(self) -> NDArray[np.float64]:
        """The long-run probability of each state."""
        self._check_probabilities()
        return np.array(self._inner().stationary_distribution())

    @documented
    def measures(self, names: Sequence[str] | None = None) -> dict[str, float]:
        """The named measures, in bits; by default each of `MEASURES` that it has.

        An infinite order is `math.inf`.

        Parameters
        ----------
        names : list of str, optional
            From `MEASURES` and `MEASURES_ON_REQUEST`.

        Returns
        -------
        dict
            Each value by name.
        """
        if names is None:
            has_all = self._inner().is_topological()
            names = [name for name in MEASURES if has_all or not NEEDS_PROBABILITIES[name]]
        elif any(NEEDS_PROBABILITIES.get(name) for name in names):
            self._check_probabilities()
        return named_values(names, self._inner().measures(names))

    def transition_matrices(self) -> NDArray[np.float64]:
        """The labelled matrices: `[a, p, q]` is the probability of going from p to q on a."""
        self._check_probabilities()
        matrices = np.zeros((self.k, self.n, self.n))
        for state, symbol, target in self.edges:
            matrices[symbol, state, target] = 1
        matrices /= matrices.sum(axis=(0, 2), keepdims=True)
        return matrices

    @documented
    def simulate(
        self, length: int, seed: int = 0, probabilities: Sequence[float] | None = None
    ) -> NDArray[np.uint8]:
        """A series of symbols. `probabilities` has one for each of `edges`.

        Parameters
        ----------
        length : int
            How many symbols.
        probabilities : list of float, optional
            The default is equal ones.

        Returns
        -------
        ndarray of uint8
            The symbols, by their numbers.
        """
        return self._inner().simulate(
            natural("length", length), natural("seed", seed), probabilities
        )

    def to_svg(self) -> str:
        """A picture. Notebooks show it by themselves."""
        return self._inner().svg()

    def to_dot(self) -> str:
        """Graphviz source."""
        return self._inner().dot()

    def to_tikz(self) -> str:
        """A `tikzpicture`."""
        return self._inner().tikz()

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.n}, {self.k}, {self.index})"


class Machine(Topology):
    """A topological ε-machine: a topology in which no two states allow the same words.

    The edges that leave a state are equally likely.
    """

    _class = "topological"


def member_type(class_: str) -> type[Topology]:
    return Machine if class_ == "topological" else Topology
