"""Charts of what the model believed: its spreads, and its parameters from fit to fit."""

from typing import Any

import numpy as np

from bot.analysis.record import Array, Record
from bot.pages import figures
from bot.pages.figures import BLUE, GREY, Chart, Trace, line, view

MOST_SPREADS = 4
MOST_VOLATILITIES = 6


def spread_chart(record: Record) -> Chart:
    title, spreads = "Traded combinations", _used_spreads(record)
    count = min(max(map(len, spreads), default=0), MOST_SPREADS)
    if record.run.strategy in ("almgren-chriss", "pov", "twap", "vwap"):
        return Chart(title, [], "None: this strategy does not trade on mean reversion.")
    if not count:
        return Chart(title, [], "None: no fit found mean reversion that was safe to trade on.")
    times = record.ticks.unix_times
    traces = [
        line(f"Combination {n + 1}", times, _scores(record, spreads, n)) for n in range(count)
    ]
    note = "Each combination's distance from its mean, by the fit then in force."
    return Chart(title, [view(title, traces, "Standard deviations")], note)


def parameter_chart(record: Record) -> Chart:
    spreads = _used_spreads(record)
    ranks = _by_fit(record, "Combinations used", [len(used) for used in spreads], color=BLUE)
    found = [len(fit.parameters["spreads"]) for fit in record.fits]
    counts = [_by_fit(record, "Examined", found, color=GREY, dash="dot"), ranks]
    views = [
        view("Volatility", _volatilities(record), "% a day", yaxis={"rangemode": "tozero"}),
        view("Combinations", counts, "Count", yaxis={"rangemode": "tozero"}),
    ]
    if half_lives := _half_lives(record, spreads):
        views.insert(0, view("Half-life", half_lives, "Hours", yaxis={"rangemode": "tozero"}))
    return Chart("Fitted parameters", views, "Each holds until the next fit.")


def _used_spreads(record: Record) -> list[list[dict[str, Any]]]:
    return [[s for s in fit.parameters["spreads"] if s["used"]] for fit in record.fits]


def _scores(record: Record, spreads: list[list[dict[str, Any]]], number: int) -> Array:
    fit_times = [fit.time.timestamp() for fit in record.fits]
    in_force = np.maximum(np.searchsorted(fit_times, record.ticks.unix_times, "right") - 1, 0)
    scores, previous = np.full(len(in_force), np.nan), np.zeros(len(record.legs))
    for fit, used in enumerate(spreads):
        if number < len(used) and (spread := used[number])["deviation"]:
            weights, rows = np.array(spread["weights"]), in_force == fit
            # The sign of a spread is arbitrary: keep it from flipping between fits.
            sign = -1 if (weights * record.arrival) @ (previous * record.arrival) < 0 else 1
            distance = record.ticks.mid[rows] @ weights - spread["mean"]
            scores[rows], previous = sign * distance / spread["deviation"], sign * weights
    return scores


def _volatilities(record: Record) -> list[Trace]:
    variances = np.array([np.diag(fit.parameters["covariance"]) for fit in record.fits])
    daily = 100 * np.sqrt(variances) / record.arrival
    shown = figures.largest(record.values, MOST_VOLATILITIES)
    return [_by_fit(record, record.legs[leg].symbol, daily[:, leg].tolist()) for leg in shown]


def _half_lives(record: Record, spreads: list[list[dict[str, Any]]]) -> list[Trace]:
    def hours(used: list[dict[str, Any]], number: int) -> float:
        return 24 * (used[number]["half_life"] or np.nan) if number < len(used) else np.nan

    return [
        _by_fit(record, f"Combination {number + 1}", [hours(used, number) for used in spreads])
        for number in range(min(max(map(len, spreads)), MOST_SPREADS))
    ]


def _by_fit(record: Record, name: str, values: list[Any], **style: Any) -> Trace:
    """A flat stretch for each fit, up to the next one or the last tick."""
    times = [fit.time.timestamp() for fit in record.fits]
    edges = [*times, max(times[-1], record.ticks.unix_times[-1]) + record.run.tick_s]
    return line(name, np.repeat(edges, 2)[1:-1], np.repeat(values, 2), **style)
