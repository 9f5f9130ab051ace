"""The protocol that every exchange adapter follows."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict

from adapters.candles import Candles
from adapters.clock import Clock
from adapters.parallel import outcomes
from adapters.recording import Recording
from adapters.records import (
    Account,
    AccountReview,
    Funding,
    Market,
    OrderBook,
    OrderReport,
    OrderRequest,
    PriceBand,
    Quote,
)


@dataclass(frozen=True, slots=True)
class Credentials:
    key: str = field(default="", repr=False)
    secret: str = field(default="", repr=False)
    password: str = field(default="", repr=False)


@dataclass(frozen=True, slots=True)
class Connection:
    """Where to connect. In `public` mode there are no keys, and only market data is asked for."""

    exchange_id: str
    mode: Literal["public", "sandbox", "live"]
    symbols: tuple[str, ...]  # all spot, or all linear perpetuals
    clock: Clock
    base_url: str | None = None
    credentials: Credentials = Credentials()
    proxy: str | None = field(default=None, repr=False)  # its URL may hold a password
    perpetuals: bool = False  # which kind of market, while there are no symbols yet
    recording: Recording | None = None  # where `check --record` wants the traffic, if it can be had


class Exchange(ABC):
    """One account at one venue.

    Any method may raise `Unavailable` (ask again later) or `SetupError` (the user must act).
    No message may hold a key or a signature. Whatever is not abstract is optional.
    """

    class Options(BaseModel):
        """The keys of `[exchange.options]`. Subclass it to declare some."""

        model_config = ConfigDict(extra="forbid", frozen=True)

    #: How many threads may call `place`, `look_up`, `cancel` and `candles` at once.
    concurrency: int = 1
    #: How many orders `place_many` can send in about the time of one.
    batch_size: int = 1
    #: How long after its `send_by` an order could still turn up. Zero if "not found" is final.
    visibility_lag: timedelta = timedelta(seconds=60)
    #: A line for `unwinder plugins`.
    description: ClassVar[str] = ""

    @property
    def read_concurrency(self) -> int:
        """How many threads may call `candles` and `order_book` at once."""
        return self.concurrency

    @classmethod
    @abstractmethod
    def connect(cls, connection: Connection, options: Any) -> Self:
        """Raise `SetupError` for a mode or a market that cannot be served safely."""

    @abstractmethod
    def time(self) -> datetime:
        """The exchange's own clock."""

    @abstractmethod
    def markets(self, symbols: Sequence[str]) -> dict[str, Market]:
        """The current rules, asked for afresh. A symbol that is not listed is left out."""

    @abstractmethod
    def quotes(self, symbols: Sequence[str]) -> dict[str, Quote]:
        """A symbol that is not listed, or has no quote now, is left out."""

    @abstractmethod
    def candles(self, symbol: str, bar: timedelta, since: datetime, until: datetime) -> Candles:
        """All there are that open at or after `since` and have closed by `until`."""

    @abstractmethod
    def account(self) -> Account:
        """Balances, and the positions in the connection's symbols."""

    @abstractmethod
    def place(self, order: OrderRequest) -> OrderReport:
        """Send the order once, never twice, and not after its `send_by`.

        Raise `OrderRefused` only if it is certain that nothing was placed. After any other
        exception the order counts as unknown, until `look_up` settles it.
        """

    @abstractmethod
    def look_up(self, order: OrderRequest) -> OrderReport | None:
        """The order with this client id and all its fills so far.

        `None` only if the exchange clearly answered that it has no such order.
        """

    @abstractmethod
    def cancel(self, order: OrderRequest) -> None:
        """Ask for a cancel; an order already gone is no error. `look_up` tells the outcome."""

    def order_book(self, symbol: str) -> OrderBook | None:
        """The visible depth, where the venue has any."""
        return None

    def funding(self, symbol: str, since: datetime) -> list[Funding]:
        """The funding payments on a perpetual at or after `since`. They may repeat."""
        return []

    def place_many(self, orders: Sequence[OrderRequest]) -> list[OrderReport | Exception]:
        """For each order, what `place` would return or raise. It never raises itself."""
        return outcomes(self.place, orders, self.concurrency)

    def look_up_many(self, orders: Sequence[OrderRequest]) -> list[OrderReport | Exception | None]:
        """For each order, what `look_up` would return or raise. It never raises itself."""
        return outcomes(self.look_up, orders, self.concurrency)

    def price_bands(self, quotes: Mapping[str, Quote]) -> dict[str, PriceBand]:
        """For those of these symbols whose band is known. It may be narrower than the true one.

        It is asked in every tick, and again after a `price_band` refusal.
        """
        return {}

    def review_account(self) -> AccountReview:
        """What can be proved before a run, without an order that could fill.

        A look-up that fails is an `unchecked` check, and no exception.
        """
        return AccountReview()

    def all_markets(self) -> dict[str, Market] | None:
        """Every market of the connection's kind, in any quote currency. None if it cannot tell."""
        return None

    def all_positions(self) -> dict[str, Decimal] | None:
        """Every open position by symbol, also outside the connection's. None if it cannot tell."""
        return None

    def shortest_tick(self, assets: int, maker: bool) -> timedelta:
        """The least tick in which the rate limits let this many assets trade, tick after tick."""
        return timedelta(0)

    def silent_until(self) -> datetime | None:
        """When a pause that the exchange has demanded ends, if one is in force."""
        return None

    def stay_silent(self, until: datetime) -> None:  # noqa: B027
        """Send nothing before then: an earlier process was told to pause."""

    def is_busy(self) -> bool:
        """A request is within its time limit, or waits for its turn. Safe from any thread."""
        return False

    def close(self) -> None:  # noqa: B027
        """Release connections and threads."""
