"""The exchange protocol, served by ccxt."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, Self

from pydantic import Field

from adapters.candles import Candles
from adapters.ccxt import candle_pages, parsing
from adapters.ccxt.api import Api, Failed
from adapters.ccxt.client import make_client
from adapters.ccxt.pacing import Silenced
from adapters.ccxt.parsing import Json
from adapters.ccxt.quirks import quirks_for
from adapters.ccxt.quirks.generic import Quirks
from adapters.clock import EPOCH, to_ms
from adapters.errors import OrderRefused
from adapters.exchange import Connection, Exchange
from adapters.records import Account, Funding, Market, OrderBook, OrderReport, OrderRequest, Quote

#: How far an exchange's reads may trail its matching engine.
READ_LAG = timedelta(seconds=20)
#: The position mode and the leverage can cost a request for each symbol.
SETTINGS_KEPT = timedelta(minutes=10)


class CcxtExchange(Exchange):
    description = "Binance, OKX, Bybit, Kraken, Coinbase, KuCoin and others, through ccxt"

    class Options(Exchange.Options):
        timeout_s: float = Field(10, gt=0, le=120)
        rate_limit: bool = True  # if off, requests are not paced; Retry-After is still obeyed

    def __init__(self, client: Any, quirks: Quirks, connection: Connection) -> None:
        self.client = client
        self.concurrency = quirks.concurrency
        self.visibility_lag = timedelta(seconds=quirks.receive_window_s) + READ_LAG
        self._quirks, self._clock, self._symbols = quirks, connection.clock, connection.symbols
        self._api = Api(client, quirks, connection.clock, connection.mode != "public")
        self._leverage: dict[str, Decimal] = {}
        self._checked_at = EPOCH

    @classmethod
    def connect(cls, connection: Connection, options: Options | None = None) -> Self:
        """Sends nothing."""
        options = options or cls.Options()
        quirks = quirks_for(connection.exchange_id, connection.symbols)
        client = make_client(connection, quirks, options.timeout_s, options.rate_limit)
        return cls(client, quirks(client), connection)

    def time(self) -> datetime:
        return self._api.time()

    def markets(self, symbols: Sequence[str]) -> dict[str, Market]:
        listed = self._api.load_markets(afresh=True)
        markets = (parsing.read_market(listed[symbol]) for symbol in self._listed(symbols))
        return {market.symbol: market for market in markets if market}

    def quotes(self, symbols: Sequence[str]) -> dict[str, Quote]:
        try:
            return self._quotes(symbols)
        except Failed as failed:
            if failed.verdict != "market_closed":
                raise
        self._api.load_markets(afresh=True)  # one delisted symbol fails the whole request
        return self._quotes(symbols)

    def order_book(self, symbol: str) -> OrderBook:
        market, fetch = self._api.market(symbol), self._quirks.fetch_book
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
        ask, quirks = self._api.ask_privately, self._quirks
        balances = ask(lambda: parsing.read_balances(quirks.fetch_balance()))
        symbols, now = self._listed(self._symbols), self._clock.now()
        if abs(now - self._checked_at) >= SETTINGS_KEPT:
            self._leverage, self._checked_at = ask(lambda: quirks.check_account(symbols)), now
        positions = ask(lambda: quirks.fetch_positions(symbols)) if symbols else {}
        return Account(balances, positions, self._leverage)

    def place(self, order: OrderRequest) -> OrderReport:
        self._api.require_keys()
        market = self._market_for(order)
        amount = order.quantity / parsing.contract_size(market)

        def send() -> OrderReport:
            reply = self._quirks.create(order, amount)
            return parsing.read_report(
                reply, self._quirks.fills_in(reply), market, self._clock.now()
            )

        return self._api.send(order, send)

    def look_up(self, order: OrderRequest) -> OrderReport | None:
        ask, quirks = self._api.ask_privately, self._quirks
        market = self._api.market(order.symbol)
        try:
            found = ask(lambda: quirks.find(order))
        except Failed as failed:
            if failed.verdict != "not_found":
                raise
            return None
        if found is None:
            return None
        return ask(lambda: self._report(order, found, market))

    def cancel(self, order: OrderRequest) -> None:
        try:
            self._api.ask_privately(lambda: self._quirks.cancel(order))
        except Failed as failed:
            if failed.verdict != "not_found":
                raise

    def funding(self, symbol: str, since: datetime) -> list[Funding]:
        def fetch() -> list[Funding]:
            rows = self._quirks.fetch_funding(symbol, to_ms(since))
            return [parsing.read_funding(row, symbol) for row in rows]

        if not (self._quirks.perpetual and self._listed([symbol])):
            return []
        return sorted(self._api.ask_privately(fetch), key=lambda paid: paid.time)

    def close(self) -> None:
        self.client.close()

    def _listed(self, symbols: Sequence[str]) -> list[str]:
        listed = self._api.load_markets()
        return [symbol for symbol in dict.fromkeys(symbols) if symbol in listed]

    def _quotes(self, symbols: Sequence[str]) -> dict[str, Quote]:
        if not (wanted := self._listed(symbols)):
            return {}
        if not self._quirks.has_bulk_quotes():
            with ThreadPoolExecutor(self.concurrency) as pool:
                return dict(zip(wanted, pool.map(self._top_of_book, wanted), strict=True))

        def fetch() -> dict[str, Quote]:
            tickers, now = self._quirks.fetch_quotes(wanted), self._clock.now()
            return {s: parsing.read_quote(tickers[s], now) for s in wanted if s in tickers}

        return self._api.ask(fetch)

    def _top_of_book(self, symbol: str) -> Quote:
        fetch, now = self._quirks.fetch_book, self._clock.now
        return self._api.ask(lambda: parsing.read_top_of_book(fetch(symbol), now()))

    def _market_for(self, order: OrderRequest) -> Json:
        """Steps are checked here, because ccxt would round: a price even past its limit."""
        try:
            market = self._api.load_markets().get(order.symbol)
        except Silenced as silenced:
            raise OrderRefused("rate_limited", str(silenced)) from None
        if market is None or (rules := parsing.read_market(market)) is None:
            raise OrderRefused("market_closed", f"{self.client.id} does not list {order.symbol}")
        if order.quantity <= 0 or order.quantity % rules.lot:
            raise OrderRefused("invalid_order", f"the quantity is no multiple of {rules.lot:f}")
        if order.price <= 0 or order.price % rules.tick:
            raise OrderRefused("invalid_order", f"the price is no multiple of {rules.tick:f}")
        return market

    def _report(self, order: OrderRequest, found: Json, market: Json) -> OrderReport:
        if not self._quirks.is_ours(found, order):
            raise Failed("unclear", "the exchange answered a look-up with another order, or none")
        untouched = found["filled"] is not None and not parsing.number(found["filled"])
        trades = [] if untouched else self._quirks.fetch_fills(order, found)
        own = [trade for trade in trades if str(trade["order"]) == str(found["id"])]
        return parsing.read_report(found, own, market, self._clock.now())
