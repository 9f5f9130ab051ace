"""A scheduled start, whose legs were sized once already, when the wait began."""

from dataclasses import replace
from datetime import datetime

from adapters import Quote
from bot.engine.observe.holdings import with_holding
from bot.engine.observe.units import having_held, unit_change
from bot.engine.state import Leg


def after_waiting(leg: Leg, earlier: Leg | None, quote: Quote | None, now: datetime) -> Leg:
    """A holding that has vanished or changed its unit meanwhile is treated as in mid-run."""
    if not earlier or earlier.side != leg.side:
        return leg
    prices, held = (earlier.price, quote.mid if quote else leg.price), leg.start_holding
    if change := unit_change(prices, (earlier.start_holding, held)):
        return replace(earlier, number=leg.number, market=leg.market, unit_change=change)
    if _falls_short(leg, earlier):
        kept = replace(earlier, number=leg.number, market=leg.market)
        kept = replace(kept, arrival_price=leg.price, price=leg.price)
        leg = with_holding(kept, held, now) if leg.market.active else kept
    return having_held(leg, earlier.start_holding, now)


def _falls_short(leg: Leg, earlier: Leg) -> bool:
    """The holding that it was to reduce has gone, or has shrunk to less than the amount."""
    before, held = earlier.start_holding, leg.start_holding
    if not (leg.one_way and earlier.start_inventory * before > 0):
        return False
    return held * before <= 0 or abs(held) < min(abs(before), abs(leg.start_inventory))
