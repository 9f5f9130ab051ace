"""Every figure of the report, as `report --json` prints it."""

from typing import Any

import sqlalchemy as sa

from bot.analysis import execution, incidents, risk, shortfall
from bot.analysis.alternatives import modelled_costs
from bot.analysis.overview import price_source, remaining_share
from bot.analysis.realised_impact import implied_impact_by_leg
from bot.analysis.record import Array, Record
from bot.analysis.verdict import caveats, verdict
from bot.store.lease import live_holder
from bot.text import fields_of


def analyse(connection: sa.Connection, record: Record) -> dict[str, Any]:
    run, parts = record.run, shortfall.parts_by_leg(record)
    funding, total = shortfall.paid_by_leg(record, "funding"), parts.sum(axis=0)
    profit = risk.arbitrage(record, total.sum(), funding.sum()) if record.is_arbitrage else None
    report = {
        **fields_of(run, "name", "attempt", "state", "reason", "mode", "exchange", "strategy"),
        **fields_of(run, "quote_currency", "starts_at", "deadline", "ended_at"),
        "prices": price_source(run),
        "trader_alive": live_holder(connection, run.id) is not None,
        "remaining_share": remaining_share(record.legs),
        "fills": len(record.fills),
        **shortfall.describe_costs(total, record.values.sum()),
        "funding": shortfall.money(funding.sum()),
        "unvalued": shortfall.unvalued_payments(connection, record),
        "arbitrage": profit,
        "assets": _assets(connection, record, parts, funding),
        "liquidity": execution.liquidity(record),
        "plan": risk.against_plan(record, total),
        "modelled": modelled_costs(record),
        "unsettled_orders": incidents.unsettled_orders(connection, run),
        "refusals": incidents.refusals(connection, run),
        "incidents": incidents.incidents(connection, run),
    }
    return {"verdict": verdict(report), "caveats": list(caveats(report))} | report


def _assets(
    connection: sa.Connection, record: Record, parts: Array, funding: Array
) -> list[dict[str, Any]]:
    worked, implied = execution.execution_by_leg(connection, record), implied_impact_by_leg(record)
    return [
        {
            **fields_of(leg, "symbol", "side", "quantity", "filled", "remaining", "arrival_price"),
            "last_price": float(record.last_prices[number]),
            "position": leg.holding - leg.start_holding,
            **shortfall.describe_costs(parts[number], record.values[number]),
            "funding": shortfall.money(funding[number]),
            **worked[number],
            "assumed_impact_bps": leg.impact_bps,
            "impact_source": leg.impact_source,
            "implied_impact": implied[number],
        }
        for number, leg in enumerate(record.legs)
    ]
