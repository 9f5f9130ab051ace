"""A child order, from its intent until the exchange has settled it."""

from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from adapters.records import ZERO, OrderRequest, Quote, Side


@dataclass(slots=True, eq=False)
class Order:
    request: OrderRequest
    number: int
    tick: int
    quote: Quote  # the one it was decided on
    state: str = "unknown"
    filled: Decimal = ZERO  # by the fills booked so far
    exchange_id: str | None = None
    reason: str | None = None
    closed_at: datetime | None = None
    trade_ids: set[str] = field(default_factory=set)
    #: Since when it has been neither settled nor known to rest on the book.
    unclear_since: datetime | None = None
    value: Decimal = ZERO  # of its fills
    unwanted: bool = False  # cancel it whenever it is seen open
    misses: int = 0  # look-ups in a row that answered "no such order"
    first_miss: datetime | None = None
    doubt: str = ""  # the exchange's words, when it first left the order unclear
    limited_by: str | None = None  # the blocker, should it fill only in part

    @property
    def unfilled(self) -> Decimal:
        return self.request.quantity - self.filled

    @property
    def may_rest(self) -> bool:
        return self.request.post_only or self.state == "open"


def signed(side: Side, quantity: Decimal) -> Decimal:
    return quantity if side == "buy" else -quantity


def side_of(trade: float) -> Side:
    return "sell" if trade < 0 else "buy"
