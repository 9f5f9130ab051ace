"""Taking up the owner's amendments, between two ticks."""

from dataclasses import replace
from datetime import datetime

from adapters.records import ZERO
from bot.config.sections import Asset, Config
from bot.config.versions import amended
from bot.engine import carryover, finishing, lifecycle
from bot.engine.context import Context
from bot.engine.state import DAY, Leg, RunState
from bot.engine.state.amendment import Amendment
from bot.engine.state.legs import Origin, amounts_of

EVENTS = {
    "amend": ("amended", "Amended"),
    "edit": ("amended", "Edited by hand"),
    "finish": ("finishing", "Asked to finish"),
    "continue": ("continued", "Continuing"),
}


def take_up(context: Context, run: RunState) -> bool:
    """Whether there were any. They count as taken up in the same commit as what they change."""
    for amendment in (pending := context.journal.pending(run)):
        context.config = apply(run, context.config, amendment, context.clock.now())
        kind, opening = EVENTS[amendment.kind]
        context.tell(kind, f"{opening}: {'; '.join(amendment.changes)}")
    return bool(pending)


def count_as_taken_up(run: RunState, waiting: RunState) -> None:
    """A run that waited is drafted again at its start, from the config as it was amended."""
    run.progress.amendments = waiting.progress.amendments


def apply(run: RunState, config: Config, amendment: Amendment, now: datetime) -> Config:
    """Returns the config that is in force afterwards."""
    run.progress.amendments += 1
    config = amended(config, amendment.config) if amendment.config else config
    if amendment.deadline:
        lifecycle.move_deadline(run, amendment.deadline)
        carryover.renew_grace(run)
    named = [leg for leg in run.legs if leg.symbol in amendment.symbols and not leg.unit_changed]
    if amendment.within:
        finishing.finish(run, named, now, amendment.within)
        lifecycle.release(run, named, after_pause=amendment.after_pause)
    elif amendment.kind == "amend":
        _change_terms(run, config, amendment, named, now)
    return config


def resized(leg: Leg, asset: Asset, two_way: bool) -> Leg:
    """With the asset's amounts as totals. One at or under what was traded ends the leg."""
    origin = leg.origin or Origin(leg.arrival_price, leg.start_holding, ZERO)
    amounts = amounts_of(asset, leg.market, origin)
    direction = {"sell": 1, "buy": -1}.get(asset.side, 0)
    if asset.side != "both" and direction * amounts["start_inventory"] <= max(leg.filled, ZERO):
        return ended(leg)
    if amounts["start_inventory"] > leg.start_inventory >= 0 and not leg.market.perpetual:
        # The balance was checked for it, so what has gone and come back can be sold.
        leg = replace(leg, counted_change=ZERO, recent_changes=())
    return replace(leg, **amounts, resized=True, one_way=bool(direction) and not two_way)


def ended(leg: Leg) -> Leg:
    leg = replace(leg, start_inventory=ZERO, min_inventory=ZERO, max_inventory=ZERO)
    return replace(leg, resized=True, one_way=True)


def _change_terms(
    run: RunState, config: Config, amendment: Amendment, named: list[Leg], now: datetime
) -> None:
    raised = []
    for leg in named:
        run.put(new := resized(leg, config.assets[leg.number], config.strategy.two_way))
        if new.size > leg.size:
            raised.append(leg.symbol)
    if pace := amendment.pace:
        run.terms = replace(run.terms, risk_aversion=pace[0], urgency=pace[1])
    for leg in run.legs if amendment.deadline else named:
        current = run.legs[leg.number]
        run.put(replace(current, impact_bps=_impact_bps(run, current)))
    rescheduled = [leg for leg in run.legs if amendment.deadline or leg.symbol in raised]
    finishing.call_off(rescheduled)
    carryover.start_afresh(run, rescheduled, now)


def _impact_bps(run: RunState, leg: Leg) -> float | None:
    """The market's impact stays, so its cost follows the leg's even pace."""
    if not (leg.impact_bps and leg.size):
        return leg.impact_bps
    rate = float(leg.size / leg.arrival_price) / (run.schedule.horizon / DAY)
    return float(1e4 * run.terms.impact[leg.number, leg.number] * rate)
