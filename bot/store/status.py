"""How far a run has come, from the database alone."""

from typing import Any

import sqlalchemy as sa

from bot.store.lease import live_holder
from bot.store.runs import Run, count_unsettled, rows_of
from bot.store.schema import fills, legs, ticks


def status_of(connection: sa.Connection, run: Run) -> dict[str, Any]:
    quantity, price = (sa.cast(column, sa.Double) for column in (fills.c.quantity, fills.c.price))
    sums = sa.func.sum(quantity * price), sa.func.sum(quantity)
    averages = sa.select(fills.c.symbol, fills.c.side, *sums).where(fills.c.run_id == run.id)
    average_price = {
        (symbol, side): value / total
        for symbol, side, value, total in connection.execute(averages.group_by("symbol", "side"))
        if total
    }
    last_tick = sa.select(sa.func.max(ticks.c.time)).where(ticks.c.run_id == run.id)
    return {
        "name": run.name,
        "attempt": run.attempt,
        "state": run.state,
        "reason": run.reason,
        "pending_command": run.command,
        "trader_alive": live_holder(connection, run.id) is not None,
        "mode": run.mode,
        "starts_at": run.starts_at,
        "deadline": run.deadline,
        "ended_at": run.ended_at,
        "last_tick": connection.scalar(last_tick),
        "unsettled_orders": count_unsettled(connection, run.id),
        "assets": [
            {
                "symbol": leg.symbol,
                "side": leg.side,
                "quantity": leg.quantity,
                "filled": abs(leg.filled),
                "remaining": leg.remaining,
                "arrival_price": leg.arrival_price,
                "average_price": average_price.get((leg.symbol, leg.side)),
                "note": leg.note,
            }
            for leg in connection.execute(rows_of(legs, run.id))
        ],
    }
