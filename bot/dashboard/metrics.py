"""Prometheus gauges for the latest attempt of each run."""

from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from prometheus_client import CollectorRegistry, Gauge, generate_latest

from bot.analysis.incidents import unsettled_orders
from bot.analysis.overview import list_runs, price_source
from bot.analysis.record import read_record
from bot.analysis.shortfall import describe_costs, parts_by_leg
from bot.engine.state import ENDED
from bot.store import schema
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


class Metrics:
    def __init__(self) -> None:
        self._summed: dict[int, tuple[datetime, dict[str, Any]]] = {}

    def text(self, connection: sa.Connection) -> bytes:
        registry = CollectorRegistry()
        gauges = {
            name: Gauge(f"unwinder_{name}", meaning, ["run"], registry=registry)
            for name, meaning in GAUGES.items()
        }
        latest = {run["name"]: run for run in reversed(list_runs(connection))}
        for run in latest.values():
            for name, value in self._values(connection, run).items():
                if value is not None:
                    gauges[name].labels(run["name"]).set(value)
        return generate_latest(registry)

    def _values(self, connection: sa.Connection, listed: dict[str, Any]) -> dict[str, Any]:
        run = find_run(connection, listed["name"])
        ended = run.state in ENDED
        return self._costs(connection, run) | {
            "ended": ended,
            "trader_alive": listed["trader_alive"],
            "tick_age_seconds": None if ended else _tick_age_s(connection, run),
            "remaining_share": listed["remaining_share"],
            "unknown_orders": unsettled_orders(connection, run)["unknown"],
        }

    def _costs(self, connection: sa.Connection, run: Run) -> dict[str, Any]:
        """Summed again only once the trader has written, so an ended run is summed once."""
        if run.id not in self._summed or self._summed[run.id][0] != run.updated_at:
            record = read_record(connection, run)
            costs = describe_costs(parts_by_leg(record).sum(axis=0), record.values.sum())
            totals = {key: costs[key] for key in ("shortfall", "shortfall_bps")}
            self._summed[run.id] = run.updated_at, totals
        return self._summed[run.id][1]


def _tick_age_s(connection: sa.Connection, run: Run) -> float:
    """A replay's ticks carry its own time, so there the trader's last write stands in."""
    last, ticks = run.updated_at, schema.ticks.c
    if price_source(run) == "real-time":
        latest = sa.select(ticks.time).where(ticks.run_id == run.id).order_by(ticks.number.desc())
        last = connection.scalar(latest.limit(1)) or run.starts_at
    return max(float((datetime.now(UTC) - last).total_seconds()), 0)
