"""The exchange protocol, served by ccxt."""

from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any, Self, TypeVar

from adapters.candles import Candles
from adapters.ccxt import candle_pages, parsing
from adapters.ccxt.api import Api
from adapters.ccxt.bands import Bands
from adapters.ccxt.client import make_client
from adapters.ccxt.failures import Failed
from adapters.ccxt.finding import Finder
from adapters.ccxt.listing import Listing
from adapters.ccxt.options import Options
from adapters.ccxt.placing import Placer
from adapters.ccxt.quirks import quirks_for
from adapters.ccxt.quirks.generic import Quirks
from adapters.ccxt.review import not_checked, review
from adapters.ccxt.wire import Wire
from adapters.clock import EPOCH, to_ms
from adapters.errors import SetupError, Unavailable
from adapters.exchange import Connection, Exchange
from adapters.parallel import each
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

T = TypeVar("T")

#: How far an exchange's reads may trail its matching engine.
READ_LAG = timedelta(seconds=20)
#: The position mode and the leverage can cost a request for each symbol.
SETTINGS_KEPT = timedelta(minutes=10)


class CcxtExchange(Exchange):
    description = "Binance, OKX, Bybit, Kraken, Coinbase, KuCoin and others, through ccxt"

    Options = Options

    def __init__(self, client: Any, quirks: Quirks, connection: Connection) -> None:
        self.client = client
        self.concurrency = quirks.concurrency
        self.batch_size = quirks.orders_at_once()
        self.visibility_lag = timedelta(seconds=quirks.receive_window_s) + READ_LAG
        self._quirks, self._clock, self._symbols = quirks, connection.clock, connection.symbols
        self._wire: Wire = client.wire
        self._api = Api(quirks, has_keys=connection.mode != "public")
        self._listing = Listing(self._api, quirks, connection.symbols)
        self._bands = Bands(quirks, connection.clock)
        self._placer = Placer(self._api, quirks, self._listing, self._bands)
        self._finder = Finder(self._api, quirks, self._listing)
        self._leverage: dict[str, Decimal] = {}
        self._checked_at = EPOCH

    @classmethod
    def connect(cls, connection: Connection, options: Any = None) -> Self:
        """Sends nothing."""
        kind = quirks_for(connection.exchange_id, connection.symbols, connection.perpetuals)
        quirks = make_client(connection, kind, options or cls.Options())
        return cls(quirks.client, quirks, connection)

    def time(self) -> datetime:
        return self._api.time()

    def markets(self, symbols: Sequence[str]) -> dict[str, Market]:
        return self._listing.rules(symbols)

    def all_markets(self) -> dict[str, Market]:
        return self._listing.all_rules()

    def quotes(self, symbols: Sequence[str]) -> dict[str, Quote]:
        try:
            return self._quotes(symbols)
        except Failed as failed:
            if failed.verdict != "market_closed":
                raise
        self._listing.among(symbols, afresh=True)  # one delisted symbol fails the whole request
        return self._quotes(symbols)

    def order_book(self, symbol: str) -> OrderBook:
        market, fetch = self._listing.market(symbol), self._quirks.fetch_book
        return self._api.ask(lambda: parsing.read_book(fetch(symbol), market))

    def candles(self, symbol: str, bar: timedelta, since: datetime, until: datetime) -> Candles:
        timeframe, length = candle_pages.timeframe_for(self.client, bar)
        if not self._listed([symbol]):
            return Candles.from_rows(bar, [])

        def fetch_page(first_ms: int, count: int) -> Any:
            fetch = self._quirks.fetch_candles
            return self._api.ask(lambda: fetch(symbol, timeframe, first_ms, count))

        span = to_ms(since), min(to_ms(until), self.client.milliseconds())
        candles = candle_pages.download(fetch_page, length, self._quirks.candles_per_page, *span)
        return candles.resampled(bar).between(*span)

    def account(self) -> Account:
        ask, quirks = self._ask_privately, self._quirks
        balances = ask(lambda: parsing.read_balances(quirks.fetch_balance()))
        symbols, now = self._listed(self._symbols), self._clock.now()
        if abs(now - self._checked_at) >= SETTINGS_KEPT:
            self._leverage, self._checked_at = ask(lambda: quirks.check_account(symbols)), now
        positions = ask(lambda: quirks.fetch_positions(symbols)) if symbols else {}
        return Account(balances, positions, self._leverage)

    def all_positions(self) -> dict[str, Decimal]:
        return self._ask_privately(self._quirks.fetch_all_positions)

    def review_account(self) -> AccountReview:
        if not self._api.has_keys:
            return AccountReview()
        try:
            listed = self._listing.among(self._symbols)
        except (Unavailable, SetupError) as error:
            return AccountReview((not_checked("The account", error),))
        fees = self._listing.fees(listed) if listed else {}
        return review(self._quirks, list(listed.values()), fees)

    def price_bands(self, quotes: Mapping[str, Quote]) -> dict[str, PriceBand]:
        return self._bands.of(self._listing.among(list(quotes)), quotes)

    def place(self, order: OrderRequest) -> OrderReport:
        if isinstance(outcome := self._placer.place([order])[0], Exception):
            raise outcome
        return outcome

    def place_many(self, orders: Sequence[OrderRequest]) -> list[OrderReport | Exception]:
        if _is_replaced(self.place):
            return super().place_many(orders)
        return self._placer.place(orders)

    def look_up(self, order: OrderRequest) -> OrderReport | None:
        return self._finder.look_up(order)

    def look_up_many(self, orders: Sequence[OrderRequest]) -> list[OrderReport | Exception | None]:
        if _is_replaced(self.look_up):
            return super().look_up_many(orders)
        return self._finder.look_up_many(orders)

    def cancel(self, order: OrderRequest) -> None:
        try:
            self._ask_privately(lambda: self._quirks.cancel(order), order.symbol)
        except Failed as failed:
            if failed.verdict != "not_found":
                raise

    def funding(self, symbol: str, since: datetime) -> list[Funding]:
        def fetch() -> list[Funding]:
            rows = self._quirks.fetch_funding(symbol, to_ms(since))
            return [parsing.read_funding(row, symbol) for row in rows]

        if not (self._quirks.perpetual and self._listed([symbol])):
            return []
        return sorted(self._ask_privately(fetch), key=lambda paid: paid.time)

    def shortest_tick(self, assets: int, maker: bool) -> timedelta:
        is_paced = self._wire.pacer.paced
        return timedelta(seconds=self._quirks.shortest_tick_s(assets, maker) if is_paced else 0)

    def silent_until(self) -> datetime | None:
        pacer = self._wire.pacer
        return datetime.fromtimestamp(pacer.silent_until, UTC) if pacer.silence_left_s() else None

    def stay_silent(self, until: datetime) -> None:
        if (left_s := (until - self._clock.now()).total_seconds()) > 0:
            self._wire.pacer.stay_silent(left_s)

    def is_busy(self) -> bool:
        return self._wire.is_busy()

    def close(self) -> None:
        self.client.close()

    def _ask_privately(self, question: Callable[[], T], *symbols: str) -> T:
        self._api.require_keys()
        self._listing.among(symbols)
        return self._api.ask(question)

    def _listed(self, symbols: Sequence[str]) -> list[str]:
        return list(self._listing.among(symbols))

    def _quotes(self, symbols: Sequence[str]) -> dict[str, Quote]:
        if not (wanted := self._listed(symbols)):
            return {}
        if not self._quirks.has_bulk_quotes():
            return dict(zip(wanted, each(self._top_of_book, wanted, self.concurrency), strict=True))

        def fetch() -> dict[str, Quote]:
            tickers, now = self._quirks.fetch_quotes(wanted), self._clock.now()
            return {s: parsing.read_quote(tickers[s], now) for s in wanted if s in tickers}

        return self._api.ask(fetch)

    def _top_of_book(self, symbol: str) -> Quote:
        fetch, now = self._quirks.fetch_book, self._clock.now
        return self._api.ask(lambda: parsing.read_top_of_book(fetch(symbol), now()))


def _is_replaced(method: Callable[..., Any]) -> bool:
    """A subclass that changes how one order is handled means it for every order."""
    return getattr(method, "__func__", None) not in _UNCHANGED


_UNCHANGED = CcxtExchange.place, CcxtExchange.look_up
