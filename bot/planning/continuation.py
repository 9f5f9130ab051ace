"""`unwinder run --continue`: a new attempt at only what the last one left."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from typing import Any

import sqlalchemy as sa

from adapters import Account
from adapters.records import ZERO
from bot.config.changes import AMOUNTS, Record, patched
from bot.config.sections import Config
from bot.config.versions import edits_in, working_config
from bot.engine.amending import ended
from bot.engine.context import Context
from bot.engine.observe.units import UnitWatch
from bot.engine.state import Leg, RunState, Schedule
from bot.engine.state.amendment import Amendment
from bot.engine.state.legs import Origin
from bot.engine.state.schedule import schedule_from
from bot.errors import InputError
from bot.planning.draft import Draft
from bot.planning.edits import read_edits, refuse
from bot.planning.remainder import draft_remainder
from bot.store.amendments import as_amended, record, versions_of
from bot.store.finishing import UNIT_CHANGED, rest_of
from bot.store.runs import Run
from bot.text import plain
from bot.venues.venue import Venue


class NothingLeft(InputError):
    """There is no attempt to begin."""


@dataclass(frozen=True)
class Continuation:
    attempt: int  # the one that is continued
    earlier: RunState  # as that one ended, with any amounts that the file has lowered since
    config: Config
    in_force: Record
    replaces: list[Record]
    paper_account: Any
    remarks: list[str]  # on the file

    @property
    def schedule(self) -> Schedule | None:
        """A replay's, which goes on from the time at which the last attempt ended."""
        start = self.config.schedule.start
        return schedule_from(self.config, start) if start and self.config.is_replay else None

    def starting(self, now: datetime) -> Config:
        """A start that has passed gives way, so that a horizon counts from this attempt's."""
        start = self.config.schedule.start
        return _starting_at(self.config, start if start and start >= now else None)

    def store(self, connection: sa.Connection, run_id: int, run: RunState, now: datetime) -> None:
        changes = [*_in_words(self.earlier, run, self.attempt), *self.remarks]
        amendment = Amendment("continue", changes, self.in_force)
        record(connection, run_id, amendment, now, self.replaces)


def continuation_of(connection: sa.Connection, row: Run, file: Config) -> Continuation:
    """Of an attempt that has ended short. The file may ask for less, but never for more."""
    versions, written = versions_of(connection, row), file.for_the_record()
    run, config = as_amended(connection, row, row.ended_at, file)
    by_hand, is_stale = edits_in(written, versions.in_force, versions.earlier)
    as_written = read_edits(run, config, versions.in_force, written)
    is_stale &= not any(new.size < old.size for old, new in as_written.sizes)
    in_force = patched(versions.in_force, by_hand) if is_stale else written
    edits = read_edits(run, config, versions.in_force, in_force)
    more = "its amount was raised; put it back, continue, and then `unwinder amend` it"
    refusals = edits.refusals or [f"{leg.symbol}: {more}" for leg in edits.raised]
    refuse(f"{row.name!r} cannot be continued with this config", refusals)
    for _, leg in edits.sizes:
        run.put(leg)
    config = working_config(file, [in_force], _basket(run, edits.config, in_force))
    if config.is_replay:
        config = _starting_at(config, run.schedule.time_of(run.next_tick(row.ended_at)))
    replaces = [*versions.earlier, versions.in_force, written]
    remarks = [f"the file changes {each}" for each in edits.changes if each.is_in(AMOUNTS)]
    if is_stale:
        remarks.append("the file is an earlier version, so the amended terms hold")
    account = row.checkpoint["venue"]
    return Continuation(row.attempt, run, config, in_force, replaces, account, remarks)


def draft_continuation(context: Context, venue: Venue, earlier: RunState) -> Draft:
    """`earlier` is the attempt before, or this one as it was drafted before it waited."""
    account, symbols = context.exchange.account(), context.config.symbols
    _check_units(context, earlier, account)
    left = {symbol: _left(earlier.by_symbol[symbol], account) for symbol in symbols}
    if not any(left.values()):
        reasons = [*_not_continued(earlier, left)]
        raise NothingLeft("; ".join(["Nothing is left to trade", *reasons]))
    draft = draft_remainder(context, venue, left)
    terms = replace(draft.run.terms, left_behind=earlier.terms.left_behind)
    draft.run = replace(draft.run, terms=terms)
    impact = draft.run.terms.impact
    for leg in list(draft.run.legs):
        old = earlier.by_symbol[leg.symbol]
        draft.run.put(_inheriting(leg, old))
        if not leg.size:  # an amendment may yet raise it
            impact[leg.number, leg.number] = earlier.terms.impact[old.number, old.number]
    return draft


def _check_units(context: Context, earlier: RunState, account: Account) -> None:
    """One may have changed since the last tick."""
    quotes, watch = context.exchange.quotes(context.config.symbols), UnitWatch(context, earlier)
    watch.check(quotes, account, context.clock.now())
    for symbol, quote in quotes.items():
        if (leg := earlier.by_symbol[symbol]).size:
            watch.check_rise(leg, leg.price, quote.bid)


def _basket(run: RunState, config: Config, record: Record) -> list[Leg]:
    """The file's assets in its order, and then the wallet's that were not dropped."""
    listed = [asset["symbol"] for asset in record["assets"]]
    found = [a.symbol for a in config.assets if a.side != "watch" and a.symbol not in listed]
    return [run.by_symbol[symbol] for symbol in listed + found]


def _starting_at(config: Config, start: datetime | None) -> Config:
    schedule = config.schedule.model_copy(update={"start": start})
    return config.model_copy(update={"schedule": schedule})


def _left(leg: Leg, account: Account) -> Decimal:
    """A move of the holding toward the target comes off it, so a close never opens a position."""
    left, moved = leg.workable, leg.gap_to(account)
    if left * moved < 0:
        left = left + moved if abs(moved) < abs(left) else ZERO
    return ZERO if leg.unit_changed or leg.is_dust(left) else left


def _inheriting(leg: Leg, old: Leg) -> Leg:
    if old.side == "watch":
        return leg
    first = old.origin or Origin(old.arrival_price, old.start_holding, ZERO)
    direction = -1 if old.side == "buy" else 1
    done = first.done + direction * old.quantity - leg.start_inventory
    if not leg.size:  # more may have gone from outside than was left
        done = direction * max(direction * done, direction * (first.holding - leg.start_holding))
    leg = replace(leg, origin=replace(first, done=done), unit_change=old.unit_change)
    return leg if leg.size else ended(replace(leg, side=old.side))


def _in_words(earlier: RunState, run: RunState, attempt: int) -> Iterator[str]:
    rests = [rest_of(leg) for leg in run.legs if leg.start_inventory]
    yield f"{', '.join(rests)}, which attempt {attempt} left"
    yield from _not_continued(earlier, {leg.symbol: leg.start_inventory for leg in run.legs})


def _not_continued(earlier: RunState, left: dict[str, Decimal]) -> Iterator[str]:
    for symbol, inventory in left.items():
        leg = earlier.by_symbol[symbol]
        if leg.unit_changed:
            yield f"{symbol} {UNIT_CHANGED}"
        elif not leg.is_dust(gone := leg.inventory - inventory):
            amount = f"{plain(abs(gone))} {leg.market.base}"
            yield f"{amount} was traded or moved from outside, and is left out"
