"""What holds a leg or the run back. The codes are stored and exported, so none may change."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, Self

from bot.secrecy import redact

LONGEST_DETAIL = 600

_WAIT = "Check the exchange's status page; if it is well, trade the rest by hand."
_RAISE = "Raise that limit in the config and run `unwinder amend`, or move the deadline."
_MARKET = "Look at the market on the exchange; if it trades there, restart the bot."
_RULES = "Check the market's rules and your open orders on the exchange."
_KEY = "Check the API key's permissions, expiry and IP list; after changing the key, restart."
_FUNDS = "Cancel your own open orders on it, or move funds to the trading account."

#: By code: the cause in words, and what the owner can do.
_OURS = {
    "amended": ("an amendment came in as its order was about to go", "Nothing: it goes on."),
    "balance": ("the free balance is too low", _FUNDS),
    "below_minimum": (
        "the slice is under the exchange's minimum, and is carried forward",
        "Convert what is left by hand.",
    ),
    "ceiling_price": (
        "the price is above its ceiling",
        "It goes on if the price falls; to buy anyway, raise ceiling_price and `unwinder amend`.",
    ),
    "crossed_quote": ("the bid is above the ask", _MARKET),
    "floor_price": (
        "the price is below its floor",
        "It goes on if the price rises; to sell anyway, lower floor_price and `unwinder amend`.",
    ),
    "frozen": (
        "the market is halted or delisted, so the leg is frozen",
        "It goes on if the market reopens; if it is delisted, withdraw or convert the coin.",
    ),
    "halted": ("the run is halted", "`unwinder resume` goes on; `unwinder cancel` ends the run."),
    "holding_gone": (
        "the holding was reduced from outside",
        "Check the account. To trade what you hold now, write a config with a new name.",
    ),
    "holding_missing": (
        "the holding is missing from the account",
        "If that was not you, check the account; it goes on if it is back within ten minutes.",
    ),
    "margin": ("the free margin is too low", "Add margin, or close other positions."),
    "max_catch_up": ("it is catching up as fast as max_catch_up allows", _RAISE),
    "max_order_value": ("orders are limited by max_order_value", _RAISE),
    "max_quantity": (
        "orders are limited by the market's largest size",
        "Move the deadline with `unwinder amend`.",
    ),
    "max_spread": (
        "the spread is wider than max_spread_bps",
        "To accept it, raise limits.max_spread_bps and run `unwinder amend`.",
    ),
    "max_volume_share": ("orders are limited by max_volume_share", _RAISE),
    "no_progress": ("nothing fills, and the cause is not known", _MARKET),
    "no_quote": ("there is no quote", _MARKET),
    "order_unknown": (
        "an earlier order is not settled",
        "Look for it in the exchange's order history, and do not trade that amount by hand yet.",
    ),
    "paused": ("the run is paused", "`unwinder resume` goes on."),
    "position_limit": ("it would pass the position limit", "Check the position on the exchange."),
    "position_mismatch": (
        "a position differs from our books",
        "Check the positions on the exchange.",
    ),
    "price_collar": (
        "the book is too thin to fill its orders within the widest collar",
        "To pay more, raise limits.price_collar_bps and `unwinder amend`; or move the deadline.",
    ),
    "stale_quote": ("the quote is stale", _MARKET),
    "stopped": ("the bot was stopping", "`unwinder run` resumes it."),
    "strategy_idle": (
        "the strategy asks for no trade, though the leg is behind an even pace",
        "`unwinder finish` trades the rest now.",
    ),
    "unfilled": ("its orders expire unfilled at the quoted price", _MARKET),
    "unit_changed": (
        "its unit has changed, as in a split or a redenomination",
        "Check what you hold, then write a new config with the amount in the new unit.",
    ),
    "wild_quote": ("the quote is far from the last price", _MARKET),
}
_OUTAGES = {
    "access_denied": ("the exchange refuses access", _KEY),
    "cannot_start": ("the run cannot start", "Mend that, or `unwinder cancel` the run."),
    "database_down": (
        "the database takes no writes",
        "Free its disk, release its lock or bring its server back.",
    ),
    "exchange_down": (
        "the exchange gives no usable answer",
        "Check this machine's network and the exchange's status page.",
    ),
    "stuck": ("the bot is stuck inside a tick", "Restart it: `unwinder run` resumes the run."),
    "ticks_missed": ("ticks were missed while the bot was paused or down", "Keep it running."),
}
#: Any other code is an exchange's refusal.
_REFUSALS = {
    "clock_skew": "Set this machine's clock by NTP.",
    "insufficient_funds": _FUNDS,
    "market_closed": _WAIT,
    "price_band": "The price is at the edge of the exchange's band; it goes on as the band moves.",
    "rate_limited": "Stop other programs that use this key or this address.",
    "too_late": "The rate limit cannot keep up: stop other programs that use this key.",
}
_BY_EXCHANGES_WORDS = {
    "asked for a pause": (
        "It goes on after the pause, which a restart does not shorten. Stop other programs that "
        "use this key or this address."
    ),
    r"MAX_NUM_\w*ORDERS|too many (open |pending )?orders|orders? limit": (
        "The account has too many open orders: cancel some of your own on the exchange."
    ),
    r"\b451\b|restricted location": (
        "The exchange bars this machine's location: run from a place that it serves."
    ),
}

REASONS = {code: words for code, (words, _) in _OURS.items()}
#: Part of ordinary trading: no delay, no event and no blocker.
ROUTINE = frozenset({"amended", "below_minimum", "would_cross"})
#: They slow a leg down without stopping it, so they never hide another cause.
PACES = frozenset({"max_catch_up", "max_order_value", "max_quantity", "max_volume_share"})
#: The owner's own limits on the price.
PRICE_LIMITS = frozenset({"floor_price", "ceiling_price"})
#: The leg will not trade again.
FINAL = frozenset({"holding_gone", "unit_changed"})


def in_words(code: str) -> str:
    known = _OURS.get(code) or _OUTAGES.get(code)
    return known[0] if known else f"the exchange refused its order ({code})"


def advice_for(code: str, detail: str) -> str:
    for pattern, advice in _BY_EXCHANGES_WORDS.items():
        if code not in _OURS.keys() - {"order_unknown"} and re.search(pattern, detail, re.I):
            return advice
    known = _OURS.get(code) or _OUTAGES.get(code)
    return known[1] if known else _REFUSALS.get(code, _RULES)


class Setback(NamedTuple):
    """What a step of the tick reports of one leg."""

    symbol: str
    code: str
    detail: str = ""  # the exchange's own words, or the figures


@dataclass(frozen=True, slots=True)
class Blocker:
    code: str
    since: datetime
    detail: str = ""

    @classmethod
    def after(cls, earlier: "Blocker | None", code: str, detail: str, now: datetime) -> Self:
        """While the code stays the same, it is one blocker."""
        detail = " ".join(redact(detail).split())[:LONGEST_DETAIL]
        if earlier and earlier.code == code:
            return cls(code, earlier.since, detail or earlier.detail)
        return cls(code, now, detail)

    @property
    def text(self) -> str:
        """What status, alerts and the run's last line all say."""
        said = self.detail if self.detail != self.code else ""
        return in_words(self.code) + (f": {said}" if said else "")

    @property
    def advice(self) -> str:
        return advice_for(self.code, self.detail)
