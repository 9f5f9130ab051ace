"""The plan's cost and risk against what came, and the profit of statistical arbitrage."""

from typing import Any

import numpy as np

from bot.analysis.planned import planned_by_leg, uncharged_by_leg
from bot.analysis.record import Array, Record
from bot.analysis.shortfall import bps, money, ratio


def against_plan(record: Record, totals: dict[str, Any]) -> dict[str, Any] | None:
    """A plan follows the expected prices, which says nothing of what arbitrage will trade."""
    if not (plan := record.run.plan) or record.is_arbitrage:
        return None
    paid = {name: float(part) for name, part in totals["parts"].items()}
    shortfall, value, uncharged = sum(paid.values()), record.values.sum(), uncharged_by_leg(record)
    crossing, impact, deviation = plan["crossing_cost"], plan["impact_cost"], plan["deviation"]
    figures = {
        "crossing": (crossing, paid["fees"] + paid["spread"]),
        "impact": (impact, paid["impact"]),
        "cost": (crossing + impact, shortfall),
        "deviation": (deviation, _realised_deviation(record)),
    }
    return {
        "expected": _in_money_and_bps({name: pair[0] for name, pair in figures.items()}, value),
        "realised": _in_money_and_bps({name: pair[1] for name, pair in figures.items()}, value),
        "surprise_deviations": ratio(shortfall - crossing - impact, deviation),
        **_in_money_and_bps({"trading_cost": planned_by_leg(record).sum()}, value),
        "uncharged_impact": money(uncharged.sum()),
    }


def profit_path(record: Record) -> Array:
    """After each tick, net of fees and funding, with positions marked at the mid."""
    fills, payments, ticks = record.fills, record.payments, record.ticks
    if not (count := len(ticks.numbers)):
        return np.zeros(0)
    costs = fills.fees.fillna(0) + fills.spread + fills.impact + fills.timing
    paid = np.bincount(fills.row, costs, count).astype(np.float64)
    paid += np.bincount(payments.row, payments.value.fillna(0), count)
    bought = np.zeros_like(ticks.mid)
    np.add.at(bought, (fills.row, fills.leg), fills.bought)
    marked = (bought.cumsum(axis=0) * (ticks.mid - record.arrival)).sum(axis=1)
    return np.asarray(marked - paid.cumsum())


def arbitrage(record: Record, shortfall: float, funding: float) -> dict[str, Any]:
    path = np.concatenate([[0], profit_path(record)])
    profit, turnover = -shortfall - funding, record.fills.value.sum()
    exposure = (np.abs(record.ticks.inventory) * record.ticks.mid).sum(axis=1)
    return {
        "profit": money(profit),
        "drawdown": money((np.maximum.accumulate(path) - path).max()),
        "turnover": money(turnover),
        "profit_bps_of_turnover": bps(profit, turnover),
        "largest_exposure": money(exposure.max(initial=0)),
    }


def _realised_deviation(record: Record) -> float:
    """The root of the summed squares of what each price move did to the inventory then held."""
    ticks = record.ticks
    held = np.vstack([record.start_inventory, ticks.inventory])[:-1]
    moves = np.diff(np.vstack([record.arrival, ticks.mid]), axis=0)
    return float(np.linalg.norm((held * moves).sum(axis=1)))


def _in_money_and_bps(amounts: dict[str, float], value: float) -> dict[str, Any]:
    in_bps = {f"{name}_bps": bps(amount, value) for name, amount in amounts.items()}
    return {name: money(amount) for name, amount in amounts.items()} | in_bps
