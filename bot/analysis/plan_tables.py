"""A plan's tables, for the terminal and the page alike."""

import math
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from bot.analysis.formats import MISSING, Table, amount, fixed, percent, significant
from bot.planning.impact_estimate import SOURCES
from bot.text import plain, roughly, span

Plan = dict[str, Any]

SHARES_OF_TIME = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 1)


def plan_tables(plan: Plan) -> list[Table]:
    return [table for table in (_order(plan), _schedule(plan), _frontier(plan)) if table.rows]


def pace_name(plan: Plan, row: dict[str, Any]) -> str:
    if row["urgency"] is None:
        return str(plan["strategy"])
    return fixed(row["urgency"], 2 if row["urgency"] % 1 else 0)


def within(plan: Plan, time: datetime | None) -> str:
    """From the start to the end of the tick that begins then."""
    if not time:
        return MISSING
    return roughly(time - plan["starts_at"] + timedelta(seconds=plan["tick_s"]))


def _order(plan: Plan) -> Table:
    rows = [
        [
            *(asset["symbol"], asset["side"], plain(asset["quantity"]), amount(asset["value"])),
            *(_trading(asset) if asset["quantity"] else [""] * 4),
        ]
        for asset in plan["assets"]
    ]
    headings = ["Asset", "Side", "Quantity", plan["quote_currency"], "Of daily volume"]
    used = {asset["impact_source"] for asset in plan["assets"]}
    sources = " or ".join(words for source, words in SOURCES.items() if source in used)
    note = f"Costs are in bp at the planned pace. Impact is {sources}." if sources else ""
    if parts := plan["expected"]["parts_bps"]:
        note += (
            " In all, fees are {fees:z.1f}, the spread {spread:z.1f}, permanent impact "
            "{permanent_impact:z.1f} and temporary impact {temporary_impact:z.1f}."
        ).format(**parts)
    return Table("The order", [*headings, "Impact", "All costs", "Orders"], rows, note, (0, 1, 7))


def _trading(asset: dict[str, Any]) -> list[str]:
    share, impact = asset["daily_volume_share"], fixed(asset["expected_impact_bps"])
    return [
        "unknown" if share is None else _share(share),
        f"{impact} (assumed)" if asset["impact_source"] == "assumed" else impact,
        fixed(asset["expected_cost_bps"]),
        asset["style"],
    ]


def _share(share: float) -> str:
    """A small one matters too, since impact goes with its root."""
    if share >= 0.001:
        return percent(share)
    return f"{significant(100 * share, 2)}%" if share >= 1e-6 else "<0.0001%"


def _schedule(plan: Plan) -> Table:
    times, inventory = (np.array(plan["schedule"][key]) for key in ("times", "inventory"))
    if plan["expected"]["cost"] is None:
        return Table("", [], [])
    tick, traded = plan["tick_s"] / 86400, np.flatnonzero(np.diff(inventory, axis=0).any(axis=1))
    end = times[traded[-1] + 1] if len(traded) else times[-1]
    moments = sorted(
        {min(max(round(end * share / tick), 1) * tick, end) for share in SHARES_OF_TIME}
    )
    rows = [
        [asset["symbol"], *(f"{share:z.0%}" for share in np.interp(moments, times, leg / leg[0]))]
        for asset, leg in zip(plan["assets"], inventory.T, strict=True)
        if leg[0]
    ]
    headings = ["Left after", *(span(timedelta(seconds=round(86400 * m, 1))) for m in moments)]
    return Table("Schedule", headings, rows, "Within the limits, if volume stays as it lately was.")


def _frontier(plan: Plan) -> Table:
    figures = {"cost_bps": "Cost", "deviation_bps": "Deviation"}
    if reverts := any(row["reversion_gain_bps"] for row in plan["frontier"]):
        figures["reversion_gain_bps"] = "Reversion"
    figures["score_bps"] = "Score"
    rows = [
        [
            pace_name(plan, row),
            *(fixed(row[key]) for key in figures),
            within(plan, row["mostly_done_at"]),
            _done(plan, row),
            "← chosen" if row["chosen"] else "← best" if row["best"] else "",
        ]
        for row in plan["frontier"]
    ]
    note = f"In bp. The score is the cost plus {plan['risk_price']:g} times its deviation"
    note += ", less what reversion is expected to gain." if reverts else "."
    chosen = [row["deviation_bps"] for row in plan["frontier"] if row["chosen"]]
    if chosen and not math.isclose(chosen[0], plan["expected"]["deviation_bps"], abs_tol=0.05):
        note += " These schedules leave out the plan's own bets on reversion."
    headings = ["Urgency", *figures.values(), "90% done", "Done", ""]
    return Table("Cost against risk, by pace", headings, rows, note, (0, 6))


def _done(plan: Plan, row: dict[str, Any]) -> str:
    if row["left_share"]:
        return f"{percent(row['left_share'])} left"
    return within(plan, row["finishes_at"])
