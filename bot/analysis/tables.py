"""The report's tables, for the terminal and the page."""

from datetime import timedelta
from decimal import Decimal
from typing import Any

from bot.analysis.amendments import amendments_table
from bot.analysis.formats import (
    MISSING,
    Table,
    amount,
    fixed,
    in_bps,
    moment,
    percent,
    significant,
    with_error,
)
from bot.analysis.incidents import MOST_KINDS
from bot.analysis.shortfall import PARTS, bps
from bot.analysis.verdict import Report, is_finished
from bot.text import plain, span

SCHEDULES = {"as_traded": "This run's trades", "twap": "TWAP", "almgren_chriss": "Almgren-Chriss"}
SMALLEST_SUGGESTION_BPS = 0.01


def figure_tables(report: Report) -> list[Table]:
    """Those that have something to show."""
    tables = [
        _progress(report),
        amendments_table(report["amendments"]),
        *_split(report),
        *_costs(report),
    ]
    if report["fills"]:
        tables += [_prices(report), _liquidity(report), *_modelled(report), _impact(report)]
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
        [asset["symbol"], asset["side"], amount(asset["proceeds"])]
        + [plain(asset[key]) for key in columns]
        + [significant(asset[key]) for key in ("arrival_price", "last_price")]
        for asset in report["assets"]
    ]
    headings = ["Asset", "Side", "Proceeds", *columns.values(), "Arrival", "Last"]
    if not any(blockers := [asset["blocker"] for asset in report["assets"]]):
        return Table(title, headings, rows, left=(0, 1))
    for row, blocker in zip(rows, blockers, strict=True):
        row.insert(1, f"{blocker['detail']} (since {moment(blocker['since'])})" if blocker else "")
    return Table(title, ["Asset", "Held back by", *headings[1:]], rows, left=(0, 1, 2))


def _split(report: Report) -> list[Table]:
    if not (report["fills"] and report["value"]):
        return []
    parts = {name: float(part) for name, part in report["trading_parts"].items()}
    costs = {
        "Fees and spread": parts["fees"] + parts["spread"] + parts["adverse_selection"],
        "Impact, with what lasted": parts["impact"] + parts["lasting_impact"],
        "Trading cost": report["trading_cost"],
        "Market move": report["market_move"],
        "Shortfall": report["shortfall"],
    }
    headings, columns = ["", report["quote_currency"], "bp of the order"], [list(costs)]
    columns += [list(map(amount, costs.values())), [_bps(report, x) for x in costs.values()]]
    note = "A cost is positive. The market's move is what prices did without our own trades."
    if is_finished(report) and (plan := report["plan"]):
        headings.append("Planned, bp")
        columns.append(_planned(report, plan))
        risk = in_bps(plan["realised"]["deviation_bps"])
        note += f" The plan's ± is one standard deviation; by the run's own prices it was {risk}."
    rows = [list(row) for row in zip(*columns, strict=True)]
    return [Table("Trading and the market", headings, rows, note)]


def _planned(report: Report, plan: dict[str, Any]) -> list[str]:
    expected, total = plan["expected"], plan["trading_cost"]
    costs = expected["crossing"], total - expected["crossing"], total
    risks = [with_error(mean, expected["deviation_bps"]) for mean in (0, plan["trading_cost_bps"])]
    return [*(_bps(report, cost) for cost in costs), *risks]


def _bps(report: Report, money: Any) -> str:
    return fixed(bps(float(money), float(report["value"])), 2)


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
    elif not is_finished(report):
        headings, *rows = (row[:4] + row[-2:] for row in (headings, *rows))
        note = "The average fill price before fees, and the market's."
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


def _modelled(report: Report) -> list[Table]:
    if not (is_finished(report) and (modelled := report["modelled"])):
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
        "After an early finish, a slower schedule trades its rest at the last quotes. "
        "One run is one draw of prices; `unwinder backtest` compares schedules over many."
    )
    headings = ["Schedule", f"Shortfall, {report['quote_currency']}", "bp"]
    return [Table("Simpler schedules on the same prices", headings, rows, note)]


def _impact(report: Report) -> Table:
    rows = [
        [
            *(asset["symbol"], (asset["impact_source"] or MISSING).replace("_", " ")),
            fixed(asset["assumed_impact_bps"], 2),
            with_error(implied["impact_bps"], implied["standard_error_bps"]),
            _suggestion(implied["suggested_impact_bps"]),
        ]
        for asset in report["assets"]
        if (implied := asset["implied_impact"])
    ]
    headings = ["Asset", "Source", "Assumed, bp", "Implied, bp", "Suggested impact_bps"]
    note = (
        "Temporary impact, from taker fills, ± one standard error, if the same quantity were "
        "traded evenly over the whole horizon. A faster pace pays more. Where you state "
        "impact_bps, state permanent_impact_bps too, or it is zero."
    )
    return Table("Impact for next time", headings, rows, note, left=(0, 1))


def _suggestion(impact_bps: float | None) -> str:
    """As a config would take it."""
    if impact_bps is None:
        return "no evidence"
    if impact_bps < SMALLEST_SUGGESTION_BPS:
        return f"under {SMALLEST_SUGGESTION_BPS}"
    return plain(Decimal(str(impact_bps)))


def _trouble(title: str, items: list[dict[str, Any]], keys: list[str]) -> Table:
    rows = [
        [*(item[key] or MISSING for key in keys), moment(item["first"]), f"{item['count']:,}"]
        for item in items
    ]
    note = f"Only the latest {MOST_KINDS} kinds; `unwinder export` has them all."
    headings = [*map(str.capitalize, keys), "First (UTC)", "Times"]
    left = tuple(range(len(headings) - 1))
    return Table(title, headings, rows, note if len(rows) >= MOST_KINDS else "", left)
