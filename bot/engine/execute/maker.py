"""Maker orders: what rests, what keeps its place in the queue, and when to cross after all."""

import math
from collections.abc import Sequence

from adapters import Quote
from adapters.records import ZERO
from bot.config.sections import Config
from bot.engine.decide.limits import Cap, Caps
from bot.engine.execute.sizing import Slice, crossing, own_touch, resting
from bot.engine.observe.quotes import Quotes
from bot.engine.observe.settlement import Settlement
from bot.engine.state import Leg, RunState, Terms
from bot.engine.state.orders import Order, side_of

CROSSING_TICKS = 2  # the last ones
LARGEST_LAG = 0.1  # of the leg
LARGEST_DRIFT = 0.02  # of a hedged basket's gross value
MOST_RESTING = 3  # a leg


def resting_legs(config: Config, terms: Terms, legs: Sequence[Leg]) -> list[bool]:
    """A run that was changed to `auto` after its start goes by the fees alone."""
    if config.orders.style != "auto":
        return [config.orders.style == "maker"] * len(legs)
    return terms.resting or [leg.market.maker_fee < leg.market.taker_fee for leg in legs]


def replace_orders(
    run: RunState,
    settlement: Settlement,
    quotes: Quotes,
    caps: Caps,
    wanted: Sequence[float],
    rests: Sequence[bool],
) -> list[Slice]:
    """Cancels the orders that are no longer well placed, and returns what to send."""
    to_cross, misplaced, slices = _amounts_to_cross(run, quotes, wanted), [], []
    for leg in run.legs:
        if not rests[leg.number]:
            to_cross[leg.symbol] = abs(leg.backlog)
        misplaced += _misplaced(leg, quotes.get(leg.symbol), to_cross.get(leg.symbol, 0))
    settlement.cancel(misplaced)  # what they filled meanwhile comes off the backlog
    for leg, cap in zip(run.legs, caps, strict=True):
        if leg.backlog and (side_cap := cap[side_of(leg.backlog)]).most:
            slices += _slices(leg, quotes[leg.symbol], side_cap, to_cross.get(leg.symbol, 0))
    return slices


def _amounts_to_cross(run: RunState, quotes: Quotes, wanted: Sequence[float]) -> dict[str, float]:
    """By symbol, unsigned. A leg's backlog, less this tick's trade, is its lag behind the path."""
    ticks_left = run.schedule.ticks - run.progress.last_tick
    legs = [leg for leg in run.legs if leg.symbol in quotes and leg.backlog]
    if ticks_left <= CROSSING_TICKS:
        return {leg.symbol: abs(leg.backlog) for leg in legs}
    lags = [leg.backlog - trade for leg, trade in zip(run.legs, wanted, strict=True)]
    drift, amounts = _drift(run, lags), {}
    for leg in legs:
        lag = lags[leg.number]
        if leg.finish_tick is not None:
            amounts[leg.symbol] = abs(leg.backlog)
        elif lag * leg.backlog > 0:
            allowed = _lag_worth_it(run, leg, quotes[leg.symbol], ticks_left)
            excess = abs(lag) if lag * drift > 0 else max(abs(lag) - allowed, 0)
            amounts[leg.symbol] = min(excess, abs(leg.backlog))
    return amounts


def _misplaced(leg: Leg, quote: Quote | None, to_cross: float) -> list[Order]:
    """The oldest keep their place while they are at the touch and still wanted."""
    if quote is None or leg.is_waiting:
        return [order for order in leg.orders if not order.unclear_since]
    side, room = side_of(leg.backlog), (abs(leg.backlog) - to_cross) * (1 + 1e-9)
    touch, kept, cancelled = own_touch(leg.market, side, quote), 0, []
    for order in leg.orders:
        request, unfilled = order.request, float(order.unfilled)
        at_touch = request.price <= touch if side == "sell" else request.price >= touch
        # The last place is kept for the order that takes up whatever is added.
        if request.side == side and at_touch and unfilled <= room and kept < MOST_RESTING - 1:
            room, kept = room - unfilled, kept + 1
        else:
            cancelled.append(order)
    return cancelled


def _slices(leg: Leg, quote: Quote, cap: Cap, to_cross: float) -> list[Slice]:
    side = side_of(leg.backlog)
    owed = abs(leg.backlog) - float(leg.pending(side))
    crossed = crossing(leg, side, min(to_cross, owed), quote, cap) if to_cross else None
    taken = crossed.quantity if crossed else ZERO
    rested = resting(leg, side, owed - float(taken), quote, cap, taken)
    return [piece for piece in (crossed, rested) if piece]


def _lag_worth_it(run: RunState, leg: Leg, quote: Quote, ticks_left: int) -> float:
    """Where one more unit of lag costs what resting saves: `saving / 2a`.

    Being `x` off the path costs `a x²`, with Almgren-Chriss's `a = η κ coth(κ τ)`.
    """
    market, number, tick = leg.market, leg.number, run.schedule.tick_days
    saving = float(quote.ask - quote.bid + (market.taker_fee - market.maker_fee) * quote.mid)
    impact, days_left = run.terms.impact[number, number], (ticks_left - CROSSING_TICKS) * tick
    variance = run.fit.model.covariance[number, number] if run.fit else 0
    urgency = math.sqrt(run.terms.risk_aversion * variance / (2 * impact)) * days_left
    curvature = impact / days_left * (urgency / math.tanh(urgency) if urgency else 1)
    largest = min(LARGEST_LAG, (ticks_left - CROSSING_TICKS) / run.schedule.ticks)
    return min(max(saving, 0) / (2 * float(curvature)), largest * float(leg.size))


def _drift(run: RunState, lags: Sequence[float]) -> float:
    """The net value by which a basket of longs and shorts lags, if that is too much."""
    prices = run.vector("price")
    on_path = (run.vector("workable") + lags) * prices
    if not on_path.min() < 0 < on_path.max():
        return 0
    drift = float(prices @ lags)
    return drift if abs(drift) > LARGEST_DRIFT * abs(on_path).sum() else 0
