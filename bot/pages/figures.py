"""Plotly figures as plain data. The look that all share is in `assets/charts.js`."""

import html
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bot.analysis.record import spread_evenly
from bot.text import printable

Trace = dict[str, Any]

BLUE, ORANGE, GREEN, GREY = "#2f6fb3", "#cf6a32", "#2e8b6f", "#8a94a0"
MOST_POINTS = 600  # in a trace
MOST_ASSETS = 24  # that get a view of their own
TIME_AXIS = {"type": "date", "tickangle": 0, "nticks": 5}


@dataclass(frozen=True)
class Chart:
    title: str
    views: list[dict[str, Any]]  # the reader picks one
    note: str = ""


def view(
    name: str, traces: list[Trace], unit: str, xaxis: Any = TIME_AXIS, **layout: Any
) -> dict[str, Any]:
    yaxis = {"title": {"text": label(unit)}} | layout.pop("yaxis", {})
    return {"name": name, "data": traces, "layout": {"xaxis": xaxis, "yaxis": yaxis, **layout}}


def line(name: str, unix_times: ArrayLike, values: ArrayLike, **style: Any) -> Trace:
    return _over_time(name, unix_times, values) | {"mode": "lines", "line": {"width": 2} | style}


def dots(name: str, unix_times: ArrayLike, values: ArrayLike, **style: Any) -> Trace:
    return _over_time(name, unix_times, values) | {"mode": "markers", "marker": style}


def bars(names: list[str], values: ArrayLike, texts: list[str], **options: Any) -> Trace:
    return {
        "type": "bar",
        "x": [label(name) for name in names],
        "y": numbers(values),
        "text": texts,
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "skip",
    } | options


def label(text: str) -> str:
    """Plotly reads its labels as HTML."""
    return html.escape(printable(text), quote=False)


def numbers(values: ArrayLike) -> list[float | None]:
    """Short in JSON, with gaps for what is missing."""
    floats = np.asarray(values, dtype=np.float64).tolist()
    return [float(f"{value:.8g}") if math.isfinite(value) else None for value in floats]


def largest(sizes: ArrayLike, most: int = MOST_ASSETS) -> list[int]:
    """The assets that get a view, in their own order."""
    return sorted(np.argsort(-np.asarray(sizes), kind="stable")[:most].tolist())


def only_the_largest(count: int) -> str:
    return f" The {MOST_ASSETS} largest of {count} assets." if count > MOST_ASSETS else ""


def _over_time(name: str, unix_times: ArrayLike, values: ArrayLike) -> Trace:
    times = np.asarray(unix_times, dtype=np.float64)
    rows = spread_evenly(len(times), MOST_POINTS)
    # As text, because Plotly would show a number of milliseconds in the reader's time zone.
    moments = (times[rows] * 1000).round().astype("datetime64[ms]")
    return {
        "type": "scatter",
        "name": label(name),
        "x": [text.removesuffix(".000") for text in np.datetime_as_string(moments).tolist()],
        "y": numbers(np.asarray(values, dtype=np.float64)[rows]),
    }
