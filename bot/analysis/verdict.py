"""The report in a few sentences, and what its reader must know before trusting the figures."""

from collections.abc import Iterator
from typing import Any

from bot.analysis.formats import fixed, in_bps, in_currency, percent
from bot.engine.state import ENDED
from bot.text import counted, plain

Report = dict[str, Any]

LEVEL_BPS = 0.05  # under which a difference would show as 0.0
OPENINGS = {
    "completed": "Completed",
    "incomplete": "Ended incomplete",
    "cancelled": "Cancelled",
    "halted": "Halted",
    "paused": "Paused",
    "waiting": "Waiting to start",
}


def verdict(report: Report) -> str:
    opening = OPENINGS.get(report["state"], "So far")
    if not report["fills"]:
        return f"{opening}: no fills, so nothing was traded{_waiting_cost(report)}."
    if report["arbitrage"]:
        return f"{opening}: {_profit(report)}."
    sentences = [f"{opening}: {_proceeds(report)}{_progress(report)}."]
    if report["value"]:
        sentences += [f"{_trading(report)}.", f"{_market(report)}.", *_against_twap(report)]
    return " ".join(sentences)


def is_finished(report: Report) -> bool:
    """Only such a run is compared with anything: leaving the order undone is always cheap."""
    return bool(report["state"] == "completed")


def caveats(report: Report) -> Iterator[str]:
    if report["reason"]:
        yield f"Reason: {report['reason']}"
    if report["pending_command"]:
        yield f"Asked to {report['pending_command']}; the trader has yet to do so."
    if report["state"] not in ENDED and not report["trader_alive"]:
        yield "No trader is working this run now: `unwinder run` resumes it."
    for state, count in report["unsettled_orders"].items():
        if count:
            yield f"Not settled yet: {counted(count, f'{state} order')}, which may add fills."
    if fallbacks := [item for item in report["incidents"] if item["kind"] == "fallback"]:
        yield f"Not every tick was decided by {report['strategy']}: {fallbacks[0]['message']}."
    if changed := ", ".join(asset["symbol"] for asset in report["assets"] if asset["unit_changed"]):
        yield f"The unit of {changed} changed: the rest is marked at the last price in the old one."
    yield from _money_caveats(report)


def _money_caveats(report: Report) -> Iterator[str]:
    for item in report["unvalued"]:
        yield (
            f"Left out of every figure: {plain(item['amount'])} {item['currency']} in "
            f"{'fees' if item['kind'] == 'fee' else item['kind']}, for which no price was known."
        )
    if report["arbitrage"]:
        return
    if report["funding"]:
        way = "paid" if report["funding"] > 0 else "received"
        yield f"Funding {way}, apart from proceeds and costs: {_size(report, report['funding'])}."
    if any(asset["perpetual"] and asset["fills"] for asset in report["assets"]):
        yield "A perpetual's proceeds are its contracts' value: only profit or loss is cash."
    if (plan := report["plan"]) and plan["uncharged_impact"] and report["fills"]:
        yield (
            f"The plan's {_size(report, plan['uncharged_impact'])} of lasting impact is left out "
            "of the comparison: pretend fills do not move this market, as real ones would."
        )


def _proceeds(report: Report) -> str:
    sides = {asset["side"] for asset in report["assets"] if asset["fills"]}
    size, net = _size(report, report["proceeds"]), "net " if len(sides) > 1 else ""
    if report["proceeds"] < 0:
        return f"a {net}payment of {size} with fees"
    return f"{net}proceeds of {size} after fees"


def _progress(report: Report) -> str:
    done = percent(1 - (report["remaining_share"] or 0))
    whole = is_finished(report) and done in ("100%", ">99.9%")
    return "" if whole else f", with {done} of the order done"


def _trading(report: Report) -> str:
    verb = "cost" if report["trading_cost"] >= 0 else "earned"
    if not is_finished(report):
        rate = in_bps(abs(report["trading_cost_bps_of_traded"] or 0))
        size = _size(report, report["trading_cost"])
        return f"Trading {verb} {size}, or {rate} of what was traded"
    spent = f"Trading {verb} {_bps_and_size(report, 'trading_cost')}"
    if not report["plan"]:
        return spent
    planned = f"a planned cost of {in_bps(report['plan']['trading_cost_bps'])}"
    return f"{spent}, against {planned}{' on its first terms' if report['amended'] else ''}"


def _market(report: Report) -> str:
    way = "against you" if report["market_move"] > 0 else "your way"
    moved = f"moved {_bps_and_size(report, 'market_move')} {way}"
    if fixed(report["market_move_bps"]) == fixed(0):
        moved = "made no difference"
    rest = "" if is_finished(report) else " on the whole order, with the rest at the last quote"
    total = f"a shortfall of {in_bps(report['shortfall_bps'])} from arrival prices"
    return f"The market {moved}, which leaves {total}{rest}"


def _against_twap(report: Report) -> Iterator[str]:
    if not (gap := report["against_twap"]):
        return
    size, luck = in_bps(abs(gap["difference_bps"])), gap["luck_bps"]
    if abs(gap["difference_bps"]) < LEVEL_BPS:
        yield "That is level with a modelled TWAP."
    elif luck is None:
        yield f"The run was too short to tell its {size} from a modelled TWAP apart from luck."
    elif gap["within_luck"]:
        yield f"The {size} between that and a modelled TWAP is within luck (±{in_bps(luck)})."
    elif not _is_due_to_the_schedule(gap):
        yield (
            f"The {size} between that and a modelled TWAP comes from the costs that the model "
            "assumes, or from luck, and not from the schedule."
        )
    else:
        way = "worse" if gap["difference_bps"] > 0 else "better"
        yield f"That is {size} {way} than a modelled TWAP, where chance gives ±{in_bps(luck)}."


def _is_due_to_the_schedule(gap: dict[str, Any]) -> bool:
    """The model must show it too: a TWAP run that met little impact has not beaten TWAP."""
    alike = gap["modelled_difference_bps"]
    return bool(alike * gap["difference_bps"] > 0 and abs(alike) > max(gap["luck_bps"], LEVEL_BPS))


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


def _bps_and_size(report: Report, key: str) -> str:
    return f"{in_bps(abs(report[f'{key}_bps']))} ({_size(report, report[key])})"


def _size(report: Report, money: Any) -> str:
    return in_currency(abs(money), report["quote_currency"])
