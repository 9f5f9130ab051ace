"""Prometheus gauges for the latest attempt of each run."""

from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from prometheus_client import CollectorRegistry, Gauge, generate_latest

from bot.analysis.overview import list_runs
from bot.analysis.record import read_record
from bot.analysis.shortfall import describe_costs, parts_by_leg
from bot.engine.state import ENDED
from bot.store import schema
from bot.store.runs import find_run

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
        self._final_costs: dict[tuple[int, datetime], dict[str, Any]] = {}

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

    def _values(self, connection: sa.Connection, run: dict[str, Any]) -> dict[str, Any]:
        ended, order = run["state"] in ENDED, schema.orders.c
        unknown = sa.select(sa.func.count()).where(
            order.run_id == run["id"], order.state == "unknown"
        )
        return self._costs(connection, run, ended) | {
            "ended": ended,
            "trader_alive": run["trader_alive"],
            "tick_age_seconds": None if ended else _tick_age_s(connection, run),
            "remaining_share": run["remaining_share"],
            "unknown_orders": connection.scalar(unknown),
        }

    def _costs(self, connection: sa.Connection, run: dict[str, Any], ended: bool) -> dict[str, Any]:
        """An ended run's fills are summed once, and not on every scrape."""
        key = run["id"], run["updated_at"]
        costs = self._final_costs.get(key) or _shortfall(connection, run)
        if ended:
            self._final_costs[key] = costs
        return costs


def _shortfall(connection: sa.Connection, run: dict[str, Any]) -> dict[str, Any]:
    record = read_record(connection, find_run(connection, run["name"], run["attempt"]))
    costs = describe_costs(parts_by_leg(record).sum(axis=0), record.values.sum())
    return {key: costs[key] for key in ("shortfall", "shortfall_bps")}


def _tick_age_s(connection: sa.Connection, run: dict[str, Any]) -> float:
    """A replay's ticks carry its own time, so there the trader's last write stands in."""
    runs, ticks = schema.runs.c, schema.ticks.c
    prices = runs.config[("paper", "prices")].as_string()
    last = run["updated_at"]
    if (
        run["mode"] != "paper"
        or connection.scalar(sa.select(prices).where(runs.id == run["id"])) == "exchange"
    ):
        latest = (
            sa.select(ticks.time).where(ticks.run_id == run["id"]).order_by(ticks.number.desc())
        )
        last = connection.scalar(latest.limit(1)) or run["starts_at"]
    return max(float((datetime.now(UTC) - last).total_seconds()), 0)
