"""Every figure of the report, as `report --json` prints it."""

from typing import Any

import sqlalchemy as sa

from bot.analysis import execution, incidents, risk, shortfall
from bot.analysis.alternatives import against_twap, modelled_costs
from bot.analysis.amendments import amendments, left_its_plan
from bot.analysis.overview import price_source, remaining_share
from bot.analysis.realised_impact import implied_impact_by_leg
from bot.analysis.record import Record
from bot.analysis.totals import Figures, totals_of
from bot.analysis.verdict import caveats, is_finished, verdict
from bot.store.blockers import read_blockers
from bot.store.lease import live_holder
from bot.store.runs import pending_command
from bot.text import fields_of


def analyse(connection: sa.Connection, record: Record) -> dict[str, Any]:
    run, (totals, by_leg) = record.run, totals_of(record)
    cost, funding = float(totals["shortfall"]), float(totals["funding"])
    blockers = read_blockers(connection, run)
    report = {
        **fields_of(run, "name", "attempt", "state", "reason", "mode", "exchange", "strategy"),
        **fields_of(run, "quote_currency", "starts_at", "deadline", "ended_at"),
        "pending_command": pending_command(connection, run),
        "blocker": blockers.get(""),
        "prices": price_source(run),
        "trader_alive": live_holder(connection, run.id) is not None,
        "remaining_share": remaining_share(record.legs),
        "fills": len(record.fills),
        **totals,
        "unvalued": shortfall.unvalued_payments(connection, record),
        "arbitrage": risk.arbitrage(record, cost, funding) if record.is_arbitrage else None,
        "assets": _assets(connection, record, by_leg, blockers),
        "liquidity": execution.liquidity(record),
        "plan": risk.against_plan(record, totals),
        "modelled": modelled_costs(record),
        "unsettled_orders": incidents.unsettled_orders(connection, run),
        "amendments": amendments(connection, run),
        "amended": left_its_plan(connection, run),
        "refusals": incidents.refusals(connection, run),
        "incidents": incidents.incidents(connection, run),
    }
    report["against_twap"] = _against_twap(record, report)
    return {"verdict": verdict(report), "caveats": list(caveats(report))} | report


def _against_twap(record: Record, report: Figures) -> Figures | None:
    if not (is_finished(report) and report["fills"] and (modelled := report["modelled"])):
        return None
    return against_twap(record, report["shortfall_bps"], modelled)


def _assets(
    connection: sa.Connection, record: Record, totals: list[Figures], blockers: Figures
) -> list[Figures]:
    worked, implied = execution.execution_by_leg(connection, record), implied_impact_by_leg(record)
    return [
        {
            **fields_of(leg, "symbol", "side", "quantity", "filled", "remaining", "arrival_price"),
            "last_price": float(record.last_prices[number]),
            "position": leg.holding - leg.start_holding,
            "perpetual": leg.perpetual,
            "blocker": blockers.get(leg.symbol),
            "unit_changed": leg.symbol in record.unit_changed,
            **totals[number],
            **worked[number],
            "assumed_impact_bps": leg.impact_bps,
            "impact_source": leg.impact_source,
            "implied_impact": implied[number],
        }
        for number, leg in enumerate(record.legs)
    ]
