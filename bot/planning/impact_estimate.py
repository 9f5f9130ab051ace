"""What trading a leg will cost, where the config does not say."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from adapters import Exchange, Quote, Unavailable
from adapters.records import ZERO
from bot.engine.context import Context
from bot.engine.fan_out import fan_out
from bot.engine.observe.history import History
from bot.engine.state import DAY, Leg, Schedule
from strategies import impact

ASSUMED_BPS = 10.0
ASSUMED_VOLATILITY = 0.04  # a day
LARGEST_BPS = 5000.0
DEPTH_USED = Decimal("0.01")  # of the price
SOURCES = {
    "config": "stated in the config",
    "order_book": "estimated from volatility, volume and the book",
    "volume": "estimated from volatility and volume",
    "assumed": "assumed, since the volume is not known",
}


class Impact(NamedTuple):
    temporary_bps: float  # of trading the leg evenly over the horizon
    permanent_bps: float  # how far the whole leg moves its price
    source: str


def estimate_impacts(
    context: Context,
    legs: Sequence[Leg],
    quotes: Mapping[str, Quote],
    history: History,
    schedule: Schedule,
) -> dict[str, Impact]:
    exchange, volumes = context.exchange, history.daily_volume().tolist() if legs else []
    slopes = fan_out(context, "Reading order books", lambda leg: _book_slope(exchange, leg), legs)
    return {
        leg.symbol: _estimate(
            float(leg.size),
            volumes[leg.number],
            _volatility(leg, quotes.get(leg.symbol), history),
            slope,
            schedule,
        )
        for leg, slope in zip(legs, slopes, strict=True)
    }


def _estimate(
    size: float, daily_volume: float, volatility: float, slope: float | None, schedule: Schedule
) -> Impact:
    """The law includes the walk through the book, so that walk is a floor and is not added."""
    walk_bps = 1e4 * (slope or 0) * size / schedule.ticks
    if not daily_volume:
        return Impact(min(max(walk_bps, ASSUMED_BPS), LARGEST_BPS), 0, "assumed")
    share = size / daily_volume
    temporary_bps = 1e4 * impact.temporary_impact(share, volatility, schedule.horizon / DAY)
    return Impact(
        min(max(temporary_bps, walk_bps), LARGEST_BPS),
        min(1e4 * impact.permanent_impact(share, volatility), LARGEST_BPS),
        "volume" if slope is None else "order_book",
    )


def _volatility(leg: Leg, quote: Quote | None, history: History) -> float:
    """At least the spread: closes that never change do not make trading free."""
    measured = impact.daily_volatility(history.recent_closes[:, leg.number], history.bars_a_day)
    spread = float((quote.ask - quote.bid) / quote.mid) if quote else 0
    return ASSUMED_VOLATILITY if measured is None else max(measured, spread)


def _book_slope(exchange: Exchange, leg: Leg) -> float | None:
    """The share by which an order's average price worsens for each unit. None without a book."""
    book = None
    with suppress(Unavailable):
        book = exchange.order_book(leg.symbol)
    levels = book and (book.asks if leg.side == "buy" else book.bids)
    if not levels or (touch := levels[0][0]) <= 0:
        return None
    slips = [(abs(price / touch - 1), quantity) for price, quantity in levels]
    near = [(slip, quantity) for slip, quantity in slips if slip <= DEPTH_USED]
    depth = sum((quantity for _, quantity in near), ZERO)
    return float(sum(slip * quantity for slip, quantity in near) / depth**2) if depth else 0
