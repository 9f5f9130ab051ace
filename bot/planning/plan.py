"""`unwinder plan`: what a run would do if it began now. No order is sent and nothing is written."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from numpy.linalg import LinAlgError

from bot.config.notify import alert_urls
from bot.config.sections import Config, LimitsSection
from bot.engine.context import Context, Listener
from bot.engine.state import Leg
from bot.engine.state.schedule import cutoff
from bot.errors import InputError, StoreUnavailable
from bot.planning.account_review import not_checked
from bot.planning.course import COSTS, Course, Forecaster
from bot.planning.draft import Draft, draft_run
from bot.planning.expectation import (
    course_of,
    expected_legs,
    first_policy,
    forecaster_for,
    style_of,
)
from bot.planning.findings import Finding
from bot.planning.frontier import Frontier, figures_of
from bot.planning.preflight import check_draft
from bot.planning.proxy import check_proxy, naming_an_unused_proxy
from bot.planning.valuation import certain_value
from bot.planning.wording import is_arbitrage, notes, verdict
from bot.store.config_edits import hand_edits
from bot.store.database import disposing, find_existing, transaction_on
from bot.store.ended_runs import after_the_end
from bot.store.runs import Run, latest_run
from bot.text import fields_of, iso_seconds, plain
from bot.venues.connecting import open_venue
from bot.venues.wall_clock import WallClock
from strategies import Policy

EXPECTED = (
    *("cost", "cost_bps", "parts_bps", "deviation", "deviation_bps", "score_bps", "fair_value"),
    *("mostly_done_at", "finishes_at", "left_share", "reversion_gain_bps"),
)


@contextmanager
def drafted(
    config: Config, live: bool = False, listener: Listener | None = None
) -> Iterator[tuple[Draft, list[Finding]]]:
    """Without `live`, a live config is drafted on public data, against a paper account."""
    findings = list(check_proxy(config))
    if config.exchange.mode == "live" and not live:
        config = _on_paper(config)
        findings.append(Finding("warning", "Keys and balances were not checked: add --live"))
    venue = open_venue(config, live=live)
    with closing(venue), naming_an_unused_proxy(config):
        if isinstance(venue.clock, WallClock):
            venue.clock.sync(venue.exchange.time)
            findings.append(_clock(venue.clock))
        context = Context(config, venue.exchange, venue.clock, listener=listener or Listener())
        draft = draft_run(context, venue)
        findings += [*check_draft(draft), *not_checked(draft.review)]
        if all(finding.level != "error" for finding in findings):
            on_paper = config.exchange.mode == "paper"
            account = " and a paper account" if on_paper else ", keys and balances"
            findings.insert(0, Finding("ok", f"Markets, minimum sizes, history{account}"))
        last = iso_seconds(cutoff(draft.run.schedule, config.limits))
        findings.append(Finding("ok", f"However late it runs, no order goes out after {last}"))
        findings += _on_loss(config.limits)
        yield draft, findings


def make_plan(config: Config, live: bool, listener: Listener | None = None) -> dict[str, Any]:
    failures: list[str] = []
    with drafted(config, live, listener) as (draft, findings):
        run, policy = draft.run, first_policy(draft.config, draft)
    forecaster = forecaster_for(draft.config, draft, policy)
    course = course_of(forecaster, policy, failures.append)
    findings += _last_checks(config, failures)
    findings.sort(key=lambda finding: ("ok", "warning", "error").index(finding.level))
    expected = _expected(draft, forecaster, policy, course)
    legs = expected_legs(draft.config, draft, course)
    is_scored = expected["score_bps"] is not None
    frontier = Frontier(forecaster, course) if course and is_scored else None
    style = style_of(draft.config, draft)
    return {
        "name": config.name,
        "strategy": config.strategy.name,
        "quote_currency": config.quote_currency,
        "starts_at": run.schedule.starts_at,
        "deadline": run.schedule.deadline,
        "tick_s": run.schedule.tick.total_seconds(),
        "verdict": verdict(draft, findings, expected),
        "advice": frontier and frontier.advice([leg["daily_volume_share"] for leg in legs]),
        "notes": notes(draft, style, expected),
        "urgency": run.terms.urgency,
        "risk_price": config.strategy.risk_price,
        "style": style,
        "assets": [_asset(draft, leg, legs[leg.number]) for leg in run.legs],
        "schedule": {
            "times": course.path.times.tolist() if course else [],
            "inventory": course.path.inventory.tolist() if course else [],
        },
        "expected": expected,
        "frontier": frontier.rows() if frontier else [],
        "fit": run.fit.to_dict() if run.fit else None,
        "fit_lines": run.fit.describe(draft.config.symbols) if run.fit else [],
        "checks": [finding._asdict() for finding in findings],
    }


def _last_checks(config: Config, failures: list[str]) -> Iterator[Finding]:
    for cause in failures:
        yield Finding("warning", f"A run would use a fallback: the strategy failed ({cause})")
    if config.is_replay and config.paper.prices == "simulated":
        yield Finding("ok", "Prices are simulated, and say nothing of these assets' real ones")
    yield from _earlier_run(config)
    _, problems = alert_urls(config.notify)
    yield from (Finding("error", problem) for problem in problems)


def _on_paper(config: Config) -> Config:
    if config.wallet:
        raise InputError(
            "wallet: only the account can say what it holds; add --live, which sends no order"
        )
    exchange = config.exchange.model_copy(update={"mode": "paper"})
    paper = config.paper.model_copy(update={"prices": "exchange"})
    return config.model_copy(update={"exchange": exchange, "paper": paper})


def _clock(clock: WallClock) -> Finding:
    if not (ahead := -clock.offset.total_seconds()):
        return Finding("ok", "This machine's clock agrees with the exchange's")
    return Finding("warning", f"This machine's clock is {ahead:+.1f} s off; a run corrects for it")


def _on_loss(limits: LimitsSection) -> Iterator[Finding]:
    if not limits.max_loss_bps:
        return
    loss = f"If the loss passes {plain(limits.max_loss_bps)} bp"
    if limits.on_loss == "finish":
        then = "for two ticks, it finishes: as a stop-loss, it trades the rest within five ticks"
        yield Finding("ok", f"{loss} {then}, as far as floors and limits allow")
    else:
        then = "it halts: it stops trading, and you keep what is left however far the price goes"
        yield Finding("ok", f"{loss}, {then}. For a stop-loss, see limits.on_loss")


def _earlier_run(config: Config) -> Iterator[Finding]:
    """A plan is always of a fresh start."""
    try:
        row = _latest_attempt(config)
    except (InputError, StoreUnavailable) as error:
        yield Finding("warning", str(error))
        return
    if row:
        would = "resumes that, not this plan"
        if row.ended_at:
            would = f"does nothing; {after_the_end(row)}"
        yield Finding("warning", f"{row.name!r} is {row.state}, so `run` {would}")


def _latest_attempt(config: Config) -> Run | None:
    """Raises what `run` would, if the file has been edited since in a way that a start refuses."""
    if not (engine := find_existing(config.database_url, writes=False, any_revision=False)):
        return None
    with disposing(engine), transaction_on(engine) as connection:
        if row := latest_run(connection, config.name):
            hand_edits(connection, row, config)
    return row


def _expected(
    draft: Draft, forecaster: Forecaster, policy: Policy, course: Course | None
) -> dict[str, Any]:
    run, value = draft.run, float(draft.run.value)
    expected: dict[str, Any] = dict.fromkeys(EXPECTED)
    if course and not is_arbitrage(draft):
        expected |= figures_of(course, forecaster)
        expected |= {"cost": course.cost, "cost_bps": 1e4 * course.cost / value}
        expected |= {"deviation": course.deviation, "deviation_bps": 1e4 * course.deviation / value}
        expected["parts_bps"] = {kind: 1e4 * course.costs[kind].sum() / value for kind in COSTS}
    if not run.fit:
        return expected | dict.fromkeys(("deviation", "deviation_bps", "score_bps"))
    if course and value:
        with suppress(ValueError, ArithmeticError, LinAlgError):
            expected["fair_value"] = certain_value(forecaster, policy, course)
    return expected


def _asset(draft: Draft, leg: Leg, expected: dict[str, Any]) -> dict[str, Any]:
    K, value = draft.run.terms.permanent_impact, leg.size * leg.price
    lasting = 0 if K is None else K[leg.number, leg.number] * float(leg.size / leg.arrival_price)

    def in_bps(*kinds: str) -> float | None:
        known = leg.start_inventory and kinds[0] in expected
        return 1e4 * sum(expected[kind] for kind in kinds) / float(value) if known else None

    return {
        **fields_of(leg, "symbol", "side"),
        "quantity": leg.size,
        "price": leg.price,
        "value": value,
        **fields_of(leg, "impact_bps", "impact_source"),
        "permanent_impact_bps": 1e4 * float(lasting),
        "daily_volume_share": expected["daily_volume_share"],
        "style": expected["style"],
        "expected_impact_bps": in_bps("temporary_impact", "permanent_impact"),
        "expected_cost_bps": in_bps(*COSTS),
    }
