"""What holds a leg back. The codes are stored and exported, so none may change."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

REASONS = {
    "amended": "an amendment came in as its order was about to go",
    "balance": "the free balance is too low",
    "below_minimum": "the slice is under the exchange's minimum, and is carried forward",
    "ceiling_price": "the price is above its ceiling",
    "crossed_quote": "the bid is above the ask",
    "floor_price": "the price is below its floor",
    "frozen": "the market is halted or delisted, so the leg is frozen",
    "halted": "the run is halted",
    "margin": "the free margin is too low",
    "max_catch_up": "it is catching up as fast as max_catch_up allows",
    "max_order_value": "orders are limited by max_order_value",
    "max_quantity": "orders are limited by the market's largest size",
    "max_spread": "the spread is wider than max_spread_bps",
    "max_volume_share": "orders are limited by max_volume_share",
    "no_quote": "there is no quote",
    "order_unknown": "an earlier order is not settled",
    "paused": "the run is paused",
    "position_limit": "it would pass the position limit",
    "position_mismatch": "a position differs from our books",
    "stale_quote": "the quote is stale",
    "stopped": "the bot was stopping",
    "wild_quote": "the quote is far from the last price",
}
# Part of ordinary trading: no delay, and no event.
ROUTINE = frozenset({"amended", "below_minimum", "would_cross"})


def in_words(code: str) -> str:
    """Any other code is an exchange's refusal."""
    return REASONS.get(code, f"the exchange refused its order ({code})")


class Setback(NamedTuple):
    """What a step of the tick reports of one leg. The last one becomes the leg's blocker."""

    symbol: str
    code: str
    detail: str = ""  # the exchange's own words
    crossing: bool = False  # it befell an order that was to cross the spread


@dataclass(frozen=True, slots=True)
class Blocker:
    code: str
    since: datetime
    detail: str = ""
