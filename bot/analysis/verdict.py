"""The report in a sentence, and what its reader must know before trusting the figures."""

from collections.abc import Iterator
from typing import Any

from bot.analysis.formats import amount, in_bps, percent
from bot.engine.state import ENDED
from bot.text import counted, plain

Report = dict[str, Any]

OPENINGS = {
    "completed": "Completed",
    "incomplete": "Ended incomplete",
    "cancelled": "Cancelled",
    "halted": "Halted",
    "paused": "Paused",
    "waiting": "Waiting to start",
}
VERBS = {frozenset({"sell"}): "sold", frozenset({"buy"}): "bought"}


def verdict(report: Report) -> str:
    opening = OPENINGS.get(report["state"], "So far")
    if not report["fills"]:
        return f"{opening}: no fills, so nothing was traded{_waiting_cost(report)}."
    if report["arbitrage"]:
        return f"{opening}: {_profit(report)}."
    rest = "" if report["state"] == "completed" else ", with the rest marked at the last quote"
    return f"{opening}: {_progress(report)} {_cost(report)}{_comparison(report)}{rest}."


def caveats(report: Report) -> Iterator[str]:
    if report["reason"]:
        yield f"Reason: {report['reason']}"
    if report["state"] not in ENDED and not report["trader_alive"]:
        yield "No trader is working this run now: `unwinder run` resumes it."
    for state, count in report["unsettled_orders"].items():
        if count:
            yield f"Not settled yet: {counted(count, f'{state} order')}, which may add fills."
    if fallbacks := [item for item in report["incidents"] if item["kind"] == "fallback"]:
        yield f"Not every tick was decided by {report['strategy']}: {fallbacks[0]['message']}."
    for item in report["unvalued"]:
        yield (
            f"Left out of every figure: {plain(item['amount'])} {item['currency']} in "
            f"{'fees' if item['kind'] == 'fee' else item['kind']}, for which no price was known."
        )
    if report["funding"] and not report["arbitrage"]:
        way = "paid" if report["funding"] > 0 else "received"
        yield f"Funding {way}, apart from the shortfall: {_size(report, report['funding'])}."


def _progress(report: Report) -> str:
    sides = frozenset(asset["side"] for asset in report["assets"]) - {"watch"}
    done = percent(1 - (report["remaining_share"] or 0))
    share = "" if done in ("100%", ">99.9%") and report["state"] == "completed" else f"{done} of "
    return f"{VERBS.get(sides, 'traded')} {share}{_size(report, report['value'])}"


def _cost(report: Report) -> str:
    kind = "cost" if report["shortfall"] >= 0 else "gain"
    size = f"{in_bps(abs(report['shortfall_bps'] or 0))} ({_size(report, report['shortfall'])})"
    return f"at a {kind} of {size} against arrival prices"


def _comparison(report: Report) -> str:
    if not report["modelled"]:
        return ""
    extra = report["shortfall_bps"] - report["modelled"]["twap"]["shortfall_bps"]
    if abs(extra) < 0.05:
        return ", level with a modelled TWAP"
    return f", {in_bps(abs(extra))} {'worse' if extra > 0 else 'better'} than a modelled TWAP"


def _waiting_cost(report: Report) -> str:
    if not report["shortfall"] or not report["value"]:
        return ""
    way = "against" if report["shortfall"] > 0 else "in favour of"
    return f"; prices have moved {in_bps(abs(report['shortfall_bps']))} {way} the order"


def _profit(report: Report) -> str:
    result = report["arbitrage"]
    return (
        f"a {'profit' if result['profit'] >= 0 else 'loss'} of {_size(report, result['profit'])} "
        f"after fees and funding, on a turnover of {_size(report, result['turnover'])}, "
        f"with a largest drawdown of {_size(report, result['drawdown'])}"
    )


def _size(report: Report, money: Any) -> str:
    return f"{amount(abs(money))} {report['quote_currency']}"
