"""`unwinder plan`: what a run would do if it began now. No order is sent and nothing is written."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from numpy.linalg import LinAlgError

from bot.config.sections import Config
from bot.engine.context import Context, Listener
from bot.engine.state.schedule import cutoff
from bot.errors import InputError, StoreUnavailable
from bot.planning.account import not_checked
from bot.planning.draft import Draft, draft_run
from bot.planning.expectation import bounds_and_costs, expected_course
from bot.planning.findings import Finding
from bot.planning.preflight import LATE, check_draft
from bot.store.claims import refuse_changes
from bot.store.database import explaining_failures, find_existing
from bot.store.runs import latest_run
from bot.text import counted, fields_of, iso, span
from bot.venues.connecting import open_venue
from bot.venues.wall_clock import WallClock
from strategies.forecast import fair_value


@contextmanager
def drafted(
    config: Config, live: bool = False, listener: Listener | None = None
) -> Iterator[tuple[Draft, list[Finding]]]:
    """Without `live`, a live config is drafted on public data, against a paper account."""
    findings = []
    if config.exchange.mode == "live" and not live:
        config = _on_paper(config)
        findings.append(Finding("warning", "Keys and balances were not checked: add --live"))
    venue = open_venue(config, live=live)
    with closing(venue):
        if isinstance(venue.clock, WallClock):
            venue.clock.sync(venue.exchange.time)
            findings.append(_clock(venue.clock))
        draft = draft_run(
            Context(config, venue.exchange, venue.clock, listener=listener or Listener()), venue
        )
        findings += [*check_draft(draft), *not_checked(draft.review)]
        if all(finding.level != "error" for finding in findings):
            account = "a paper account" if config.exchange.mode == "paper" else "keys, balances"
            findings.insert(0, Finding("ok", f"Markets, minimum sizes, history and {account}"))
        last = cutoff(draft.run.schedule, config.limits).replace(microsecond=0)
        findings.append(Finding("ok", f"However late it runs, no order goes out after {iso(last)}"))
        yield draft, findings


def make_plan(config: Config, live: bool, listener: Listener | None = None) -> dict[str, Any]:
    failures: list[str] = []
    with drafted(config, live, listener) as (draft, findings):
        run, course = draft.run, expected_course(draft.config, draft, failures.append)
    for cause in failures:
        findings.append(
            Finding("warning", f"A run would use a fallback: the strategy failed ({cause})")
        )
    if config.is_replay and config.paper.prices == "simulated":
        made_up = "Prices are simulated, and say nothing of these assets' real ones"
        findings.append(Finding("ok", made_up))
    findings += _earlier_run(config)
    findings.sort(key=lambda finding: ("ok", "warning", "error").index(finding.level))
    expected = _expected(draft, course)
    return {
        "name": config.name,
        "strategy": config.strategy.name,
        "quote_currency": config.quote_currency,
        "starts_at": run.schedule.starts_at,
        "deadline": run.schedule.deadline,
        "verdict": _verdict(config, draft, findings, expected) + _reservation(findings),
        "assets": [
            {
                **fields_of(leg, "symbol", "side"),
                "quantity": leg.size,
                "price": leg.price,
                "value": leg.size * leg.price,
                **fields_of(leg, "impact_bps", "impact_source"),
            }
            for leg in run.legs
        ],
        "schedule": {key: course[key] if course else [] for key in ("times", "inventory")},
        "expected": expected,
        "fit": run.fit.to_dict() if run.fit else None,
        "fit_lines": run.fit.describe(draft.config.symbols) if run.fit else [],
        "checks": [finding._asdict() for finding in findings],
    }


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


def _earlier_run(config: Config) -> Iterator[Finding]:
    """A plan is always of a fresh start."""
    url, row = config.database_url, None
    try:
        if engine := find_existing(url, writes=False, any_revision=False):
            with explaining_failures(url), engine.connect() as connection:
                row = latest_run(connection, config.name)
            engine.dispose()
        if row:
            refuse_changes(config, row)
    except (InputError, StoreUnavailable) as error:
        yield Finding("warning", str(error))
    else:
        if row:
            would = "does nothing without --new" if row.ended_at else "resumes that, not this plan"
            yield Finding("warning", f"{row.name!r} is {row.state}, so `run` {would}")


def _reservation(findings: list[Finding]) -> str:
    warnings = [finding.message for finding in findings if finding.level == "warning"]
    if any(LATE in message for message in warnings):
        return " But as things stand, its limits will not let it finish."
    return f" It has {counted(len(warnings), 'warning')}." if warnings else ""


def _is_arbitrage(draft: Draft) -> bool:
    return not any(leg.start_inventory for leg in draft.run.legs)


def _expected(draft: Draft, course: dict[str, Any] | None) -> dict[str, float | None]:
    run, value = draft.run, float(draft.run.value)
    expected = dict[str, float | None].fromkeys(
        ("cost", "cost_bps", "deviation", "deviation_bps", "fair_value")
    )
    if course and value and not _is_arbitrage(draft):
        cost = course["impact_cost"] + course["crossing_cost"]
        expected |= {"cost": cost, "cost_bps": 1e4 * cost / value}
        if run.fit:
            expected["deviation"] = course["deviation"]
            expected["deviation_bps"] = 1e4 * course["deviation"] / value
    if run.fit and value:
        with suppress(ValueError, ArithmeticError, LinAlgError):
            tradable = bounds_and_costs(draft)["tradable"]
            theta = fair_value(run.problem(), run.fit.model, run.vector("price"), tradable)
            expected["fair_value"] = theta
    return expected


def _verdict(
    config: Config, draft: Draft, findings: list[Finding], expected: dict[str, float | None]
) -> str:
    if any(finding.level == "error" for finding in findings):
        return "The run cannot start until the errors among the checks are mended."
    run, currency = draft.run, config.quote_currency
    what = f"Working {run.value:,.0f} {currency} over {span(run.schedule.horizon)}"
    if _is_arbitrage(draft):
        return (
            f"Arbitrage within {run.value:,.0f} {currency} can start. Its trades depend on how "
            "prices move: `unwinder simulate` shows the profits to expect."
        )
    if (cost := expected["cost"]) is None:
        return f"{what} can start."
    risk = expected["deviation_bps"]
    return (
        f"{what} should cost {cost:,.2f} {currency} ({expected['cost_bps']:.1f} bp) in fees, "
        "spread and impact"
        + (" if every order crossed the spread" if config.orders.style == "maker" else "")
        + (f", give or take {risk:.0f} bp of price moves." if risk else ".")
    )
