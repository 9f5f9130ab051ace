"""Comparing strategies over the same windows. Everything is a cost, in basis points."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from adapters.permanent_impact import Array
from bot.text import counted
from strategies.montecarlo import certainty_equivalent

TAIL = 0.05
FEWEST_TELLING = 20  # windows; with fewer, two standard errors prove little

Row = dict[str, Any]


def summarise(
    windows: Sequence[Row], strategies: Sequence[str], baseline: str, risk_price: float
) -> list[Row]:
    by_strategy = {name: [row for row in windows if row["strategy"] == name] for name in strategies}
    return [
        {"strategy": name}
        | _statistics(own, by_strategy[baseline], risk_price)
        | _difference(own, None if name == baseline else by_strategy[baseline])
        for name, own in by_strategy.items()
    ]


def _statistics(own: list[Row], baseline: list[Row], risk_price: float) -> Row:
    costs = _column(own, "shortfall_bps")
    deviation = float(costs.std(ddof=1)) if len(costs) > 1 else None
    aversion = float(np.median(_column(baseline, "risk_aversion_per_bp")))
    return {
        "windows": len(own),
        "completed": sum(window["state"] == "completed" for window in own),
        "fell_back": sum(bool(window["fell_back"]) for window in own),
        "mean_bps": float(costs.mean()),
        "std_bps": deviation,
        "score_bps": None if deviation is None else float(costs.mean() + risk_price * deviation),
        "certainty_equivalent_bps": -certainty_equivalent(-costs, aversion),
        "tail_bps": worst_mean(costs),
    }


def _difference(own: list[Row], baseline: list[Row] | None) -> Row:
    """Paired by window."""
    if baseline is None:
        return {"difference_bps": None, "difference_se_bps": None}
    extra = _column(own, "shortfall_bps") - _column(baseline, "shortfall_bps")
    error = standard_error(extra) if len(extra) > 1 else None
    return {"difference_bps": float(extra.mean()), "difference_se_bps": error}


def _column(windows: list[Row], key: str) -> Array:
    return np.array([window[key] for window in windows])


def worst_mean(costs: Array) -> float:
    return float(np.sort(costs)[-max(round(TAIL * len(costs)), 1) :].mean())


def standard_error(values: Array) -> float:
    return float(values.std(ddof=1) / np.sqrt(len(values)))


def fallbacks(windows: Sequence[Row]) -> str:
    """A warning, if some result is not wholly its strategy's own."""
    if not (causes := [window["fell_back"] for window in windows if window["fell_back"]]):
        return ""
    return f" But {counted(len(causes), 'run')} of {len(windows)} needed a fallback: {causes[0]}."


def verdict(row: Row, baseline: str) -> str:
    over = f"Over {counted(row['windows'], 'period')}, {row['strategy']} cost"
    extra, error = row["difference_bps"], row["difference_se_bps"]
    if error is None:
        return f"{over} {row['mean_bps']:.1f} bp on average."
    if not (extra or error):
        return f"{over} the same as {baseline}, in every one."
    amount = f"{abs(extra):.2f} ± {error:.2f} bp {'more' if extra > 0 else 'less'} than {baseline}"
    doubtful = abs(extra) <= 2 * error or row["windows"] < FEWEST_TELLING
    return f"{over} {amount}" + (", which may be chance." if doubtful else ".")
