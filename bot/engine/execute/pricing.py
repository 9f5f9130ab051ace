"""From a slice at its worst allowed price to orders that the exchange will take."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

from adapters import PriceBand, SetupError, Unavailable
from adapters.lots import exact, round_down, round_up
from adapters.records import BP
from bot.engine.context import Context
from bot.engine.decide.limits import largest_order, price_within
from bot.engine.execute.sizing import Slice
from bot.engine.state import RunState

# The default collar: room for the price to move while the order travels, and for its slippage.
# The last unit of an order slips twice as far as its average.
LEAST_COLLAR, TIMES_SLIPPAGE = 15e-4, 3
DEVIATIONS, TRAVEL_DAYS = 4, 1 / 1440
ASSUMED_MOVE = 30e-4  # without a model


def tightened(context: Context, run: RunState, slices: Sequence[Slice]) -> list[Slice]:
    """Crossing orders keep inside their collar, and inside the exchange's price band."""
    bands: dict[str, PriceBand] = {}
    if quotes := {piece.leg.symbol: piece.quote for piece in slices if not piece.post_only}:
        with suppress(Unavailable, SetupError):
            bands = context.exchange.price_bands(quotes)
    return [
        piece if piece.post_only else _tightened(context, run, piece, bands.get(piece.leg.symbol))
        for piece in slices
    ]


def split(piece: Slice) -> list[Slice]:
    """Into equal parts, none over the market's largest order. Only one part rests."""
    market = piece.leg.market
    if not (market.max_quantity or market.max_value):
        return [piece]
    largest = largest_order(market, max(piece.price, piece.quote.ask)) or piece.quantity
    if piece.quantity <= (largest := max(round_down(largest, market.lot), market.lot)):
        return [piece]
    if piece.post_only:
        return [replace(piece, quantity=largest)]
    count = int(round_up(piece.quantity, largest) / largest)
    lots, spare = divmod(int(piece.quantity / market.lot), count)
    return [replace(piece, quantity=(lots + (part < spare)) * market.lot) for part in range(count)]


def _tightened(context: Context, run: RunState, piece: Slice, band: PriceBand | None) -> Slice:
    leg, side, tick = piece.leg, piece.side, piece.leg.market.tick
    asset, sign = context.config.assets[leg.number], 1 if side == "sell" else -1
    own_limit = asset.floor_price if side == "sell" else asset.ceiling_price
    price, limited_by = piece.price, None
    if own_limit and abs(price - own_limit) < tick:
        limited_by = "floor_price" if side == "sell" else "ceiling_price"
    limited_by = limited_by or "price_collar"
    if collar := _collar(context, run, piece):
        collared = price_within(collar, side, piece.quote, tick)
        if sign * collared > sign * price:
            price, limited_by = collared, None
    if band:
        edge = band.lowest_sell if side == "sell" else band.highest_buy
        touch = piece.quote.bid if side == "sell" else piece.quote.ask
        # If the band seems to exclude the best price too, the exchange is left to say so.
        inside = price_within(max(sign * (1 - edge / touch), Decimal(0)), side, piece.quote, tick)
        if edge > 0 and sign * inside > sign * price:
            price, limited_by = inside, "price_band"
    return Slice(leg, side, piece.quantity, price, piece.quote, limited_by=limited_by)


def _collar(context: Context, run: RunState, piece: Slice) -> Decimal | None:
    """None where it is the user's own, which the slice's price keeps to already."""
    leg, given = piece.leg, context.config.limits.price_collar_bps
    if given is not None:
        return given * BP * exact(leg.collar_scale) if leg.collar_scale < 1 else None
    number, price = leg.number, float(leg.price)
    slippage = run.terms.slope(number, run.schedule.tick_days) * float(piece.quantity) / price
    move = ASSUMED_MOVE
    if run.fit:
        variance = max(run.fit.model.covariance.item(number, number), 0) * TRAVEL_DAYS
        move = DEVIATIONS * math.sqrt(variance) / price
    return exact(min(leg.collar_scale * (LEAST_COLLAR + move + TIMES_SLIPPAGE * slippage), 0.5))
