"""How well the orders were worked: prices against the market's, fill rate, and markouts."""

from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from bot.analysis.record import DIRECTION, Leg, Record
from bot.analysis.shortfall import bps, money, ratio
from bot.store import schema

MARKOUT_TICKS = (1, 3, 10)


def execution_by_leg(connection: sa.Connection, record: Record) -> list[dict[str, Any]]:
    orders, bars = _order_totals(connection, record), _bar_totals(connection, record)
    twaps = pd.DataFrame(record.ticks.quoted).mean()
    rows = record.fills.groupby("leg").indices
    needed = record.fills[["unix_time", "bought", "quantity", "value", "maker", "new_unit"]]
    results = []
    for leg in record.legs:
        fills = needed.iloc[rows.get(leg.number, [])]
        twap = None if np.isnan(twaps[leg.number]) else float(twaps[leg.number])
        count, ordered, filled = orders.get(leg.symbol, (0, 0, 0))
        results.append(
            _prices(leg, fills, twap, bars.get(leg.symbol))
            | {"orders": count, "fills": len(fills), "fill_rate": ratio(filled, ordered)}
            | {"participation": _participation(fills, bars.get(leg.symbol))}
            | {"maker_share": ratio(fills.value[fills.maker].sum(), fills.value.sum())}
        )
    return results


def liquidity(record: Record) -> dict[str, dict[str, Any]]:
    """Maker fills apart from taker fills. Basis points are of the value each kind traded."""
    fills = record.fills
    kinds = {"taker": fills[~fills.maker], "maker": fills[fills.maker]}
    return {
        kind: {
            "fills": len(chosen),
            "value": money(value := chosen.value.sum()),
            "share": ratio(value, fills.value.sum()),
            **{f"{p}_bps": bps(chosen[p].sum(), value) for p in ("fees", "spread", "impact")},
            "markouts": [_markout(record, chosen, ticks) for ticks in MARKOUT_TICKS],
        }
        for kind, chosen in kinds.items()
    }


def _markout(record: Record, fills: pd.DataFrame, ahead: int) -> dict[str, Any]:
    """The mid some ticks later against the fill's price: positive if the fill then looked good."""
    ticks, later = record.ticks, np.full(len(fills), np.nan)
    if len(ticks.numbers):
        due = ticks.numbers[fills.row] + ahead
        rows = np.minimum(np.searchsorted(ticks.numbers, due), len(ticks.numbers) - 1)
        later = np.where(ticks.numbers[rows] == due, ticks.quoted[rows, fills.leg], np.nan)
    known = ~np.isnan(later)
    gain = (fills.bought * (later - fills.price)).sum()
    return {
        "after_s": ahead * record.run.tick_s,
        "fills": int(known.sum()),
        "gain_bps": bps(gain, fills.value[known].sum()),
    }


def _prices(leg: Leg, fills: pd.DataFrame, twap: float | None, bars: Any) -> dict[str, Any]:
    """The average is of the fills in the leg's own direction."""
    direction = DIRECTION.get(leg.side, 0)
    own = fills[(fills.bought * direction < 0) & ~fills.new_unit]
    average = ratio(own.value.sum(), own.quantity.sum())
    vwap = bars and ratio(bars.turnover, bars.volume)

    def against(price: float | None) -> float | None:
        return bps(direction * (price - average), price) if price and average else None

    return {
        "average_price": average,
        "twap": twap,
        "vwap": vwap,
        "against_twap_bps": against(twap),
        "against_vwap_bps": against(vwap),
    }


def _participation(fills: pd.DataFrame, bars: Any) -> float | None:
    """Only fills that the recorded bars cover count: the last bar may not have closed."""
    if bars is None:
        return None
    covered = fills.unix_time.between(
        bars.first.timestamp(), bars.last.timestamp() + bars.bar_s, inclusive="left"
    )
    return ratio(fills.quantity[covered].sum(), bars.volume)


def _order_totals(connection: sa.Connection, record: Record) -> dict[str, tuple[int, float, float]]:
    query = sa.text("""
        SELECT symbol, COUNT(*), SUM(quantity), SUM(filled) FROM order_outcomes
        WHERE run_id = :run_id GROUP BY symbol""")
    rows = connection.execute(query, {"run_id": record.run.id})
    return {symbol: (count, ordered, filled) for symbol, count, ordered, filled in rows}


def _bar_totals(connection: sa.Connection, record: Record) -> dict[str, sa.Row[Any]]:
    bar = schema.candles.c
    query = sa.select(
        bar.symbol,
        sa.func.sum(bar.volume).label("volume"),
        sa.func.sum(bar.volume * (bar.high + bar.low + bar.close) / 3).label("turnover"),
        sa.func.min(bar.time).label("first"),
        sa.func.max(bar.time).label("last"),
        sa.func.max(bar.bar_s).label("bar_s"),
    ).where(bar.run_id == record.run.id, bar.volume.is_not(None))
    # After a change of unit, an exchange may restate even the earlier candles.
    query = query.where(bar.symbol.not_in(list(record.unit_changed)))
    return {row.symbol: row for row in connection.execute(query.group_by(bar.symbol))}
