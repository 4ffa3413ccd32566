"""The calls behind the methods that put a process to work."""

from __future__ import annotations

import json
import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._options import File, Options, natural, running, silent_run
from ._reading import Reading, named, symbols_of
from ._results import Absorption, Comparison, Decoded, Fitted, Score, edge_rows, label_columns
from ._symbols import Series, as_series

if TYPE_CHECKING:
    from ._process import Process
    from ._source import Source


def as_name(state: str | int | None) -> str | None:
    return None if state is None else str(state)


def request_for(
    process: Source,
    data: Iterable[object],
    reading: Reading,
    smooth: bool | None,
    exact: bool,
    start: str | int | None,
) -> _native._Evaluation:
    gathered_data, several = named(data, reading, process._inner)
    return {
        "process": process._inner,
        "data": as_series(gathered_data, several, reading.split_at_missing, reading.end),
        "smooth": bool(smooth),
        "exact": bool(exact) or smooth is False,
        "start": as_name(start),
        "beliefs": False,
    }


def score(request: _native._Evaluation, threads: int | None) -> Score:
    with running(Options(threads)) as run:
        found = _native.score(request, run)
    by_series = {
        "log_likelihood": found.pop("log_likelihoods"),
        "loss": found.pop("losses"),
        "length": found.pop("lengths"),
        "impossible_at": found.pop("impossible_at"),
    }
    data = request["data"]
    # Each series as it was given has one row, however often it was cut.
    firsts = list({label.series: nth for nth, label in enumerate(data.labels)}.values())
    parts = sorted(firsts, key=lambda nth: data.labels[nth].series) or slice(None)
    if data.weights:
        by_series["weight"] = np.array(data.weights)[parts]
    by_series |= {name: column[parts] for name, column in label_columns(data).items()}
    return Score(by_series=by_series, **found)


def decode(
    process: Source, request: _native._Evaluation, method: str, threads: int | None
) -> Decoded:
    with running(Options(threads)) as run:
        states = _native.states(request, method, run).view(np.int16)
    # The warnings have been given by now.
    return Decoded(
        states,
        process,
        request["data"],
        lambda beliefs: _native.decode(request | {"beliefs": beliefs}, method, silent_run(threads)),
        lambda: _native.timeline(request, method, silent_run(threads)),
    )


def predict(
    process: Source, request: _native._Evaluation, reading: Reading, steps: int, threads: int | None
) -> NDArray[np.float64]:
    with running(Options(threads)) as run:
        odds = _native.predict(request, natural("steps", steps), run)
    pairs = process.pairs
    symbols = pairs.outputs if pairs and pairs.is_after and steps == 1 else process.symbols
    odds = odds.reshape(-1, steps, len(symbols))
    may_be_many = (
        reading.several or reading.split_at_missing or reading.lengths is not None or len(odds) > 1
    )
    return odds if may_be_many else odds.reshape(steps, -1)


def _columns(rows: list[dict[str, Any]]) -> dict[str, NDArray[Any]]:
    return {name: np.array([row[name] for row in rows]) for name in (rows[0] if rows else ())}


def fit_options(
    alpha: float | None,
    start: str | int | None,
    each_subject: bool,
    draw: File | None,
    overwrite: bool,
) -> _native._FitOptions:
    return {
        "alpha": alpha,
        "start": as_name(start),
        "each_subject": bool(each_subject),
        "draw": draw,
        "overwrite": bool(overwrite),
    }


def _by_subject(text: str) -> dict[str, NDArray[Any]]:
    found = json.loads(text)
    columns = _columns(found["subjects"])
    probabilities = columns.pop("probabilities").astype(float)
    measures = {
        name: column.astype(float)
        for name, column in columns.items()
        if name.startswith(("entropy", "statistical"))
    }
    return columns | measures | dict(zip(found["edges"], probabilities.T, strict=True))


def fit(
    edges: _native.Process | int | str,
    given: Iterable[object],
    versus: Iterable[object] | None,
    reading: Reading,
    options: _native._FitOptions,
    wrap: Callable[[_native.Process], Process],
) -> Fitted:
    model = (
        edges if isinstance(edges, _native.Process) and (edges.coding() or edges.pairs()) else None
    )
    reading = replace(reading, is_for_fit=True)
    data, several = named(given, reading, model)
    if isinstance(data, Series) and data.groups and versus is not None:
        raise ValueError("give data with groups, or `versus`, not both")
    symbols = symbols_of(data, several, reading)
    if reading.quantiles is not None or reading.input_quantiles is not None:
        # Both sets are cut at the same places.
        own, of_input = (
            it and it.split()[1:] for it in (data.coding, data.pairs and data.pairs.coding)
        )
        reading = replace(
            reading, quantiles=None, cut=own, input_quantiles=None, input_cut=of_input
        )
    other = None if versus is None else symbols_of(*named(versus, reading, model), reading)
    found = _native.fit(edges, symbols, other, options)
    if found["warning"]:
        warnings.warn(found["warning"], RuntimeWarning, stacklevel=3)

    def fitted(report: dict[str, Any], process: _native.Process | None, **more: Any) -> Fitted:
        rate = report["entropy_rate"]
        return Fitted(
            report["log_evidence"],
            report["evidence_is_exact"],
            math.nan if rate is None else rate,
            report["loss"],
            [name for (name,) in report["state_names"]],
            np.array(report["start_probabilities"]),
            _columns(report.get("first_symbols", [])),
            _columns(edge_rows(report["edges"], report)),
            None if process is None else wrap(process),
            report["subjects_differ"],
            **more,
        )

    report, (together, *own) = json.loads(found["json"]), found["processes"]
    each = zip(report.get("sets", []), own, strict=True)
    return fitted(
        report,
        together,
        by_subject=_by_subject(found["subjects"]) if found["subjects"] else {},
        sets_differ=report.get("sets_differ"),
        p_value=report.get("p_value"),
        log_bayes_factor=report.get("log_bayes_factor"),
        start_log_bayes_factor=report.get("start_log_bayes_factor"),
        sets={one["name"]: fitted(one, process) for one, process in each},
        differences=_columns(report.get("differences", [])),
    )


def absorption(model: Source) -> Absorption | None:
    text = _native.absorption(model._inner)
    if text is None:
        return None
    found = json.loads(text)
    classes, states = found["closed_classes"], found["transient_states"]
    return Absorption(
        [each["states"] for each in classes],
        [each["state"] for each in states],
        np.array([each["probabilities"] for each in states]).reshape(len(states), len(classes)),
        np.array([each["mean_steps"] for each in states]),
    )


def compare(first: Process, second: Process) -> Comparison:
    found = json.loads(_native.compare(first._inner, second._inner, silent_run(None)))
    return Comparison(
        **found | {name: float(found[name]) for name in ("divergence", "reverse_divergence")}
    )
