"""Prometheus gauges for the latest attempt of each run."""

from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from prometheus_client import CollectorRegistry, Gauge, generate_latest

from bot.analysis.incidents import unsettled_orders
from bot.analysis.overview import list_runs, price_source
from bot.analysis.totals import Totals
from bot.engine.state import ENDED
from bot.store import schema
from bot.store.blockers import read_blockers
from bot.store.runs import Run, find_run

GAUGES = {
    "ended": "1 once the run is completed, incomplete or cancelled.",
    "trader_alive": "1 while a trader holds the run.",
    "tick_age_seconds": "Real time since the last tick. Absent once the run has ended.",
    "remaining_share": "What is left, as a share of the basket's value at arrival prices.",
    "shortfall": "Cost against arrival prices, in the quote currency.",
    "shortfall_bps": "Cost against arrival prices, in basis points of the basket.",
    "unknown_orders": "Orders whose fate the exchange has not yet told.",
}
BLOCKER = "1 while this holds the leg back. An empty symbol is the run as a whole."


def metrics_text(connection: sa.Connection, totals: Totals) -> bytes:
    registry = CollectorRegistry()
    gauges = {
        name: Gauge(f"unwinder_{name}", meaning, ["run"], registry=registry)
        for name, meaning in GAUGES.items()
    }
    blocker = Gauge("unwinder_blocker", BLOCKER, ["run", "symbol", "code"], registry=registry)
    latest = {run["name"]: run for run in reversed(list_runs(connection))}
    for listed in totals.added_to(connection, list(latest.values())):
        run = find_run(connection, listed["name"])
        values = listed | _condition(connection, run)
        for name, gauge in gauges.items():
            if values[name] is not None:
                gauge.labels(run.name).set(values[name])
        for symbol, held in read_blockers(connection, run).items():
            blocker.labels(run.name, symbol, held["code"]).set(1)
    return generate_latest(registry)


def _condition(connection: sa.Connection, run: Run) -> dict[str, Any]:
    ended = run.state in ENDED
    return {
        "ended": ended,
        "tick_age_seconds": None if ended else _tick_age_s(connection, run),
        "unknown_orders": unsettled_orders(connection, run)["unknown"],
    }


def _tick_age_s(connection: sa.Connection, run: Run) -> float:
    """A replay's ticks carry its own time, so there the trader's last write stands in."""
    last, ticks = run.updated_at, schema.ticks.c
    if price_source(run) == "real-time":
        latest = sa.select(ticks.time).where(ticks.run_id == run.id).order_by(ticks.number.desc())
        last = connection.scalar(latest.limit(1)) or run.starts_at
    return max(float((datetime.now(UTC) - last).total_seconds()), 0)
