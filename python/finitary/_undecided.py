"""Results that lack the machines on which a condition could not be decided."""

from __future__ import annotations

import functools
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


class Undecided(RuntimeError):
    """A condition could not be decided on some machines.

    Attributes
    ----------
    machines : int
        Their number.
    partial : object
        What the call gives without them.
    """

    def __init__(self, machines: int, partial: Any = None) -> None:
        super().__init__(machines, partial)
        self.machines, self.partial = machines, partial

    def __str__(self) -> str:
        return f"{self.machines} machines are undecided; `partial` has the result without them"


_heard: ContextVar[list[int] | None] = ContextVar("undecided", default=None)


def hear(machines: int) -> None:
    """Keeps their number for the call that is under way."""
    if (heard := _heard.get()) is not None:
        heard.append(machines)


def decided(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Lets a function raise `Undecided`, once it has its result."""

    @functools.wraps(function)
    def checked(*args: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        heard: list[int] = []
        before = _heard.set(heard)
        try:
            result = function(*args, **keywords)
        finally:
            _heard.reset(before)
        if heard:
            raise Undecided(sum(heard), result)
        return result

    return checked
