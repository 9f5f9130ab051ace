"""The exchange protocol, served by ccxt."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, Self

from pydantic import Field

from adapters.candles import Candles
from adapters.ccxt import history, reading
from adapters.ccxt.client import make_client
from adapters.ccxt.habits import habits_for
from adapters.ccxt.habits.generic import Habits
from adapters.ccxt.pacing import Silenced
from adapters.ccxt.reading import Json
from adapters.ccxt.session import Failed, Session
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

    def __init__(self, client: Any, habits: Habits, connection: Connection) -> None:
        self.client = client
        self.concurrency = habits.concurrency
        self.visibility_lag = timedelta(seconds=habits.receive_window_s) + READ_LAG
        self._habits, self._clock, self._symbols = habits, connection.clock, connection.symbols
        self._session = Session(client, habits, connection.clock, connection.mode != "public")
        self._leverage: dict[str, Decimal] = {}
        self._checked_at = EPOCH

    @classmethod
    def connect(cls, connection: Connection, options: Options | None = None) -> Self:
        """Sends nothing."""
        options = options or cls.Options()
        habits = habits_for(connection.exchange_id, connection.symbols)
        client = make_client(connection, habits, options.timeout_s, options.rate_limit)
        return cls(client, habits(client), connection)

    def time(self) -> datetime:
        return self._session.time()

    def markets(self, symbols: Sequence[str]) -> dict[str, Market]:
        listed = self._session.load_markets(afresh=True)
        markets = (reading.read_market(listed[symbol]) for symbol in self._listed(symbols))
        return {market.symbol: market for market in markets if market}

    def quotes(self, symbols: Sequence[str]) -> dict[str, Quote]:
        try:
            return self._quotes(symbols)
        except Failed as failed:
            if failed.verdict != "market_closed":
                raise
        self._session.load_markets(afresh=True)  # one delisted symbol fails the whole request
        return self._quotes(symbols)

    def order_book(self, symbol: str) -> OrderBook:
        market, fetch = self._session.market(symbol), self._habits.fetch_book
        return self._session.ask(lambda: reading.read_book(fetch(symbol), market))

    def candles(self, symbol: str, bar: timedelta, since: datetime, until: datetime) -> Candles:
        timeframe, length = history.timeframe_for(self.client, bar)
        if not self._listed([symbol]):
            return Candles.from_rows(bar, [])

        def fetch_page(first_ms: int, count: int) -> Any:
            fetch = self._habits.fetch_candles
            return self._session.ask(lambda: fetch(symbol, timeframe, first_ms, count))

        span = to_ms(since), min(to_ms(until), self.client.milliseconds())
        candles = history.download(fetch_page, length, self._habits.candles_per_page, *span)
        return candles.resampled(bar).between(*span)

    def account(self) -> Account:
        ask, habits = self._session.ask_privately, self._habits
        balances = ask(lambda: reading.read_balances(habits.fetch_balance()))
        symbols, now = self._listed(self._symbols), self._clock.now()
        if abs(now - self._checked_at) >= SETTINGS_KEPT:
            self._leverage, self._checked_at = ask(lambda: habits.check_account(symbols)), now
        positions = ask(lambda: habits.fetch_positions(symbols)) if symbols else {}
        return Account(balances, positions, self._leverage)

    def place(self, order: OrderRequest) -> OrderReport:
        self._session.require_keys()
        market = self._market_for(order)
        amount = order.quantity / reading.contract_size(market)

        def send() -> OrderReport:
            reply = self._habits.create(order, amount)
            return reading.read_report(
                reply, self._habits.fills_in(reply), market, self._clock.now()
            )

        return self._session.send(order, send)

    def look_up(self, order: OrderRequest) -> OrderReport | None:
        ask, habits = self._session.ask_privately, self._habits
        market = self._session.market(order.symbol)
        try:
            found = ask(lambda: habits.find(order))
        except Failed as failed:
            if failed.verdict != "not_found":
                raise
            return None
        if found is None:
            return None
        return ask(lambda: self._report(order, found, market))

    def cancel(self, order: OrderRequest) -> None:
        try:
            self._session.ask_privately(lambda: self._habits.cancel(order))
        except Failed as failed:
            if failed.verdict != "not_found":
                raise

    def funding(self, symbol: str, since: datetime) -> list[Funding]:
        def fetch() -> list[Funding]:
            rows = self._habits.fetch_funding(symbol, to_ms(since))
            return [reading.read_funding(row, symbol) for row in rows]

        if not (self._habits.perpetual and self._listed([symbol])):
            return []
        return sorted(self._session.ask_privately(fetch), key=lambda paid: paid.time)

    def close(self) -> None:
        self.client.close()

    def _listed(self, symbols: Sequence[str]) -> list[str]:
        listed = self._session.load_markets()
        return [symbol for symbol in dict.fromkeys(symbols) if symbol in listed]

    def _quotes(self, symbols: Sequence[str]) -> dict[str, Quote]:
        if not (wanted := self._listed(symbols)):
            return {}
        if not self._habits.has_bulk_quotes():
            with ThreadPoolExecutor(self.concurrency) as pool:
                return dict(zip(wanted, pool.map(self._top_of_book, wanted), strict=True))

        def fetch() -> dict[str, Quote]:
            tickers, now = self._habits.fetch_quotes(wanted), self._clock.now()
            return {s: reading.read_quote(tickers[s], now) for s in wanted if s in tickers}

        return self._session.ask(fetch)

    def _top_of_book(self, symbol: str) -> Quote:
        fetch, now = self._habits.fetch_book, self._clock.now
        return self._session.ask(lambda: reading.read_top_of_book(fetch(symbol), now()))

    def _market_for(self, order: OrderRequest) -> Json:
        """Steps are checked here, because ccxt would round: a price even past its limit."""
        try:
            market = self._session.load_markets().get(order.symbol)
        except Silenced as silenced:
            raise OrderRefused("rate_limited", str(silenced)) from None
        if market is None or (rules := reading.read_market(market)) is None:
            raise OrderRefused("market_closed", f"{self.client.id} does not list {order.symbol}")
        if order.quantity <= 0 or order.quantity % rules.lot:
            raise OrderRefused("invalid_order", f"the quantity is no multiple of {rules.lot:f}")
        if order.price <= 0 or order.price % rules.tick:
            raise OrderRefused("invalid_order", f"the price is no multiple of {rules.tick:f}")
        return market

    def _report(self, order: OrderRequest, found: Json, market: Json) -> OrderReport:
        if not self._habits.is_ours(found, order):
            raise Failed("unclear", "the exchange answered a look-up with another order, or none")
        untouched = found["filled"] is not None and not reading.number(found["filled"])
        trades = [] if untouched else self._habits.fetch_fills(order, found)
        own = [trade for trade in trades if str(trade["order"]) == str(found["id"])]
        return reading.read_report(found, own, market, self._clock.now())
