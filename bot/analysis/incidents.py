"""What held the run back or went wrong, with repeats counted once."""

from typing import Any

import sqlalchemy as sa

from bot.engine.state.blockers import REASONS, ROUTINE
from bot.store import schema
from bot.store.runs import Run
from bot.store.schema import UNSETTLED

MOST_KINDS = 100
LONGEST_MESSAGE = 500


def refusals(connection: sa.Connection, run: Run) -> list[dict[str, Any]]:
    orders, inventory = schema.orders, schema.inventory
    by_exchange = _counted(connection, run, orders, ["reason"], orders.c.state == "refused")
    limited = inventory.c.reason.in_(sorted(REASONS.keys() - ROUTINE))
    by_limits = _counted(connection, run, inventory, ["reason"], limited)
    return [{"by": "exchange", **row, "message": row["reason"]} for row in by_exchange] + [
        {"by": "limits", **row, "message": REASONS[row["reason"]]} for row in by_limits
    ]


def incidents(connection: sa.Connection, run: Run) -> list[dict[str, Any]]:
    events = schema.events
    serious = events.c.level.in_(["warning", "error"])
    return _counted(connection, run, events, ["level", "kind", "message"], serious)


def unsettled_orders(connection: sa.Connection, run: Run) -> dict[str, int]:
    order = schema.orders.c
    query = sa.select(order.state, sa.func.count()).group_by(order.state)
    counts = connection.execute(query.where(order.run_id == run.id, order.state.in_(UNSETTLED)))
    return dict.fromkeys(UNSETTLED, 0) | {row[0]: row[1] for row in counts}


def _counted(
    connection: sa.Connection,
    run: Run,
    table: sa.Table,
    names: list[str],
    condition: sa.ColumnElement[bool],
) -> list[dict[str, Any]]:
    """The latest MOST_KINDS distinct ones, oldest first."""
    keys = [table.c.symbol, *(table.c[name] for name in names)]
    first, last = sa.func.min(table.c.time).label("first"), sa.func.max(table.c.time).label("last")
    shown = [sa.func.substr(key, 1, LONGEST_MESSAGE).label(key.name) for key in keys]
    query = (
        sa.select(*shown, sa.func.count().label("count"), first, last)
        .where(table.c.run_id == run.id, condition)
        .group_by(*keys)
        .order_by(last.desc(), *keys)
        .limit(MOST_KINDS)
    )
    rows = [dict(row) for row in connection.execute(query).mappings()]
    return sorted(rows, key=lambda row: row["first"])
