"""How to ask an exchange for things through ccxt's unified methods, and what may differ."""

from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, ClassVar, TypeVar

from adapters.ccxt.failures import Rejection
from adapters.ccxt.optional import OptionalLookUps
from adapters.ccxt.options import Options
from adapters.ccxt.pacing import Allowance, Limit
from adapters.ccxt.parsing import ENDED, Fees, Json, number, read_market
from adapters.ccxt.review import Places, Reviews
from adapters.ccxt.wire import DEFAULT_PAUSE_S, Endpoint
from adapters.clock import to_ms
from adapters.errors import OrderRefused
from adapters.records import ZERO, Market, OrderRequest, PriceBand, Quote

T = TypeVar("T")
Refusals = Mapping[str, OrderRefused]

#: How much earlier than its `created` an order may be stamped, if our clock was off.
CLOCK_SLACK = timedelta(minutes=10)
MOST_REMEMBERED = 500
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
    #: How many orders `create_many` takes.
    batch_size: ClassVar[int] = 1
    #: Fewer orders than this go one by one.
    least_batched: ClassVar[int] = 2
    #: The silence that an HTTP status asks for when it has no Retry-After.
    pauses_s: ClassVar[Mapping[int, float]] = {429: DEFAULT_PAUSE_S, 418: 120}
    #: How long after it was signed the exchange may still accept a request.
    receive_window_s: ClassVar[float] = 120
    #: Patterns in an error's body, and the verdict on them, where ccxt's class misleads.
    verdicts: ClassVar[Mapping[str, str]] = {}
    #: Patterns in an error's body, and what the user can do about them.
    mends: ClassVar[Mapping[str, str]] = {}
    sandbox_hosts: ClassVar[tuple[str, ...]] = ()
    #: Where a header, and not the host, selects the sandbox.
    sandbox_headers: ClassVar[Mapping[str, str]] = {}
    #: If `find_many` fails, `find` would cost too much to be tried for each order.
    has_scarce_look_ups: ClassVar[bool] = False
    has_band_endpoint: ClassVar[bool] = False
    client_id_param: ClassVar[str] = "clientOrderId"
    candles_per_page: ClassVar[int] = 100
    book_levels: ClassVar[int | None] = 100

    def __init__(self, client: Any) -> None:
        self.client = client
        self.optional = OptionalLookUps(client, self.verdicts, self.mends)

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

    def limits(self, options: Options) -> Mapping[str, Limit]:
        """The rate limits, by the names that `costs` gives their counters."""
        ccxts_own = Allowance(max(1000 / self.client.rateLimit, 1), per_s=1)
        return {"requests": self.requests or ccxts_own, "orders": self.orders}

    def costs(self, endpoint: Endpoint) -> Mapping[str, float]:
        return {"requests": endpoint.cost, "orders": endpoint.orders}

    def seconds_for(self, **costs: float) -> float:
        """In how long the counters allow this much, time after time."""
        limits: Mapping[str, Limit] = self.client.wire.pacer.limits
        return max(cost / limits[name].rate for name, cost in costs.items())

    def signing_secret(self, secret: str) -> str:
        """In the form that ccxt signs with."""
        return secret

    def pause_s(self, status: int, body: str) -> float | None:
        """The silence that a reply asks for, when it has no Retry-After."""
        return self.pauses_s.get(status)

    def orders_at_once(self) -> int:
        """How many the engine should hand over together."""
        in_batches = min(self.batch_size * self.concurrency, int(self.orders.amount))
        return in_batches if self.batch_size > 1 else 1

    def shortest_tick_s(self, assets: int, maker: bool) -> float:
        return assets / self.orders.rate

    def reviews(self, markets: list[Json]) -> Reviews:
        """By subject, as "The key's permissions". One that raises is "not checked"."""
        return {}

    def other_places(self) -> Places:
        """By name, as "Earn": how to read what lies there, by currency."""
        return {}

    def fetch_fees(self, markets: list[Json]) -> Mapping[str, Fees]:
        """The account's own, by symbol, in a few requests however many markets there are."""
        return {}

    def fetch_delistings(self) -> Mapping[str, datetime]:
        """By the exchange's id of the market, where it takes a private request to know."""
        return {}

    def listed_band(self, market: Json, quote: Quote) -> PriceBand | None:
        """As far as the market's rules tell it, without a request."""
        return None

    def fetch_band(self, market: Json) -> PriceBand | None:
        """Asked only if `has_band_endpoint`."""
        return None

    def check_account(self, symbols: list[str]) -> dict[str, Decimal]:
        """Raise `SetupError` if its settings rule out trading. Returns each symbol's leverage."""
        return {}

    def fetch_time_ms(self) -> int:
        return int(self.client.fetch_time())

    def fetch_markets(self) -> Iterable[Json]:
        markets: list[Json] = self.client.fetch_markets()
        return markets

    def fetch_some_markets(self, symbols: list[str]) -> Iterable[Json] | None:
        """Those of these that are listed. `None` where only the whole listing can be had."""
        return None

    def read_market(self, market: Json) -> Market | None:
        return read_market(market)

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

    def fetch_all_positions(self) -> dict[str, Decimal]:
        return {}

    def fetch_funding(self, symbol: str, since_ms: int) -> list[Json]:
        return []

    def withheld(self, orders: Sequence[OrderRequest]) -> AbstractContextManager[Refusals]:
        """Held while the orders are sent. It gives those that must not be, by client id."""
        return nullcontext({})

    def create(self, order: OrderRequest, amount: Decimal) -> Any:
        """`amount` is in contracts, where there are any."""
        return self.client.create_order(*self.order_arguments(order, amount))

    def send_test(self, order: OrderRequest, as_a_test: Json) -> None:
        """`as_a_test` holds the parameters that keep an order from the matching engine."""
        *terms, params = self.order_arguments(order, order.quantity)
        self.client.create_order(*terms, params | as_a_test)

    def create_many(
        self, amounts: Mapping[OrderRequest, Decimal]
    ) -> Mapping[str, Json | Rejection]:
        """In one request. By client id; an order left out is unknown.

        An exception stands for the whole batch, so one order's error must not be raised.
        """
        raise NotImplementedError

    def order_arguments(self, order: OrderRequest, amount: Decimal) -> tuple[Any, ...]:
        """For ccxt's `create_order`, and its `create_order_request`."""
        params: Json = {self.client_id_param: order.client_id, **self.order_params()}
        params |= {"postOnly": True} if order.post_only else {"timeInForce": "IOC"}
        if order.reduce_only and self.perpetual:  # on spot it means other things
            params["reduceOnly"] = True
        return order.symbol, "limit", order.side, f"{amount:f}", f"{order.price:f}", params

    def note_refusal(self, refusal: OrderRefused) -> None:  # noqa: B027
        """It may show that what is known of the account is out of date."""

    def order_params(self) -> Json:
        return {}

    def fills_in(self, reply: Json) -> list[Json]:
        """Those in the reply to an order, if they have the ids that a look-up would give."""
        return []

    def find(self, order: OrderRequest) -> Any:
        """`None`, or ccxt's `OrderNotFound`, only on a clear answer."""
        return self.client.fetch_order(None, order.symbol, {"clientOrderId": order.client_id})

    def find_many(self, orders: Sequence[OrderRequest]) -> Mapping[str, Json | None]:
        """By client id, and `None` only on a clear answer. One left out is asked for by `find`."""
        return {}

    def fetch_fills_of_many(self, found: Mapping[OrderRequest, Json]) -> list[Json]:
        """An order whose fills fall short here is asked for by `fetch_fills`."""
        return []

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

    def by_currency(self, amounts: Iterable[tuple[str, object]]) -> dict[str, Decimal]:
        """Added up under ccxt's name for each of the exchange's currencies."""
        totals: dict[str, Decimal] = {}
        for currency, amount in amounts:
            code = self.client.safe_currency_code(currency)
            totals[code] = totals.get(code, ZERO) + number(amount)
        return totals

    def old_span(self, order: OrderRequest) -> Json:
        """For endpoints that search only the last seven days unless given a span."""
        start = earliest_ms(order)
        is_old = self.client.milliseconds() - start >= WEEK_MS
        return {"startTime": start, "endTime": start + WEEK_MS - 1} if is_old else {}


class Recent(OrderedDict[str, T]):
    """What is known of the latest orders, by client id. It only saves requests."""

    def __setitem__(self, client_id: str, known: T) -> None:
        super().__setitem__(client_id, known)
        if len(self) > MOST_REMEMBERED:
            self.popitem(last=False)


def earliest_ms(order: OrderRequest) -> int:
    return to_ms(order.created - CLOCK_SLACK)
