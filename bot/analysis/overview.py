"""A database's runs at a glance."""

from collections import defaultdict
from typing import Any

import sqlalchemy as sa

from bot.analysis.formats import Table, in_bps, in_currency, moment, percent
from bot.engine.state import ENDED
from bot.store import schema
from bot.store.lease import live_holder
from bot.store.runs import Run

RUN_COLUMNS = (
    *("id", "name", "attempt", "state", "mode", "exchange", "strategy", "quote_currency"),
    *("starts_at", "deadline", "ended_at", "updated_at"),
)


def list_runs(connection: sa.Connection) -> list[dict[str, Any]]:
    """Newest first."""
    runs = schema.runs.c
    query = sa.select(*(runs[name] for name in RUN_COLUMNS)).order_by(runs.id.desc())
    leased, legs = set(connection.scalars(sa.select(schema.leases.c.run_id))), defaultdict(list)
    alive = {run_id for run_id in leased if live_holder(connection, run_id)}
    for leg in connection.execute(schema.legs.select()):
        legs[leg.run_id].append(leg)
    return [
        dict(run)
        | {"trader_alive": run["id"] in alive, "assets": len(legs[run["id"]])}
        | {"remaining_share": remaining_share(legs[run["id"]])}
        for run in connection.execute(query).mappings()
    ]


def remaining_share(legs: list[sa.Row[Any]]) -> float | None:
    """Of the basket's value at arrival prices."""
    value = sum(leg.quantity * leg.arrival_price for leg in legs)
    left = sum(leg.remaining * leg.arrival_price for leg in legs if leg.quantity)
    return float(left / value) if value else None


def price_source(run: Run) -> str:
    """Where the prices came from: simulated, recorded, or else the exchange in real time."""
    prices = run.config.get("paper", {}).get("prices", "simulated")
    if run.mode != "paper" or prices == "exchange":
        return "real-time"
    return "simulated" if prices == "simulated" else "recorded"


def state_in_words(run: dict[str, Any]) -> str:
    stopped = run["state"] not in ENDED and not run["trader_alive"]
    return f"{run['state']}, no trader" if stopped else str(run["state"])


def runs_table(runs: list[dict[str, Any]]) -> Table:
    """For rows that have their `Totals`."""
    rows = [
        [
            *(run["name"], str(run["attempt"]), state_in_words(run)),
            *(in_currency(run[key], run["quote_currency"]) for key in ("proceeds", "trading_cost")),
            *(in_bps(run["trading_cost_bps_of_traded"]), percent(run["remaining_share"])),
            *(run["mode"], run["strategy"], moment(run["starts_at"]), str(run["assets"])),
        ]
        for run in runs
    ]
    headings = ["Run", "Attempt", "State", "Proceeds", "Trading cost", "Of value traded", "Left"]
    headings += ["Mode", "Strategy", "Start (UTC)", "Assets"]
    return Table("Runs", headings, rows, left=(0, 2, 7, 8, 9))
