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
    def column(strategy: str, key: str) -> Array:
        return np.array([window[key] for window in windows if window["strategy"] == strategy])

    summary = []
    for strategy in strategies:
        costs = column(strategy, "shortfall_bps")
        extra = costs - column(baseline, "shortfall_bps")
        aversion = float(np.median(column(baseline, "risk_aversion_per_bp")))
        compared, several = strategy != baseline, len(costs) > 1
        summary.append(
            {
                "strategy": strategy,
                "windows": len(costs),
                "completed": int((column(strategy, "state") == "completed").sum()),
                "fell_back": int(column(strategy, "fell_back").astype(bool).sum()),
                "mean_bps": float(costs.mean()),
                "std_bps": float(costs.std(ddof=1)) if several else None,
                "score_bps": float(costs.mean() + risk_price * costs.std(ddof=1))
                if several
                else None,
                "certainty_equivalent_bps": -certainty_equivalent(-costs, aversion),
                "tail_bps": worst_mean(costs),
                "difference_bps": float(extra.mean()) if compared else None,
                "difference_se_bps": standard_error(extra) if compared and several else None,
            }
        )
    return summary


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
