"""A hidden Markov model that need not be unifilar."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterable
from os import PathLike
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._docs import documented
from ._process import Process
from ._results import EntropyRate
from ._source import Probability, Source, named_edges
from ._symbols import symbol_names


def _array(name: str, values: ArrayLike, axes: int) -> NDArray[np.float64]:
    array = np.array(values, np.float64, order="C")
    if array.ndim != axes:
        raise ValueError(f"{name} must have {axes} axes, and its shape is {array.shape}")
    return array


def _of_matrices(matrices: ArrayLike) -> _native.Hidden:
    stack = _array("a stack of matrices", matrices, 3)
    if stack.shape[1] != stack.shape[2]:
        raise ValueError(f"the shape must be (symbols, states, states), not {stack.shape}")
    return _native.Hidden.from_matrices(stack.shape[1], stack.ravel())


def _of_emissions(
    transition: ArrayLike, emission: ArrayLike, start: ArrayLike | None
) -> _native.Hidden:
    steps, symbols = _array("transition", transition, 2), _array("emission", emission, 2)
    if steps.shape != (len(symbols), len(symbols)):
        raise ValueError(
            f"transition must be square and emission have a row for each state, "
            f"but their shapes are {steps.shape} and {symbols.shape}"
        )
    first = None if start is None else _array("start", start, 1).tolist()
    return _native.Hidden.from_emissions(steps.ravel(), symbols.ravel(), first)


def _of_hmmlearn(model: Any) -> _native.Hidden:
    if not hasattr(model, "emissionprob_") or hasattr(model, "n_trials"):
        raise ValueError(f"this {type(model).__name__} is no fitted CategoricalHMM")
    return _of_emissions(model.transmat_, model.emissionprob_, getattr(model, "startprob_", None))


def _of_any(model: Any, symbols: list[str] | None) -> _native.Hidden:
    if isinstance(model, _native.Hidden):
        return model
    if isinstance(model, str):
        return _native.Hidden.from_name(model).with_names(None, symbols)
    if isinstance(model, Source):
        return model._hidden().with_names(None, symbols)
    if hasattr(model, "n_components"):
        return _of_hmmlearn(model).with_names(None, symbols)
    items = list(model)
    if items and np.ndim(np.array(items[0], object)) == 2:
        return _of_matrices(items).with_names(None, symbols)
    if isinstance(model, np.ndarray) or any(len(item) != 4 for item in items):
        raise ValueError(
            "give edges as (state, symbol, target, probability), a stack of matrices, "
            "or both a transition and an emission matrix"
        )
    return _native.Hidden.from_edges(*named_edges(items, symbols))


class HiddenMarkovModel(Source):
    """A model of up to 1000 states, in which a state may have several edges on one symbol.

    Its states stay as they were given, and are not those of its ε-machine. Series begin by `start`,
    and without one in the stationary distribution. Transient states need a start.

    Parameters
    ----------
    model : edges, array, CategoricalHMM, Process or str
        A list of (state, symbol, target, probability); a stack of matrices in which `[a, p, q]` is
        the probability of going from p to q on a; a fitted model of hmmlearn; or a name such as
        "sns" or "mess3". With `emission` it is the transition matrix.
    emission : array, optional
        A row for each state, with the probability of each symbol. The state after a symbol is then
        the one that emitted it.
    start : array, optional
        With `emission`, the distribution of the state that emits the first symbol.
    states, symbols : sequence, optional
        Their names, in order.
    """

    _inner: _native.Hidden

    def __init__(
        self,
        model: Any,
        emission: ArrayLike | None = None,
        *,
        start: ArrayLike | None = None,
        states: Iterable[Hashable] | None = None,
        symbols: Iterable[Hashable] | None = None,
    ) -> None:
        if emission is not None:
            inner = _of_emissions(model, emission, start).with_names(None, symbol_names(symbols))
        elif start is not None:
            raise ValueError(
                "`start` goes with `emission`; `score` and `simulate` take a state to start in"
            )
        else:
            inner = _of_any(model, symbol_names(symbols))
        self._inner = inner.with_names(symbol_names(states), None)

    @classmethod
    def _of(cls, inner: _native.Hidden) -> HiddenMarkovModel:
        model = cls.__new__(cls)
        model._inner = inner
        return model

    @classmethod
    @documented
    def from_edges(
        cls,
        edges: Iterable[tuple[Hashable, Hashable, Hashable, Probability]],
        symbols: Iterable[Hashable] | None = None,
    ) -> HiddenMarkovModel:
        """As `Process.from_edges`.

        Parameters
        ----------
        edges : list of tuple
            Each (state, symbol, target, probability), with any names.
        symbols : sequence, optional
            The symbols in order.
        """
        return cls._of(_native.Hidden.from_edges(*named_edges(edges, symbols)))

    @classmethod
    @documented
    def parse(cls, text: str | bytes, *, chain: bool = False) -> HiddenMarkovModel:
        """From an edge list, a CMPy string, DOT, or finitary's JSON.

        Parameters
        ----------
        text : str or bytes
            What a machine file holds.
        chain : bool
            Read a Markov chain, whose nodes in DOT may share labels.
        """
        inner, remarks = _native.Hidden.read(
            text.encode() if isinstance(text, str) else text, chain
        )
        for remark in remarks:
            warnings.warn(remark, RuntimeWarning, stacklevel=2)
        return cls._of(inner)

    @classmethod
    @documented
    def read(cls, path: str | PathLike[str], *, chain: bool = False) -> HiddenMarkovModel:
        """From a file of one of the kinds that `parse` takes.

        Parameters
        ----------
        path : path
            The file.
        chain : bool
            Read a Markov chain.
        """
        with open(path, "rb") as file:
            return cls.parse(file.read(_native.MAX_MACHINE_FILE + 1), chain=chain)

    @property
    def is_unifilar(self) -> bool:
        """Whether a state and a symbol always fix the next state."""
        return self._inner.is_unifilar()

    def entropy_rate(self) -> EntropyRate:
        """Its entropy rate between rigorous bounds, which takes up to about a second."""
        return EntropyRate(*self._inner.entropy_rate())

    def epsilon_machine(self) -> Process | None:
        """The ε-machine of its recurrent mixed states, which has all the measures.

        None if no end of them was found within 1000. That does not prove that there is none.
        """
        found = self._inner.epsilon_machine()
        return None if found is None else Process._of(found)

    @documented
    def fit(self, data: Iterable[object]) -> NoReturn:
        """Raises TypeError, since that is a job for hmmlearn."""
        raise TypeError("fitting a hidden Markov model is a job for hmmlearn; pass its result here")

    def _hidden(self) -> _native.Hidden:
        return self._inner

    def _repr_svg_(self) -> str:
        return self.to_svg()

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (self._inner.parts(),)

    def __repr__(self) -> str:
        return f"<HiddenMarkovModel with {len(self.states)} states and {len(self.symbols)} symbols>"


def _unpickle(parts: Any) -> HiddenMarkovModel:
    return HiddenMarkovModel._of(_native.Hidden.from_parts(parts))
