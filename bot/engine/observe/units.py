"""Noticing a split or a redenomination: the price and the holding jump, inversely."""

import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal

from adapters import Account, Quote
from bot.engine.context import Context
from bot.engine.observe.quotes import top_of_book
from bot.engine.state import Leg, RunState
from bot.engine.state.legs import BeforeJump, held
from bot.text import rounded

LEAST_JUMP, LEAST_FALL = Decimal("1.15"), Decimal("0.87")
# The market moves too: by this share of the jump, in logarithms, and by no more than twofold.
SLACK, MOST_SLACK = 0.4, math.log(2)
# An exchange may convert the balances some time before or after the price.
REMEMBERED_FOR = timedelta(hours=1)
# With nothing held there is only the price to go by, and nobody meant to pay this many times more.
LEAST_RISE_ALONE = 4


def unit_change(price: tuple[Decimal, Decimal], holding: tuple[Decimal, Decimal]) -> str | None:
    """In words, if there was one. Each pair is the old figure and the new."""
    if not (_is_jump(*price) and _is_jump(*holding)):
        return None
    by_price, by_holding = (math.log(new / old) for old, new in (price, holding))
    if abs(by_price + by_holding) > min(SLACK * abs(by_price), MOST_SLACK):
        return None
    return f"the price went {_from_to(*price)} and the holding {_from_to(*holding)}"


class UnitWatch:
    def __init__(self, context: Context, run: RunState) -> None:
        self._context, self._legs = context, [leg for leg in run.legs if leg.size]

    def check(self, quotes: Mapping[str, Quote], account: Account, now: datetime) -> None:
        """On the quotes as they came, before anything is believed or booked."""
        for leg in self._legs:
            quote = quotes.get(leg.symbol)
            if leg.unit_change or leg.is_done:
                continue
            holding, booked = held(leg.market, account), leg.holding + leg.outside_change
            if _is_jump(booked, holding):
                leg.outside_before_jump = _noted(leg.outside_before_jump, leg.outside_change, now)
                quote = self._surest(leg, quote, now)
            if quote and 0 < quote.bid <= quote.ask:
                self._compare(leg, quote.mid, holding, now)

    def check_believed_prices(self) -> None:
        for leg in self._legs:
            if leg.price_before_jump:
                self.check_rise(leg, leg.price_before_jump.value, leg.price)

    def check_rise(self, leg: Leg, old: Decimal, new: Decimal) -> None:
        nothing_held = not (leg.holding or leg.outside_change or leg.unit_change)
        if nothing_held and new >= LEAST_RISE_ALONE * old and not leg.is_done:
            self._stop(leg, f"the price went {_from_to(old, new)}")

    def _surest(self, leg: Leg, quote: Quote | None, now: datetime) -> Quote | None:
        """A ticker may still show the old unit while the book has the new."""
        if quote and _is_jump(leg.price, quote.mid):
            return quote
        return top_of_book(self._context.exchange, leg.symbol, now) or quote

    def _compare(self, leg: Leg, mid: Decimal, holding: Decimal, now: datetime) -> None:
        if _is_jump(leg.price, mid):
            leg.price_before_jump = _noted(leg.price_before_jump, leg.price, now)
        price, outside = leg.price_before_jump, leg.outside_before_jump
        if not (price or outside):
            return
        booked = leg.holding + (outside.value if outside else leg.outside_change)
        if change := unit_change((price.value if price else leg.price, mid), (booked, holding)):
            self._stop(leg, change)
        leg.price_before_jump = _kept(price, leg, now)
        leg.outside_before_jump = _kept(outside, leg, now)

    def _stop(self, leg: Leg, change: str) -> None:
        leg.unit_change = change
        self._context.tell("unit_changed", unit_alert(change), leg.symbol, "error")


def unit_alert(change: str) -> str:
    return (
        f"Its unit has changed, as in a split or a redenomination: {change}. This leg trades no "
        "more. Check what you hold, then write a new config with the amount in the new unit"
    )


def having_held(leg: Leg, earlier: Decimal, now: datetime) -> Leg:
    """A leg that starts after its holding has jumped, when the price may have yet to follow."""
    if not _is_jump(earlier, leg.holding + leg.outside_change):
        return leg
    return replace(leg, outside_before_jump=_noted(None, earlier - leg.holding, now))


def _noted(earlier: BeforeJump | None, value: Decimal, now: datetime) -> BeforeJump:
    return BeforeJump(earlier.value if earlier else value, now + REMEMBERED_FOR)


def _kept(figure: BeforeJump | None, leg: Leg, now: datetime) -> BeforeJump | None:
    """The time does not run while the market is halted."""
    if figure and not leg.market.active:
        return _noted(None, figure.value, now)
    return figure if figure and now < figure.until else None


def _is_jump(old: Decimal, new: Decimal) -> bool:
    return old != new and old * new > 0 and not LEAST_FALL < new / old < LEAST_JUMP


def _from_to(old: Decimal, new: Decimal) -> str:
    return f"from {rounded(old)} to {rounded(new)}"
