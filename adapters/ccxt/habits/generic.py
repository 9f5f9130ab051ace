"""How to ask an exchange for things through ccxt's unified methods, and what may differ."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import timedelta
from decimal import Decimal
from typing import Any, ClassVar

from adapters.ccxt.pacing import Allowance
from adapters.ccxt.reading import Json
from adapters.ccxt.wire import DEFAULT_PAUSE_S
from adapters.clock import to_ms
from adapters.errors import Unavailable
from adapters.records import OrderRequest

#: How much earlier than its `created` an order may be stamped, if our clock was off.
CLOCK_SLACK = timedelta(minutes=10)
MOST_PAGES = 200


class Habits:
    perpetual: ClassVar[bool] = False
    #: ccxt's options: above all, to keep it to the endpoints of one market type.
    options: ClassVar[Json] = {}
    #: Text keeps every digit. With `Decimal`, ccxt loses fees and fills that it parses twice.
    number_type: ClassVar[type] = str
    needs_currencies: ClassVar[bool] = False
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
    def check_support(cls, client: Any, trading: bool) -> None:
        """Raise `SetupError` if ccxt's description of the exchange shows a lack."""

    @classmethod
    def enter_sandbox(cls, client: Any) -> bool:
        """Switch over, and say whether requests now really go to a sandbox."""
        return False

    def check_account(self, symbols: Sequence[str]) -> None:
        """Raise `SetupError` if the account is set up in a way that cannot be traded."""

    def fetch_markets(self) -> Iterable[Json]:
        markets: list[Json] = self.client.fetch_markets()
        return markets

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

    def fetch_leverage(self, symbols: list[str]) -> dict[str, Decimal]:
        return {}

    def fetch_funding(self, symbol: str, since_ms: int) -> list[Json]:
        return []

    def create(self, order: OrderRequest, amount: Decimal) -> Any:
        """`amount` is in contracts, where there are any."""
        params: Json = {self.client_id_param: order.client_id}
        params |= {"postOnly": True} if order.post_only else {"timeInForce": "IOC"}
        if order.reduce_only and self.perpetual:  # on spot it means other things
            params["reduceOnly"] = True
        terms = order.side, f"{amount:f}", f"{order.price:f}"
        return self.client.create_order(order.symbol, "limit", *terms, params)

    def fills_in(self, reply: Json) -> list[Json]:
        """Those in the reply to an order, if they have the ids that a look-up would give."""
        return []

    def find(self, order: OrderRequest) -> Any:
        """`None`, or ccxt's `OrderNotFound`, only on a clear answer."""
        return self.client.fetch_order(None, order.symbol, {"clientOrderId": order.client_id})

    def fetch_fills(self, order: OrderRequest, found: Json) -> list[Json]:
        """They may include other orders' fills, and repeats."""
        raise NotImplementedError

    def cancel(self, order: OrderRequest) -> None:
        self.client.cancel_order(None, order.symbol, {"clientOrderId": order.client_id})

    def cancel_by_exchange_id(self, order: OrderRequest) -> None:
        found = self.find(order)
        if found and self.is_ours(found, order) and found["status"] not in ("closed", "canceled"):
            self.client.cancel_order(found["id"], order.symbol)

    def is_ours(self, found: Json, order: OrderRequest) -> bool:
        """Some exchanges add a prefix to the id, or write it as a UUID."""
        return order.client_id in (found["clientOrderId"] or "").replace("-", "").lower()

    def pick(self, candidates: Iterable[Json], order: OrderRequest) -> Json | None:
        return next((found for found in candidates if self.is_ours(found, order)), None)


def earliest_ms(order: OrderRequest) -> int:
    return to_ms(order.created - CLOCK_SLACK)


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


class Unfamiliar(Habits):
    pass
