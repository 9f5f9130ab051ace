"""From a wanted trade to a quantity and a price that the exchange accepts."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from adapters import Market, Quote
from adapters.lots import minimum, round_down, round_up, smallest_tail, whole_lots
from adapters.records import ZERO, Side
from bot.engine.decide.limits import Cap, Caps
from bot.engine.observe.quotes import Quotes
from bot.engine.state import Leg
from bot.engine.state.orders import side_of


@dataclass(slots=True)
class Slice:
    leg: Leg
    side: Side
    quantity: Decimal
    price: Decimal
    quote: Quote
    post_only: bool = False
    limited_by: str | None = None  # what keeps its price from going further, if anything


def taker_slices(legs: Sequence[Leg], quotes: Quotes, caps: Caps) -> list[Slice]:
    slices = []
    for leg, cap in zip(legs, caps, strict=True):
        if backlog := leg.backlog:
            side = side_of(backlog)
            slices.append(crossing(leg, side, abs(backlog), quotes[leg.symbol], cap[side]))
    return [piece for piece in slices if piece]


def crossing(leg: Leg, side: Side, amount: float, quote: Quote, cap: Cap) -> Slice | None:
    """An immediate-or-cancel order for up to `amount`."""
    market, price = leg.rules, cap.price
    touch = round_down(quote.bid, market.tick) if side == "sell" else quote.ask
    if not (quantity := _quantity(leg, side, amount, cap.most, touch, min(price, touch))):
        return None
    if quantity * price < market.min_value:  # a tail that only a tighter limit can sell
        price = round_up(market.min_value / quantity, market.tick)
    return Slice(leg, side, quantity, price, quote)


def resting(
    leg: Leg, side: Side, amount: float, quote: Quote, cap: Cap, crossed: Decimal
) -> Slice | None:
    """A post-only order for up to `amount`, beside the `crossed` quantity that goes out with it."""
    price = own_touch(leg.market, side, quote)
    quantity = _quantity(leg, side, amount, cap.most, price, price, crossed)
    return Slice(leg, side, quantity, price, quote, post_only=True) if quantity else None


def own_touch(market: Market, side: Side, quote: Quote) -> Decimal:
    if side == "buy":
        return round_down(min(quote.bid, quote.ask - market.tick / 2), market.tick)
    return round_up(max(quote.ask, quote.bid + market.tick / 2), market.tick)


def _quantity(
    leg: Leg,
    side: Side,
    amount: float,
    most: Decimal,
    touch: Decimal,
    worst: Decimal,
    crossed: Decimal = ZERO,
) -> Decimal:
    """Whole lots, at least the minimum, and leaving no tail too small to trade. Or else zero."""
    market, taken = leg.rules, leg.pending(side) + crossed
    if worst <= 0:
        return ZERO
    most = round_down(most - taken, market.lot)
    whole = round_down(leg.to_target(side) - taken, market.lot)
    quantity = whole_lots(amount, market.lot)
    if quantity < whole and amount >= float(whole) * (1 - 1e-9):
        quantity = whole
    quantity = min(quantity, most)
    if quantity == whole:
        return whole if whole >= minimum(market, touch) else ZERO
    if quantity < (least := minimum(market, worst)):
        return ZERO
    rest = whole - quantity
    if 0 < rest < 2 * least and rest < (tail := smallest_tail(market, worst)):
        if whole <= most:
            return whole
        return whole - tail if whole - tail >= least else quantity
    return quantity
