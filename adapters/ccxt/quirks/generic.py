"""How to ask an exchange for things through ccxt's unified methods, and what may differ."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from decimal import Decimal
from typing import Any, ClassVar

from adapters.ccxt.pacing import Allowance
from adapters.ccxt.parsing import ENDED, Json
from adapters.ccxt.wire import DEFAULT_PAUSE_S
from adapters.clock import to_ms
from adapters.errors import Unavailable
from adapters.records import OrderRequest

#: How much earlier than its `created` an order may be stamped, if our clock was off.
CLOCK_SLACK = timedelta(minutes=10)
MOST_PAGES = 200
WEEK_MS = 7 * 86_400_000


class Quirks(ABC):
    perpetual: ClassVar[bool] = False
    #: ccxt's options: above all, to keep it to the endpoints of one market type.
    options: ClassVar[Json] = {}
    #: Text keeps every digit. With `Decimal`, ccxt loses fees and fills that it parses twice.
    number_type: ClassVar[type] = str
    concurrency: ClassVar[int] = 8
    #: In ccxt's units of cost. `None` is ccxt's own rate, second by second.
    requests: ClassVar[Allowance | None] = None
    orders: ClassVar[Allowance] = Allowance(10, per_s=1)
    #: The silence that an HTTP status asks for when it has no Retry-After.
    pauses_s: ClassVar[Mapping[int, float]] = {429: DEFAULT_PAUSE_S, 418: 120}
    #: How long after it was signed the exchange may still accept a request.
    receive_window_s: ClassVar[float] = 120
    #: Patterns in an error's body, and the verdict on them, where ccxt's class misleads.
    verdicts: ClassVar[Mapping[str, str]] = {}
    sandbox_hosts: ClassVar[tuple[str, ...]] = ()
    #: Production domains that ccxt's URLs do not show.
    other_domains: ClassVar[tuple[str, ...]] = ()
    client_id_param: ClassVar[str] = "clientOrderId"
    candles_per_page: ClassVar[int] = 100
    book_levels: ClassVar[int | None] = 100

    def __init__(self, client: Any) -> None:
        self.client = client

    @classmethod
    def lacks(cls, client: Any, trading: bool) -> list[str]:
        """What is needed and missing, by ccxt's description of the exchange."""
        return []

    @classmethod
    def enter_sandbox(cls, client: Any) -> bool:
        """Switch over, and say whether requests now really go to a sandbox."""
        return False

    @property
    def last_reply(self) -> Any:
        """This thread's, as it came: for cursors, which ccxt drops, and for its shape."""
        return self.client.wire.call.reply

    def check_account(self, symbols: list[str]) -> dict[str, Decimal]:
        """Raise `SetupError` if its settings rule out trading. Returns each symbol's leverage."""
        return {}

    def fetch_markets(self) -> Iterable[Json]:
        markets: list[Json] = self.client.fetch_markets()
        return markets

    def has_bulk_quotes(self) -> bool:
        """If not, each quote is the top of an order book."""
        return True

    def fetch_quotes(self, symbols: list[str]) -> Mapping[str, Json]:
        tickers: dict[str, Json] = self.client.fetch_tickers(symbols)
        return tickers

    def fetch_book(self, symbol: str) -> Any:
        return self.client.fetch_order_book(symbol, self.book_levels)

    def fetch_candles(self, symbol: str, timeframe: str, since_ms: int, count: int) -> Any:
        return self.client.fetch_ohlcv(symbol, timeframe, since_ms, count)

    def fetch_balance(self) -> Any:
        return self.client.fetch_balance()

    def fetch_positions(self, symbols: list[str]) -> dict[str, Decimal]:
        return {}

    def fetch_funding(self, symbol: str, since_ms: int) -> list[Json]:
        return []

    def create(self, order: OrderRequest, amount: Decimal) -> Any:
        """`amount` is in contracts, where there are any."""
        params: Json = {self.client_id_param: order.client_id, **self.order_params()}
        params |= {"postOnly": True} if order.post_only else {"timeInForce": "IOC"}
        if order.reduce_only and self.perpetual:  # on spot it means other things
            params["reduceOnly"] = True
        terms = order.side, f"{amount:f}", f"{order.price:f}"
        return self.client.create_order(order.symbol, "limit", *terms, params)

    def order_params(self) -> Json:
        return {}

    def fills_in(self, reply: Json) -> list[Json]:
        """Those in the reply to an order, if they have the ids that a look-up would give."""
        return []

    def find(self, order: OrderRequest) -> Any:
        """`None`, or ccxt's `OrderNotFound`, only on a clear answer."""
        return self.client.fetch_order(None, order.symbol, {"clientOrderId": order.client_id})

    @abstractmethod
    def fetch_fills(self, order: OrderRequest, found: Json) -> list[Json]:
        """They may include other orders' fills, and repeats."""

    def cancel(self, order: OrderRequest) -> None:
        self.client.cancel_order(None, order.symbol, {"clientOrderId": order.client_id})

    def cancel_by_exchange_id(self, order: OrderRequest) -> None:
        if (found := self.find(order)) and found["status"] not in ENDED:
            self.client.cancel_order(found["id"], order.symbol)

    def is_ours(self, found: Json, order: OrderRequest) -> bool:
        """Some exchanges add a prefix to the id, or write it as a UUID."""
        return order.client_id in (found["clientOrderId"] or "").replace("-", "").lower()

    def pick(self, candidates: Iterable[Json], order: OrderRequest) -> Json | None:
        return next((found for found in candidates if self.is_ours(found, order)), None)

    def old_span(self, order: OrderRequest) -> Json:
        """For endpoints that search only the last seven days unless given a span."""
        start = earliest_ms(order)
        is_old = self.client.milliseconds() - start >= WEEK_MS
        return {"startTime": start, "endTime": start + WEEK_MS - 1} if is_old else {}


def earliest_ms(order: OrderRequest) -> int:
    return to_ms(order.created - CLOCK_SLACK)


def expect(listing: object, kind: type) -> None:
    """ccxt reads a reply without its list as an empty list, which would mean "not found"."""
    if not isinstance(listing, kind):
        raise Unavailable("the exchange's reply held no list of orders")


def paged(fetch: Callable[[Any], tuple[list[Json], Any]], cursor: Any = None) -> list[Json]:
    """`fetch(cursor)` gives a page and the next cursor, which is empty after the last page."""
    rows: list[Json] = []
    for _ in range(MOST_PAGES):
        page, following = fetch(cursor)
        rows += page
        if not following:
            return rows
        if following == cursor:
            break
        cursor = following
    raise Unavailable("the exchange's pages did not come to an end")
