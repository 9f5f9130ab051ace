"""The report's tables, for the terminal and the page."""

from datetime import timedelta
from typing import Any

from bot.analysis.formats import MISSING, Table, amount, fixed, moment, percent, significant
from bot.analysis.incidents import MOST_KINDS
from bot.analysis.shortfall import PARTS
from bot.analysis.verdict import Report
from bot.text import plain, span

SCHEDULES = {"as_traded": "This run's trades", "twap": "TWAP", "almgren_chriss": "Almgren-Chriss"}
PLAN_ROWS = {
    "crossing": "Fees and spread",
    "impact": "Impact",
    "cost": "Total, with price moves",
    "deviation": "Risk (standard deviation)",
}


def figure_tables(report: Report) -> list[Table]:
    """Those that have something to show."""
    tables = [_progress(report), *_costs(report)]
    if report["fills"]:
        tables += [_prices(report), _liquidity(report), *_plan(report), *_modelled(report)]
        tables.append(_impact(report))
    return [table for table in tables if table.rows]


def trouble_tables(report: Report) -> list[Table]:
    refusals = _trouble("Refusals", report["refusals"], ["message", "symbol", "by"])
    incidents = _trouble("Incidents", report["incidents"], ["message", "symbol", "level"])
    return [table for table in (refusals, incidents) if table.rows]


def _traded(report: Report) -> list[dict[str, Any]]:
    return [asset for asset in report["assets"] if asset["side"] != "watch"]


def _progress(report: Report) -> Table:
    if report["arbitrage"]:
        title, columns = "Positions", {"position": "Position"}
    else:
        title = "Progress"
        columns = {"quantity": "Quantity", "filled": "Filled", "remaining": "Remaining"}
    rows = [
        [asset["symbol"], asset["side"], *(plain(asset[key]) for key in columns)]
        + [significant(asset[key]) for key in ("arrival_price", "last_price")]
        for asset in report["assets"]
    ]
    return Table(title, ["Asset", "Side", *columns.values(), "Arrival", "Last"], rows, left=(0, 1))


def _costs(report: Report) -> list[Table]:
    owners = [(asset["symbol"], asset) for asset in _traded(report)]
    owners += [("Basket", report)] if len(owners) > 1 else []
    headings = ["Asset", "Total", *map(str.capitalize, PARTS)]
    funding = ["funding"] if any(owner["funding"] for _, owner in owners) else []
    in_bps = [
        [name, *(fixed(x, 2) for x in (owner["shortfall_bps"], *owner["parts_bps"].values()))]
        for name, owner in owners
        if owner["value"]
    ]
    in_money = [
        [name, amount(owner["shortfall"]), *map(amount, owner["parts"].values())]
        + [amount(owner[key]) for key in funding]
        for name, owner in owners
    ]
    note = "A cost is positive. Opportunity is what is left, marked at the last quote."
    title = f"{'Costs' if report['arbitrage'] else 'Shortfall'} in {report['quote_currency']}"
    money_headings = headings + ["Funding, apart"] * len(funding)
    money = Table(title, money_headings, in_money, "" if in_bps else note)
    return [Table("Shortfall in basis points", headings, in_bps, note), money]


def _prices(report: Report) -> Table:
    rows = [
        [
            asset["symbol"],
            *(significant(asset[key]) for key in ("average_price", "twap", "vwap")),
            *(fixed(asset[key], 2) for key in ("against_twap_bps", "against_vwap_bps")),
            *(percent(asset[key]) for key in ("participation", "fill_rate")),
        ]
        for asset in _traded(report)
    ]
    headings = ["Asset", "Average", "TWAP", "VWAP", "vs TWAP, bp", "vs VWAP, bp"]
    note = "The average fill price before fees, against the market's. Positive is worse."
    headings += ["Participation", "Fill rate"]
    if report["arbitrage"]:  # it both buys and sells, so it has no one average price
        headings, *rows = ([row[0], *row[-2:]] for row in (headings, *rows))
        note = ""
    return Table("Against the market", headings, rows, note)


def _liquidity(report: Report) -> Table:
    rows = [
        [
            *(name.capitalize(), f"{kind['fills']:,}", percent(kind["share"])),
            *(fixed(kind[f"{part}_bps"], 2) for part in ("fees", "spread", "impact")),
            *(fixed(markout["gain_bps"], 2) for markout in kind["markouts"]),
        ]
        for name, kind in report["liquidity"].items()
        if kind["fills"]
    ]
    markouts = report["liquidity"]["taker"]["markouts"]
    later = [f"Markout {span(timedelta(seconds=markout['after_s']))}" for markout in markouts]
    note = (
        "In basis points of the value traded. A markout is the later mid against the fill's "
        "price: positive if the fill then looked good."
    )
    headings = ["Role", "Fills", "Share", "Fees", "Spread", "Impact", *later]
    return Table("Maker and taker", headings, rows, note)


def _plan(report: Report) -> list[Table]:
    if not (plan := report["plan"]):
        return []
    sides, currency = (plan["expected"], plan["realised"]), report["quote_currency"]
    rows = [
        [label, *(amount(side[key]) for side in sides)]
        + [fixed(side[f"{key}_bps"], 2) for side in sides]
        for key, label in PLAN_ROWS.items()
    ]
    note = "The plan covers the whole order, and this run has traded only part of it."
    if report["state"] == "completed":
        surprise = plan["surprise_deviations"]
        note = f"The total is {surprise:+z.1f} standard deviations from plan." if surprise else ""
    headings = ["", f"Expected, {currency}", f"Realised, {currency}"]
    headings += ["Expected, bp", "Realised, bp"]
    return [Table("Expected and realised", headings, rows, note)]


def _modelled(report: Report) -> list[Table]:
    if not (modelled := report["modelled"]):
        return []
    results = {"This run, measured": report} | {
        f"{label}, modelled": modelled[key] for key, label in SCHEDULES.items()
    }
    rows = [
        [label, amount(result["shortfall"]), fixed(result["shortfall_bps"], 2)]
        for label, result in results.items()
    ]
    fee = "no fee" if modelled["fee_bps"] is None else f"a fee of {modelled['fee_bps']:.1f} bp"
    note = (
        f"Modelled: on the recorded quotes, with the impact that the run assumed and {fee}. "
        "One run is one draw of prices; `unwinder backtest` compares schedules over many."
    )
    headings = ["Schedule", f"Shortfall, {report['quote_currency']}", "bp"]
    return [Table("Would something simpler have done better?", headings, rows, note)]


def _impact(report: Report) -> Table:
    rows = [
        [
            *(asset["symbol"], asset["impact_source"] or MISSING),
            fixed(asset["assumed_impact_bps"], 2),
            f"{fixed(implied['impact_bps'], 2)} ± {fixed(implied['standard_error_bps'], 2)}",
            f"{suggested:g}" if (suggested := implied["suggested_impact_bps"]) else "no evidence",
        ]
        for asset in report["assets"]
        if (implied := asset["implied_impact"])
    ]
    headings = ["Asset", "Source", "Assumed, bp", "Implied, bp", "Suggested impact_bps"]
    note = "From taker fills, ± one standard error, for the same quantity and horizon."
    return Table("Impact for next time", headings, rows, note, left=(0, 1))


def _trouble(title: str, items: list[dict[str, Any]], keys: list[str]) -> Table:
    rows = [
        [*(item[key] or MISSING for key in keys), moment(item["first"]), f"{item['count']:,}"]
        for item in items
    ]
    note = f"Only the latest {MOST_KINDS} kinds; `unwinder export` has them all."
    headings = [*map(str.capitalize, keys), "First (UTC)", "Times"]
    left = tuple(range(len(headings) - 1))
    return Table(title, headings, rows, note if len(rows) >= MOST_KINDS else "", left)
