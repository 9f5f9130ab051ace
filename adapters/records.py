"""What an exchange and the engine tell each other.

Quantities are always in units of the base asset, also on perpetuals: contracts stay in the adapter.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Literal

Side = Literal["buy", "sell"]
Level = tuple[Decimal, Decimal]  # price, quantity

ZERO, BP = Decimal(0), Decimal("1e-4")


@dataclass(frozen=True, slots=True)
class Market:
    symbol: str
    base: str
    quote: str
    lot: Decimal
    tick: Decimal
    min_quantity: Decimal = ZERO
    min_value: Decimal = ZERO
    max_quantity: Decimal | None = None
    taker_fee: Decimal = ZERO  # a share of the value: 0.001 is 10 bp
    maker_fee: Decimal = ZERO
    perpetual: bool = False
    active: bool = True
    max_value: Decimal | None = None  # of one order, in the quote currency
    closing_is_exempt: bool = False  # a reduce-only order need not be worth `min_value`
    delists_at: datetime | None = None  # or settles; if that has been announced


@dataclass(frozen=True, slots=True)
class Quote:
    """The best prices as reported, unchecked. An empty side is zero."""

    bid: Decimal
    ask: Decimal
    time: datetime  # the exchange's stamp, or else when the reply arrived

    @property
    def mid(self) -> Decimal:
        return (self.bid + self.ask) / 2


@dataclass(frozen=True, slots=True)
class PriceBand:
    """The exchange refuses a limit price outside it."""

    lowest_sell: Decimal
    highest_buy: Decimal


@dataclass(frozen=True, slots=True)
class OrderBook:
    bids: tuple[Level, ...]  # best first
    asks: tuple[Level, ...]


@dataclass(frozen=True, slots=True)
class Balance:
    free: Decimal
    total: Decimal


@dataclass(frozen=True, slots=True)
class Account:
    """On perpetuals, the quote currency's free balance is the margin still available."""

    balances: Mapping[str, Balance]
    positions: Mapping[str, Decimal] = field(default_factory=dict)  # by symbol; short is negative
    leverage: Mapping[str, Decimal] = field(default_factory=dict)  # by symbol; absent means 1


@dataclass(frozen=True, slots=True)
class AccountCheck:
    """One fact about the account or its key. The message of a problem says how to mend it."""

    level: Literal["ok", "unchecked", "warning", "error"]  # error: no order could succeed
    message: str


@dataclass(frozen=True, slots=True)
class AccountReview:
    checks: tuple[AccountCheck, ...] = ()
    #: What is owned but not in the balances that trade: by currency, then by place, as "Earn".
    elsewhere: Mapping[str, Mapping[str, Decimal]] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class OrderRequest:
    """A limit order: immediate-or-cancel, or resting if `post_only`."""

    client_id: str  # 32 lowercase hex characters
    symbol: str
    side: Side
    quantity: Decimal
    price: Decimal
    created: datetime
    send_by: datetime  # later than this it must not leave the machine
    post_only: bool = False
    reduce_only: bool = False


@dataclass(frozen=True, slots=True)
class Fill:
    trade_id: str  # unique within its order
    time: datetime
    quantity: Decimal
    price: Decimal
    fee: Decimal  # a rebate is negative
    fee_currency: str
    maker: bool = False
    other_fees: tuple[tuple[str, Decimal], ...] = ()  # currency and amount, if there were several


@dataclass(frozen=True, slots=True)
class OrderReport:
    """An order as the exchange has it. `fills` may lag behind `filled`, and may repeat."""

    exchange_id: str
    open: bool  # it may still fill; also true when the reply does not say
    filled: Decimal
    fills: tuple[Fill, ...] = ()


@dataclass(frozen=True, slots=True)
class Funding:
    payment_id: str
    symbol: str
    time: datetime
    amount: Decimal  # in the quote currency; positive when received
