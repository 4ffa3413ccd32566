"""The probabilities of a topology that the user names."""

from __future__ import annotations

from collections.abc import Iterable

from . import _apply
from ._docs import documented
from ._machine import Topology
from ._options import File, natural
from ._process import Process
from ._reading import Input, Reading
from ._results import Fitted


@documented
def fit(
    data: Iterable[object],
    machine: Process | Topology | str | None = None,
    *,
    order: int | None = None,
    versus: Iterable[object] | None = None,
    alike: bool = False,
    each_subject: bool = False,
    draw: File | None = None,
    overwrite: bool = False,
    alpha: float | None = None,
    start: str | int | None = None,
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
    group: str | int | None = None,
    end: object = None,
) -> Fitted:
    """Fits the probabilities of a topology, or asks whether sets of data share them.

    The sets are `data` and `versus`, or the groups of a `Series` that was read with `group`.

    Parameters
    ----------
    machine : Process, Topology or str, optional
        The topology or its name. Symbols are matched by name.
    order : int, optional
        Fit a Markov chain of this order, in place of a machine.
    start : str, optional
        The state that each series is in before its first symbol, which then counts as a step.

    Returns
    -------
    Fitted
        The evidence, and each edge's count, probability and interval.
    """
    reading = Reading(
        alphabet=alphabet,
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
    if (machine is None) == (order is None):
        raise ValueError("give a `machine`, or the `order` of a Markov chain")
    options = _apply.fit_options(alpha, start, each_subject, draw, overwrite)
    if order is not None:
        return _apply.fit(natural("order", order), data, versus, reading, options, Process._of)
    edges = machine._inner if isinstance(machine, Process) else str(machine)
    return _apply.fit(edges, data, versus, reading, options, Process._of)
