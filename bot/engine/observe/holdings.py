"""Holding our books against the account, to notice what others have traded or moved."""

from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from adapters import Account
from adapters.records import ZERO
from bot.engine.context import Context
from bot.engine.state import Leg, RunState, Setback
from bot.engine.state.legs import RETURN_WITHIN, OutsideChange
from bot.text import plain

SUMMED_FOR = timedelta(hours=1)
NEWSWORTHY = 4  # times the largest change that was told within that time


class PositionChange(NamedTuple):
    symbol: str
    outside_before: Decimal
    words: str


class HoldingWatch:
    def __init__(self, context: Context, run: RunState) -> None:
        self._context, self._run = context, run
        self._checked_at: datetime | None = None
        self._told: dict[str, tuple[datetime, Decimal]] = {}  # when, and the largest change
        self._untold: dict[str, list[Decimal]] = {}

    def check(self, account: Account, now: datetime) -> list[PositionChange]:
        """Returns the changes to positions, which are reasons to halt."""
        changes = []
        for leg in self._run.legs:
            if leg.recent_changes:
                self._forget_old(leg, now)
            gap, seen_before = _unexplained(leg, account), leg.unconfirmed_change
            leg.unconfirmed_change = gap
            if gap and self._undo(leg, gap):
                continue
            # One sighting may be a balance that lags behind a fill.
            if gap * seen_before > 0 and leg.size:
                changes += self._confirm(leg, min(gap, seen_before, key=abs), now)
            if leg.symbol in self._untold:
                self._tell_sum(leg, now)
        self._checked_at = now
        return changes

    def setbacks(self, now: datetime) -> list[Setback]:
        """Of the legs that have nothing to trade because their holding has gone."""
        return [
            Setback(
                leg.symbol,
                "holding_missing" if leg.awaits_return(now) else "holding_gone",
                f"it {_moved(leg, leg.counted_change)}",
            )
            for leg in self._run.legs
            if leg.counted_change and leg.one_way and leg.is_dust(leg.workable) and not leg.is_done
        ]

    def _confirm(self, leg: Leg, change: Decimal, now: datetime) -> list[PositionChange]:
        before, workable = leg.outside_change, leg.workable
        is_rebought = change > 0 and NEWSWORTHY * change > -before > 0 and leg.is_dust(workable)
        _count(leg, change, self._checked_at or now)
        leg.unconfirmed_change -= change
        if leg.market.perpetual:
            moved = f"the {leg.symbol} position {_moved(leg, change)}"
            words = f"{moved}: it was liquidated or traded from outside"
            return [PositionChange(leg.symbol, before, words)]
        told_at, largest = self._told.get(leg.symbol, (now - SUMMED_FOR, ZERO))
        is_first = now - told_at >= SUMMED_FOR and leg.symbol not in self._untold
        is_news = is_first or abs(change) > NEWSWORTHY * largest
        if is_news or (is_rebought and not leg.is_done):
            self._told[leg.symbol] = now, abs(change)
            self._tell(leg, f"The balance {_moved(leg, change)} outside this run", workable)
        else:
            self._untold.setdefault(leg.symbol, []).append(change)
        return []

    def _tell(self, leg: Leg, what: str, workable_before: Decimal) -> None:
        if leg.workable != workable_before:
            left = f"Only {plain(leg.workable)} {leg.market.base}" if leg.workable else "Nothing"
            so = (
                f"{left} is left to sell, unless the same "
                "amount is back within ten minutes. If that was not you, check the account"
            )
        else:
            so = "The order neither grows nor oversells. If that was you, do nothing"
        self._context.tell("outside_change", f"{what}. {so}", leg.symbol, "warning")

    def _tell_sum(self, leg: Leg, now: datetime) -> None:
        told_at, largest = self._told[leg.symbol]
        if now - told_at >= SUMMED_FOR:
            changes = self._untold.pop(leg.symbol)
            self._told[leg.symbol] = now, largest
            moved = _moved(leg, sum(changes, ZERO))
            what = f"In {len(changes)} more changes outside this run, the balance {moved}"
            self._tell(leg, what, leg.workable)

    def _undo(self, leg: Leg, gap: Decimal) -> bool:
        """If the holding is back where it was before a recent change."""
        level, workable = leg.outside_change + gap, leg.workable
        for number, change in enumerate(leg.recent_changes):
            if abs(level - change.outside_before) < leg.market.lot:
                leg.outside_change, leg.unconfirmed_change = change.outside_before, ZERO
                leg.counted_change = change.counted_before
                leg.recent_changes = leg.recent_changes[:number]
                if leg.market.perpetual or (leg.is_dust(workable) and leg.workable != workable):
                    message = "The holding is back as it was, so the leg goes on. Nothing to do"
                    self._context.tell("holding_back", message, leg.symbol)
                elif leg.symbol in self._told:
                    self._untold.setdefault(leg.symbol, []).append(gap)
                return True
        return False

    def _forget_old(self, leg: Leg, now: datetime) -> None:
        recent = (change for change in leg.recent_changes if now <= change.since + RETURN_WITHIN)
        leg.recent_changes = tuple(recent)


def with_holding(leg: Leg, held: Decimal, now: datetime) -> Leg:
    """A leg that was sized earlier, and finds at its start that this is all there is."""
    copy = replace(leg)
    _count(copy, held - leg.start_holding, now)
    return copy


def _count(leg: Leg, change: Decimal, since: datetime) -> None:
    """What others add later is their own, so `counted_change` never goes back."""
    leg.recent_changes += (OutsideChange(since, leg.outside_change, leg.counted_change),)
    leg.outside_change += change
    furthest = max if leg.market.perpetual and leg.side == "buy" else min
    leg.counted_change = furthest(leg.counted_change, leg.outside_change)


def _moved(leg: Leg, change: Decimal) -> str:
    return f"{'rose' if change > 0 else 'fell'} by {plain(abs(change))} {leg.market.base}"


def _unexplained(leg: Leg, account: Account) -> Decimal:
    gap = leg.gap_to(account)
    if not gap or not leg.market.active or leg.unit_change:  # a delisted position is not reported
        return ZERO
    gap = max(gap - leg.pending("buy"), ZERO) if gap > 0 else min(gap + leg.pending("sell"), ZERO)
    return gap if abs(gap) >= leg.market.lot else ZERO
