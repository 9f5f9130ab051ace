"""The shortfall in two: what trading cost, and what the market happened to do.

A fill's trading cost is its fee, and its price against the mid that there would have been without
our own trades. All the rest is the market's.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bot.analysis.overview import price_source
from bot.analysis.record import Array, Record
from bot.analysis.shortfall import PARTS, bps, left_to_sell, money

TRADING_PARTS = ("fees", "spread", "impact", "lasting_impact", "adverse_selection")


def trading_parts_by_leg(record: Record, parts: Array) -> Array:
    """In the quote currency: a row for each leg, and a column for each of TRADING_PARTS."""
    paid = parts[:, : PARTS.index("timing")]
    if not (len(record.fills) and len(record.ticks.numbers)):
        return np.pad(paid, ((0, 0), (0, 2)))
    fills, shown = record.fills, _rows_that_show(record)
    shifts = _own_shifts(record, shown)
    before, after = shifts[fills.ordered, fills.leg], _unmoved_after(record, shifts, shown)
    adverse = (fills.bought * (fills.mid - before - after)).where(fills.maker & ~fills.new_unit, 0)
    costs = fills[["leg"]].assign(lasting=fills.bought * before, adverse=adverse)
    lasting = record.by_leg(costs, "lasting") - left_to_sell(record) * shifts[-1]
    return np.column_stack([paid, lasting, record.by_leg(costs, "adverse")])


def describe_split(trading: Array, costs: dict[str, Any]) -> dict[str, Any]:
    """`costs` is from `describe_costs`. The two add up to its shortfall, to the last digit."""
    in_money = {name: money(part) for name, part in zip(TRADING_PARTS, trading, strict=True)}
    cost, value = sum(in_money.values()), float(costs["value"])
    market = costs["shortfall"] - cost
    return {
        "trading_cost": cost,
        "trading_cost_bps": bps(float(cost), value),
        "trading_parts": in_money,
        "trading_parts_bps": {name: bps(float(part), value) for name, part in in_money.items()},
        "market_move": market,
        "market_move_bps": bps(float(market), value),
    }


def lasting_impact(record: Record) -> Array:
    """`K`, as far as it can be in the recorded prices: pretend fills do not move a real market."""
    matrix, size = record.run.terms.get("permanent_impact"), len(record.legs)
    if matrix is None or not moves_its_market(record):
        return np.zeros((size, size))
    return np.array(matrix, dtype=np.float64) * _charged_shares(record)


def _charged_shares(record: Record) -> Array:
    """A replay charges an estimate times `paper.impact_scale`, and a stated impact as it is."""
    config = record.run.config
    if record.run.mode != "paper" or config.get("strategy", {}).get("permanent_impact"):
        return np.ones(len(record.legs))
    stated = {a["symbol"] for a in config.get("assets", ()) if a.get("permanent_impact_bps")}
    scale = float(config.get("paper", {}).get("impact_scale", 1))
    return np.array([1 if leg.symbol in stated else scale for leg in record.legs])


def moves_its_market(record: Record) -> bool:
    return record.run.mode == "live" or price_source(record.run) != "real-time"


def _rows_that_show(record: Record) -> NDArray[np.int64]:
    """For each fill, the first tick whose quote came after it. It may be one past the last."""
    fills = record.fills
    rested_until = np.searchsorted(record.ticks.unix_times, fills.unix_time)
    return np.maximum(fills.ordered + 1, np.where(fills.maker, rested_until, 0))


def _own_shifts(record: Record, shown: NDArray[np.int64]) -> Array:
    """`K (q − q₀)` in each tick's quotes."""
    bought = np.zeros((len(record.ticks.numbers) + 1, len(record.legs)))
    np.add.at(bought, (shown, record.fills.leg), record.fills.bought)
    return np.asarray(bought[:-1].cumsum(axis=0) @ lasting_impact(record).T)


def _unmoved_after(record: Record, shifts: Array, shown: NDArray[np.int64]) -> Array:
    """A resting order fills when the price runs through it, which only the next quote shows."""
    rows = np.minimum(shown, len(shifts) - 1)
    return np.asarray((record.ticks.mid - shifts)[rows, record.fills.leg])
