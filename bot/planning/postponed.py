"""A scheduled start, whose legs were sized once already, when the wait began."""

from dataclasses import replace
from datetime import datetime

from adapters import Quote
from bot.engine.observe.holdings import with_holding
from bot.engine.observe.units import unit_change
from bot.engine.state import Leg


def after_waiting(leg: Leg, earlier: Leg | None, quote: Quote | None, now: datetime) -> Leg:
    """A holding that has vanished or changed its unit meanwhile is treated as in mid-run."""
    if not earlier or earlier.side != leg.side:
        return leg
    prices, held = (earlier.price, quote.mid if quote else leg.price), leg.start_holding
    if change := unit_change(prices, (earlier.start_holding, held)):
        return replace(earlier, number=leg.number, market=leg.market, unit_change=change)
    was_to_reduce = earlier.start_inventory * earlier.start_holding > 0
    if not (was_to_reduce and leg.one_way) or held * earlier.start_holding > 0:
        return leg
    kept = replace(earlier, number=leg.number, market=leg.market)
    kept = replace(kept, arrival_price=leg.price, price=leg.price)
    return with_holding(kept, held, now) if leg.market.active else kept
