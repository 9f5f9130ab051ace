"""What trading a leg evenly will cost, where the config does not say."""

from contextlib import suppress
from decimal import Decimal

from adapters import Exchange, Quote, Unavailable
from adapters.records import ZERO, Level
from bot.engine.state import DAY, Leg, Schedule

ASSUMED_BPS = 10.0
LARGEST_BPS = 5000.0
DEPTH_USED = Decimal("0.01")  # of the price
SOURCES = {
    "config": "from the config",
    "order_book": "measured from the order book's depth",
    "volume": "half the spread for each 1% of market volume",
    "assumed": "assumed, for want of depth or volume",
}


def measure_impact(
    leg: Leg, exchange: Exchange, quote: Quote | None, daily_volume: float, schedule: Schedule
) -> tuple[float, str]:
    """In basis points, and its source."""
    size = float(leg.size)
    with suppress(Unavailable):
        book = exchange.order_book(leg.symbol)
        if book and (slope := _slope(book.asks if leg.side == "buy" else book.bids)):
            return min(1e4 * slope * size / schedule.ticks, LARGEST_BPS), "order_book"
    if quote and daily_volume:
        half_spread_bps = 1e4 * float(quote.ask / quote.mid - 1)
        percent_of_volume = 100 * size / (daily_volume * (schedule.horizon / DAY))
        return min(half_spread_bps * percent_of_volume, LARGEST_BPS), "volume"
    return ASSUMED_BPS, "assumed"


def _slope(levels: tuple[Level, ...]) -> float:
    """The share by which an order's average price worsens for each unit, if the book refills."""
    if not levels or (touch := levels[0][0]) <= 0:
        return 0
    slips = [(abs(price / touch - 1), quantity) for price, quantity in levels]
    near = [(slip, quantity) for slip, quantity in slips if slip <= DEPTH_USED]
    depth = sum((quantity for _, quantity in near), ZERO)
    return float(sum(slip * quantity for slip, quantity in near) / depth**2) if depth else 0
