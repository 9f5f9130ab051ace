"""Letting the run's own fills correct an impact that was estimated."""

import math

from bot.engine.state import DAY, Leg, RunState
from bot.engine.state.orders import Order

LARGEST_CORRECTION = 4  # either way
NOISE = 4e-4  # of the price: how far it may move between a quote and the fill
PRIOR_WEIGHT = 1  # the estimate counts as this many telling orders
STEP = math.log(2) / 2  # a correction is a power of √2, so that the policy is seldom solved again


def note_slippage(run: RunState, leg: Leg, order: Order) -> None:
    """Of an order that has ended. One whose impact would be lost in the noise counts for little."""
    if leg.impact_source == "config" or order.request.post_only or not order.filled:
        return
    quote, price = order.quote, order.value / order.filled
    paid = float(quote.bid - price if order.request.side == "sell" else price - quote.ask)
    expected = run.terms.slope(leg.number, run.schedule.tick / DAY) * float(order.filled)
    ratio = min(max(paid / expected, 1 / LARGEST_CORRECTION), LARGEST_CORRECTION)
    weight = min(expected / (NOISE * float(price)), 1) ** 2
    leg.slippage_weight += weight
    leg.slippage_sum += weight * math.log(ratio)


def correction(leg: Leg) -> float:
    """The factor on its temporary impact.

    On a real book a fill shows only the walk through the book, and not how the market gives way
    afterwards. So there it can raise the estimate, and never lower it.
    """
    steps = round(leg.slippage_sum / (leg.slippage_weight + PRIOR_WEIGHT) / STEP)
    return math.exp(STEP * (steps if leg.impact_source == "volume" else max(steps, 0)))
