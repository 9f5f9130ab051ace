"""How far a run has come, from the database alone."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from bot.store.blockers import read_blockers
from bot.store.lease import live_holder
from bot.store.next_trades import NextTrades
from bot.store.runs import Run, count_unsettled, pending_command, rows_of
from bot.store.schema import events, fills, legs, ticks
from bot.text import fields_of

OUTAGES = ("exchange_down", "access_denied", "database_down")


def status_of(connection: sa.Connection, run: Run) -> dict[str, Any]:
    totals = _fill_totals(connection, run)
    average_price = {(symbol, side): value / size for symbol, side, value, size in totals if size}
    tick_times = sa.select(sa.func.max(ticks.c.time))
    last_tick = connection.scalar(tick_times.where(ticks.c.run_id == run.id))
    alive = live_holder(connection, run.id) is not None
    next_trades = NextTrades(connection, run, alive)
    blockers = read_blockers(connection, run)
    return {
        **fields_of(run, "name", "attempt", "state", "reason"),
        "pending_command": pending_command(connection, run),
        "trader_alive": alive,
        **fields_of(run, "mode", "quote_currency", "starts_at", "deadline", "ended_at"),
        "last_tick": last_tick,
        "outage": _latest_outage(connection, run, last_tick or run.starts_at),
        "blocker": blockers.get(""),
        "value_traded": sum(value for _, _, value, _ in totals),
        "unsettled_orders": count_unsettled(connection, run.id),
        "assets": [
            {
                **fields_of(leg, "symbol", "side", "quantity"),
                "filled": abs(leg.filled),
                **fields_of(leg, "remaining", "arrival_price"),
                "average_price": average_price.get((leg.symbol, leg.side)),
                "note": leg.note,
                **next_trades.of(leg),
                "blocker": blockers.get(leg.symbol),
            }
            for leg in connection.execute(rows_of(legs, run.id))
        ],
    }


def _fill_totals(connection: sa.Connection, run: Run) -> Sequence[sa.Row[Any, Any, Any, Any]]:
    """Rows of symbol, side, value and quantity."""
    quantity, price = (sa.cast(column, sa.Double) for column in (fills.c.quantity, fills.c.price))
    sums = sa.func.sum(quantity * price), sa.func.sum(quantity)
    query = sa.select(fills.c.symbol, fills.c.side, *sums).where(fills.c.run_id == run.id)
    return connection.execute(query.group_by("symbol", "side")).all()


def _latest_outage(connection: sa.Connection, run: Run, since: datetime) -> str | None:
    query = sa.select(events.c.message).where(
        events.c.run_id == run.id, events.c.kind.in_(OUTAGES), events.c.time > since
    )
    message: str | None = connection.scalar(query.order_by(events.c.number.desc()).limit(1))
    return message
