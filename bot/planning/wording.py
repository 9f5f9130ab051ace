"""The sentences that open a plan."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from bot.engine.state.schedule import cutoff, grace
from bot.planning.draft import Draft
from bot.planning.findings import Finding
from bot.planning.impact_estimate import ASSUMED_BPS
from bot.planning.pace import has_pace
from bot.planning.preflight import LATE
from bot.text import counted, roughly, span


def is_arbitrage(draft: Draft) -> bool:
    return not any(leg.start_inventory for leg in draft.run.legs)


def verdict(draft: Draft, findings: list[Finding], expected: dict[str, Any]) -> str:
    if any(finding.level == "error" for finding in findings):
        return "The run cannot start until the errors among the checks are mended."
    reservation = _reservation(draft, findings, expected)
    return _cost(draft, expected) + _finish(draft, expected) + reservation


def notes(draft: Draft, style: str, expected: dict[str, Any]) -> list[str]:
    return [*_choices(draft, style), *_bets(expected), *_doubts_of_impact(draft), _overrun(draft)]


def _cost(draft: Draft, expected: dict[str, Any]) -> str:
    run, currency = draft.run, draft.config.quote_currency
    what = f"Working {run.value:,.0f} {currency} over {span(run.schedule.horizon)}"
    if is_arbitrage(draft):
        return (
            f"Arbitrage within {run.value:,.0f} {currency} can start. Its trades depend on how "
            "prices move: `unwinder simulate` shows the profits to expect."
        )
    if (cost := expected["cost"]) is None:
        return f"{what} can start."
    risk = expected["deviation_bps"] or 0
    return (
        f"{what} should cost {cost:,.2f} {currency} ({expected['cost_bps']:z.1f} bp) in fees, "
        "spread and impact"
        + (f", give or take {risk:.0f} bp of price moves." if round(risk) else ".")
    )


def _finish(draft: Draft, expected: dict[str, Any]) -> str:
    schedule, mostly, end = draft.run.schedule, expected["mostly_done_at"], expected["finishes_at"]
    if not end:
        return ""
    if end >= schedule.deadline:
        late = end - schedule.deadline + schedule.tick
        return f" Its limits should keep it trading until about {roughly(late)} past the deadline."
    if (took := end - schedule.starts_at) < schedule.tick / 2:
        return " It should be done in its first tick."
    first = mostly - schedule.starts_at + schedule.tick
    halfway = f"90% done within {roughly(first)}, and " if 2 * first < took else ""
    whole = roughly(min(took + schedule.tick, schedule.horizon))
    return f" It should be {halfway}done within {whole}."


def _reservation(draft: Draft, findings: list[Finding], expected: dict[str, Any]) -> str:
    warnings = [finding.message for finding in findings if finding.level == "warning"]
    if left := expected["left_share"]:
        share = f"about {left:.0%}" if left >= 0.01 else "under 1%"
        if draft.run.terms.terminal_penalty is not None:
            return f" Under its terminal penalty, {share} would be left."
        return f" But as things stand, its limits will not let it finish: {share} would be left."
    if left is None and any(LATE in message for message in warnings):
        return " But as things stand, its limits will not let it finish."
    return f" It has {counted(len(warnings), 'warning')}." if warnings else ""


def _choices(draft: Draft, style: str) -> Iterator[str]:
    is_auto = draft.config.strategy.urgency == "auto" and has_pace(draft.config)
    if is_auto and not is_arbitrage(draft):
        yield f"Urgency {draft.run.terms.urgency:,.0f} gives the least cost and risk together."
    if draft.config.orders.style == "auto":
        yield {
            "maker": "Orders rest at the touch first, since the fees and spread make that pay.",
            "mixed": "Orders rest at the touch first where the fees and spread make that pay.",
            "taker": "Orders cross the spread, since resting would save too little to pay.",
        }[style]


def _bets(expected: dict[str, Any]) -> Iterator[str]:
    if abs(gain := expected["reversion_gain_bps"] or 0) >= 0.5:
        yield (
            "The model expects prices to revert while it trades, for a "
            f"{'gain' if gain > 0 else 'loss'} of {abs(gain):.0f} bp that the cost leaves out."
        )


def _doubts_of_impact(draft: Draft) -> Iterator[str]:
    sources = {leg.impact_source for leg in draft.run.legs}
    if sources & {"volume", "order_book"}:
        yield "Impact is an estimate with a wide error: it may well be half or twice as much."
    if "assumed" in sources:
        yield (
            f"Where the volume is not known, impact cannot be estimated, and is assumed to be at "
            f"least {ASSUMED_BPS:g} bp at an even pace: state impact_bps if you know better."
        )


def _overrun(draft: Draft) -> str:
    schedule, limits = draft.run.schedule, draft.config.limits
    usual, last = schedule.deadline + grace(schedule, limits), cutoff(schedule, limits)

    def at(time: datetime) -> str:
        day = "" if time.date() == schedule.starts_at.date() else f" on {time:%Y-%m-%d}"
        return f"{time:%H:%M:%S}".removesuffix(":00") + f" UTC{day}"

    if last == schedule.deadline or draft.run.terms.terminal_penalty is not None:
        return f"Trading stops at the deadline, {at(schedule.deadline)}, whatever is left."
    outage = f", or until {at(last)} after an outage or a pause" if last > usual else ""
    return (
        f"If it is behind, trading may go on after the deadline ({at(schedule.deadline)}) until "
        f'{at(usual)}{outage}. To forbid that, set limits.grace = "0s".'
    )
