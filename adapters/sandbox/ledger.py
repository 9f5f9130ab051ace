"""The sandbox's books: what really happened, whatever the client was told."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import TypeVar

from adapters.records import ZERO, Funding, Market, Side

EIGHT_PLACES = Decimal("1e-8")


@dataclass(frozen=True, slots=True)
class Trade:
    trade_id: str
    order_id: str
    client_id: str
    symbol: str
    side: Side
    quantity: Decimal  # in base units, also on perpetuals
    price: Decimal
    fee: Decimal
    fee_currency: str
    maker: bool
    time: datetime
    manual: bool


@dataclass(slots=True, eq=False)
class Order:
    client_id: str
    symbol: str
    side: Side
    quantity: Decimal
    price: Decimal
    time: datetime
    rests: bool = False  # otherwise it is immediate-or-cancel
    post_only: bool = False
    reduce_only: bool = False
    clamps: bool = False  # a price outside the band is moved to its edge, and not refused
    may_borrow: bool = False
    fee_in_base: bool = False  # as far as there is some to spare
    manual: bool = False  # it did not come through the API
    order_id: str = ""
    open: bool = False
    cancelled: bool = False
    changed: datetime | None = None  # by its last fill, or its cancel
    filled: Decimal = ZERO
    trades: list[Trade] = field(default_factory=list)

    @property
    def sign(self) -> int:
        return 1 if self.side == "buy" else -1

    @property
    def left(self) -> Decimal:
        return self.quantity - self.filled

    @property
    def value(self) -> Decimal:
        """Of what has filled."""
        return sum((trade.quantity * trade.price for trade in self.trades), ZERO)

    @property
    def average_price(self) -> Decimal:
        return round(self.value / self.filled, 12).normalize() if self.filled else ZERO

    @property
    def fee(self) -> Decimal:
        return sum((trade.fee for trade in self.trades), ZERO)

    @property
    def updated(self) -> datetime:
        return self.changed or self.time


Record = TypeVar("Record", Order, Trade, Funding)


class Ledger:
    def __init__(self) -> None:
        self.orders: list[Order] = []
        self.trades: list[Trade] = []
        self.funding: list[Funding] = []
        self.balances: defaultdict[str, Decimal] = defaultdict(Decimal)
        self.locked: defaultdict[str, Decimal] = defaultdict(Decimal)  # not by orders
        self.borrowed: dict[str, Decimal] = {}  # the most that was ever owed
        self.positions: defaultdict[str, Decimal] = defaultdict(Decimal)
        self.entry_prices: defaultdict[str, Decimal] = defaultdict(Decimal)

    def book(self, order: Order, trade: Trade, market: Market) -> None:
        self.trades.append(trade)
        order.trades.append(trade)
        order.filled += trade.quantity
        order.changed = trade.time
        signed = order.sign * trade.quantity
        self.balances[trade.fee_currency] -= trade.fee
        if market.perpetual:
            self.shift_position(market, signed, trade.price)
        else:
            self.balances[market.base] += signed
            self.balances[market.quote] -= signed * trade.price
        for currency in (market.base, market.quote) if order.may_borrow else ():
            if (owed := -self.balances.get(currency, ZERO)) > self.borrowed.get(currency, ZERO):
                self.borrowed[currency] = owed

    def shift_position(self, market: Market, signed: Decimal, price: Decimal) -> None:
        """What closes is settled against the average entry price."""
        symbol = market.symbol
        held, entry = self.positions[symbol], self.entry_prices[symbol]
        after = self.positions[symbol] = held + signed
        if held * signed > 0:
            self.entry_prices[symbol] = (held * entry + signed * price) / after
            return
        closed = min(abs(held), abs(signed)).copy_sign(held)
        self.balances[market.quote] += (closed * (price - entry)).quantize(EIGHT_PLACES)
        if held * after <= 0:
            self.entry_prices[symbol] = price if after else ZERO

    def closable(self, order: Order) -> Decimal:
        return max(-order.sign * self.positions.get(order.symbol, ZERO), ZERO)
