"""One topology, or topological ε-machine."""

from __future__ import annotations

import functools
import importlib
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._options import natural
from ._symbols import encode

if TYPE_CHECKING:
    from typing_extensions import Self

IS_DISCRETE = {name: is_discrete for name, is_discrete, _ in _native.measure_names()}
NEEDS_PROBABILITIES = {name: needs for name, _, needs in _native.measure_names()}

MEASURES = tuple(IS_DISCRETE)
"""The name of every measure."""


def _extra(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"this needs {extra}: pip install 'finitary[{extra}]'") from error


@dataclass(frozen=True)
class Fit:
    """How a topology fits a series. The edges are those of `Machine.edges`."""

    log_evidence: float
    start_probabilities: list[float]
    edge_probabilities: list[float]


def _measure(name: str, meaning: str) -> property:
    return property(lambda machine: machine.measures([name])[name], doc=meaning)


@functools.total_ordering
@dataclass(frozen=True, eq=False, repr=False)
class Topology:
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
            raise ValueError(f"{self} is an ε-machine only with unequal probabilities")

    def _key(self) -> tuple[int, int, int]:
        return self.n, self.k, self.index

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Topology) else NotImplemented

    def __lt__(self, other: Topology) -> bool:
        return self._key() < other._key() if isinstance(other, Topology) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    @classmethod
    def from_index(cls, n: int, k: int, index: int) -> Self:
        """From the index of any of the machine's strings, canonical or not."""
        return cls.from_name(
            f"n{natural('n', n)}_k{natural('k', k)}_id{natural('index', index, 128)}"
        )

    @classmethod
    def from_name(cls, name: str) -> Self:
        """From a name such as `n2_k2_id7` or `n2k2id7`."""
        return cls(*_native.Machine.parse(name, None, False, cls._class))

    @classmethod
    def from_string(cls, string: str | Iterable[int], k: int, *, minimize: bool = False) -> Self:
        """From the n·k targets, with -1 for no edge, in any numbering of the states.

        A DFA that is no ε-machine raises ValueError, unless `minimize` finds its minimal one.
        """
        text = string if isinstance(string, str) else ",".join(map(str, np.ravel(list(string))))
        return cls(*_native.Machine.parse(text, natural("k", k), minimize, cls._class))

    @classmethod
    def from_edges(
        cls,
        edges: Iterable[tuple[Hashable, Hashable, Hashable]],
        k: int | None = None,
        *,
        minimize: bool = False,
    ) -> Self:
        """From (state, symbol, target) triples with any names.

        Symbols are numbered in sorted order. With `k`, numbers below it keep their places.
        """
        named = [(str(state), str(symbol), str(target)) for state, symbol, target in edges]
        return cls(
            *_native.Machine.from_edges(
                named, None if k is None else natural("k", k), minimize, cls._class
            )
        )

    @classmethod
    def from_sofic(cls, machine: Any, *, minimize: bool = False) -> Self:
        """The topology of a `sofic` EpsilonMachine. Its probabilities are dropped."""
        taken = [t for t in machine.graph.transitions() if t.data.get("prob", 1) > 0]
        edges = [(t.source, t.data["emission"], t.target) for t in taken]
        return cls.from_edges(edges, len(machine.observation_alphabet) or None, minimize=minimize)

    @property
    def name(self) -> str:
        """Such as `n2_k2_id7`."""
        return f"n{self.n}_k{self.k}_id{self.index}"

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

    def measures(self, names: Sequence[str] | None = None) -> dict[str, float]:
        """The named measures, in bits; by default each of `MEASURES` that it has.

        An infinite order is `math.inf`.
        """
        if names is None:
            has_all = self._inner().is_topological()
            names = [name for name in MEASURES if has_all or not NEEDS_PROBABILITIES[name]]
        elif any(NEEDS_PROBABILITIES.get(name) for name in names):
            self._check_probabilities()
        values = zip(names, self._inner().measures(names), strict=True)
        return {
            name: int(v) if IS_DISCRETE.get(name) and v.is_integer() else v for name, v in values
        }

    entropy_rate = _measure("entropy_rate", "Bits of surprise in each symbol.")
    statistical_complexity = _measure("statistical_complexity", "The entropy of the states.")
    excess_entropy = _measure("excess_entropy", "Within `excess_entropy_error` of the truth.")
    crypticity = _measure("crypticity", "Within `excess_entropy_error` of the truth.")
    excess_entropy_error = _measure("excess_entropy_error", "The bound on those two's error.")
    topological_entropy = _measure("topological_entropy", "The growth rate of the words.")
    markov_order = _measure("markov_order", "How many symbols always fix the state.")
    cryptic_order = _measure("cryptic_order", "The same, when the future is known too.")
    period = _measure("period", "The greatest common divisor of the cycle lengths.")
    exact = _measure("exact", "1 if some word leaves only one possible state.")

    def transition_matrices(self) -> NDArray[np.float64]:
        """The labelled matrices: `[a, p, q]` is the probability of going from p to q on a."""
        self._check_probabilities()
        matrices = np.zeros((self.k, self.n, self.n))
        for state, symbol, target in self.edges:
            matrices[symbol, state, target] = 1
        matrices /= matrices.sum(axis=(0, 2), keepdims=True)
        return matrices

    def simulate(
        self, length: int, seed: int = 0, probabilities: Sequence[float] | None = None
    ) -> NDArray[np.uint8]:
        """A series of symbols. `probabilities` has one for each of `edges`."""
        return self._inner().simulate(
            natural("length", length), natural("seed", seed), probabilities
        )

    def fit(
        self, data: Iterable[Any], *, alpha: float = 1.0, alphabet: Iterable[Any] | None = None
    ) -> Fit | None:
        """How this topology fits `data`, whose symbols are 0 to k-1 or else in `alphabet`.

        None if the machine cannot emit the data.
        """
        fields = self._inner().fit(
            encode(data, range(self.k) if alphabet is None else alphabet), alpha
        )
        return None if fields is None else Fit(*fields)

    def to_svg(self) -> str:
        """A picture. Notebooks show it by themselves."""
        return self._inner().svg()

    def to_dot(self) -> str:
        """Graphviz source."""
        return self._inner().dot()

    def to_tikz(self) -> str:
        """A `tikzpicture`."""
        return self._inner().tikz()

    def to_networkx(self) -> Any:
        """A MultiDiGraph whose edges have a `probability` and a `symbol`, which is their key."""
        graph, matrices = (
            _extra("networkx", "networkx").MultiDiGraph(name=self.name),
            self.transition_matrices(),
        )
        for p, a, q in self.edges:
            graph.add_edge(p, q, key=a, symbol=a, probability=float(matrices[a, p, q]))
        return graph

    def to_sofic(self) -> Any:
        """A `sofic` EpsilonMachine, started in its stationary distribution."""
        machine = _extra("sofic.generators.epsilon_machine", "sofic").EpsilonMachine(
            initial_distribution=dict(enumerate(self.stationary_distribution.tolist())),
            observation_alphabet=frozenset(range(self.k)),
        )
        matrices = self.transition_matrices()
        for state in range(self.n):
            machine.graph.add_state(state)
        for p, a, q in self.edges:
            machine.add_transition(p, q, a, float(matrices[a, p, q]))
        return machine

    def _repr_svg_(self) -> str:
        return self.to_svg()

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
