"""A topology that is too large for an index."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from ._process import Process
from ._source import Probability


@dataclass(frozen=True)
class LargeTopology:
    """Entry q·k + a of `string` is the target of state q on symbol a, or -1 for no edge."""

    n: int
    k: int
    string: tuple[int, ...] = field(repr=False)

    @property
    def edges(self) -> list[tuple[int, int, int]]:
        """Each (state, symbol, target)."""
        return [(at // self.k, at % self.k, to) for at, to in enumerate(self.string) if to >= 0]

    def process(self, probabilities: Iterable[Probability]) -> Process:
        """With one probability for each of its `edges`.

        Parameters
        ----------
        probabilities : list of float, Fraction or str
            By state and then symbol.
        """
        weighted = zip(self.edges, probabilities, strict=True)
        return Process.from_edges([(*edge, p) for edge, p in weighted], range(self.k))
