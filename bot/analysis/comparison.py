"""Planned against actual cost across a database's runs, as `report --all --json` prints it.

The legs of one run share its market, so a run counts once in any group, however many of its legs
are there. Runs are averaged in basis points, so that no two currencies are ever added.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import Any

import sqlalchemy as sa

from bot.analysis.amendments import left_its_plan
from bot.analysis.comparison_words import caveats, verdict
from bot.analysis.overview import price_source
from bot.analysis.planned import planned_by_leg
from bot.analysis.record import Record, read_record
from bot.analysis.shortfall import bps, money
from bot.analysis.totals import HEADLINES, Figures, totals_of
from bot.store import schema
from bot.store.runs import CHECK, Run
from bot.text import fields_of

VOLUME_SHARES = (0.0001, 0.001, 0.01, 0.1)  # the edges of the bands

Group = tuple[Any, str]  # where it sorts, and its name


@dataclass(frozen=True)
class _Leg:
    run: Run
    symbol: str
    style: str
    volume_share: float | None
    value: float
    planned: float
    actual: float
    shortfall: float


def compare_runs(connection: sa.Connection, name: str | None = None) -> dict[str, Any]:
    """Of every run, or of every attempt with this name."""
    runs = schema.runs.c
    query = schema.runs.select().where(runs.strategy != CHECK).order_by(runs.id.desc())
    rows, legs = [], []
    for run in connection.execute(query.where(runs.name == name) if name else query).all():
        record = read_record(connection, run, with_fits=False)
        (basket, assets), left_out = totals_of(record), _why_left_out(connection, record)
        own = [] if left_out else list(_legs(record, assets))
        rows.append(_row(run, basket, own) | {"left_out": left_out})
        legs += own
    result = {key: _grouped(legs, group_of) for key, group_of in GROUPINGS.items()} | {"runs": rows}
    return {"verdict": verdict(result), "caveats": list(caveats(result))} | result


def _why_left_out(connection: sa.Connection, record: Record) -> str | None:
    reasons = {
        "arbitrage": record.is_arbitrage,
        "unfinished": record.run.state != "completed",
        "amended": left_its_plan(connection, record.run),
        "no plan": not record.run.plan,
        "no fills": not (len(record.fills) and record.values.any()),
        "a fee without a price": record.fills.fees.hasnans,
    }
    return next((reason for reason, holds in reasons.items() if holds), None)


def _legs(record: Record, assets: list[Figures]) -> Iterator[_Leg]:
    run = record.run
    configured = {"style": run.config.get("orders", {}).get("style", "taker")}
    plans = run.plan.get("legs") or [configured] * len(assets)
    expected = planned_by_leg(record)
    for leg, plan, planned, asset in zip(record.legs, plans, expected, assets, strict=True):
        if value := float(asset["value"]):
            kind = leg.symbol, plan["style"], plan.get("daily_volume_share")
            costs = float(planned), float(asset["trading_cost"]), float(asset["shortfall"])
            yield _Leg(run, *kind, value, *costs)


def _row(run: Run, basket: Figures, legs: list[_Leg]) -> Figures:
    planned = sum(leg.planned for leg in legs)
    return {
        **fields_of(run, "name", "attempt", "state", "strategy", "quote_currency", "starts_at"),
        "venue": _venue(run),
        **{key: basket[key] for key in ("value", *HEADLINES)},
        "planned_cost": money(planned) if legs else None,
        "planned_cost_bps": bps(planned, float(basket["value"])) if legs else None,
    }


def _venue(run: Run) -> str:
    """Real and pretend fills are never averaged together."""
    return f"paper on {price_source(run)} prices" if run.mode == "paper" else str(run.mode)


def _grouped(legs: list[_Leg], group_of: Callable[[_Leg], Group | None]) -> list[Figures]:
    groups: dict[tuple[str, Group], dict[int, list[_Leg]]] = defaultdict(lambda: defaultdict(list))
    for leg in legs:
        if group := group_of(leg):
            groups[_venue(leg.run), group][leg.run.id].append(leg)
    return [
        {"venue": venue, "group": name} | _statistics(list(by_run.values()))
        for (venue, (_, name)), by_run in sorted(groups.items())
    ]


def _statistics(runs: list[list[_Leg]]) -> Figures:
    def in_bps(cost: Callable[[_Leg], float]) -> list[float]:
        return [1e4 * sum(map(cost, legs)) / sum(leg.value for leg in legs) for legs in runs]

    return {
        "runs": len(runs),
        "planned_bps": fmean(in_bps(lambda leg: leg.planned)),
        **_mean_and_error("actual", in_bps(lambda leg: leg.actual)),
        **_mean_and_error("difference", in_bps(lambda leg: leg.actual - leg.planned)),
        **_mean_and_error("shortfall", in_bps(lambda leg: leg.shortfall)),
    }


def _mean_and_error(name: str, sample: list[float]) -> Figures:
    error = stdev(sample) / math.sqrt(len(sample)) if len(sample) > 1 else None
    return {f"{name}_bps": fmean(sample), f"{name}_se_bps": error}


def _size(leg: _Leg) -> Group:
    """The leg's value, by powers of ten of its own currency."""
    power, currency = math.floor(math.log10(leg.value)), leg.run.quote_currency
    low, high = (f"{10**n:,.{max(-n, 0)}f}" for n in (power, power + 1))
    return (currency, power), f"{low} to {high} {currency}"


def _volume_share(leg: _Leg) -> Group | None:
    if leg.volume_share is None:
        return None
    band = bisect_right(VOLUME_SHARES, leg.volume_share)
    edges = [f"{100 * edge:g}%" for edge in VOLUME_SHARES]
    if band in (0, len(edges)):
        return band, f"over {edges[-1]}" if band else f"under {edges[0]}"
    return band, f"{edges[band - 1]} to {edges[band]}"


GROUPINGS: dict[str, Callable[[_Leg], Group | None]] = {
    "overall": lambda leg: (0, "all"),
    "by_asset": lambda leg: (0, leg.symbol),
    "by_size": _size,
    "by_volume_share": _volume_share,
    "by_style": lambda leg: (0, leg.style),
}
