"""Bybit. An order is found through two lists, and a part-filled one may be called closed."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any, ClassVar
from urllib.parse import urlsplit

from adapters.ccxt.pacing import Allowance
from adapters.ccxt.parsing import Json, number, read_leverage
from adapters.ccxt.quirks.generic import WEEK_MS, Quirks, expect, paged
from adapters.ccxt.quirks.perpetual import Perpetual
from adapters.records import OrderRequest

PAGE = 100


class Bybit(Quirks):
    options: ClassVar[Json] = {"fetchMarkets": {"types": ["spot"]}, "defaultType": "spot"}
    requests = Allowance(200, per_s=1)  # 40 reads a second, of the 50 allowed
    orders = Allowance(18, per_s=1)  # of 20
    pauses_s: ClassVar[dict[int, float]] = {**Quirks.pauses_s, 403: 600}  # an IP ban
    receive_window_s = 5
    verdicts: ClassVar[dict[str, str]] = {
        # Timeouts and duplicate ids, some of which ccxt calls invalid orders.
        r'"retCode":\s*(10000|10014|10016|110072|170007|170141|170146)\b': "unclear",
        r'"retCode":\s*(110008|110010|170139|170142)\b': "not_found",  # too late to cancel
        r'"retCode":\s*(110074|170121|170151|170157)\b': "market_closed",
        r'"retCode":\s*170218\b': "would_cross",
    }
    sandbox_hosts = ("api-testnet.bybit.com", "api-demo.bybit.com", "api-testnet.manepa.jp")
    candles_per_page = 1000
    book_levels = 50

    @classmethod
    def enter_sandbox(cls, client: Any) -> bool:
        client.set_sandbox_mode(True)
        url = client.implode_hostname(client.urls["api"]["private"])
        return urlsplit(url).hostname in cls.sandbox_hosts

    def fetch_candles(self, symbol: str, timeframe: str, since_ms: int, count: int) -> Any:
        """Bybit fills a page from its end, so the end is given."""
        until = since_ms + count * self.client.parse_timeframe(timeframe) * 1000 - 1
        return self.client.fetch_ohlcv(symbol, timeframe, since_ms, count, {"until": until})

    def find(self, order: OrderRequest) -> Json | None:
        """The list of open orders also has the latest finished ones; history lags behind it."""
        own = {"orderLinkId": order.client_id}
        for fetch, params in (
            (self.client.fetch_open_orders, own),
            (self.client.fetch_canceled_and_closed_orders, own | self.old_span(order)),
        ):
            if found := self.pick(fetch(order.symbol, None, None, params), order):
                return found
            expect(self.last_reply["result"].get("list"), list)
        return None

    def fetch_fills(self, order: OrderRequest, found: Json) -> list[Json]:
        own = {"orderId": found["id"], **self.old_span(order)}
        trades = self.executions(self.client.fetch_my_trades, order.symbol, own)
        for trade in trades:  # ccxt guesses the fee's currency, though the reply may name it
            if currency := trade["info"].get("feeCurrency"):
                code = self.client.safe_currency_code(currency)
                trade["fees"] = [{"cost": trade["info"]["execFee"], "currency": code}]
        return trades

    def cancel(self, order: OrderRequest) -> None:
        self.client.cancel_order(None, order.symbol, {"orderLinkId": order.client_id})

    def executions(self, fetch: Callable[..., list[Json]], symbol: str, params: Json) -> list[Json]:
        def fetch_page(cursor: str | None) -> tuple[list[Json], str | None]:
            place = {"limit": PAGE} | ({"cursor": cursor} if cursor else {})
            page = fetch(symbol, None, None, params | place)
            return page, self.last_reply["result"].get("nextPageCursor") if page else None

        return paged(fetch_page)


class BybitLinear(Perpetual, Bybit):
    options: ClassVar[Json] = {"fetchMarkets": {"types": ["linear"]}, "defaultType": "swap"}
    orders = Allowance(9, per_s=1)  # of 10
    position_mode_setting = "Trading preferences > Position Mode"

    def check_account(self, symbols: list[str]) -> dict[str, Decimal]:
        """The mode is set for each market, and shows in its position even when that is flat."""
        positions = {symbol: self.client.fetch_position(symbol) for symbol in symbols}
        if any(position["hedged"] for position in positions.values()):
            raise self.hedge_mode_error()
        return read_leverage(positions, "leverage")

    def list_positions(self, symbols: list[str]) -> list[Json]:
        coins = {self.client.markets[symbol]["settleId"] for symbol in symbols}
        fetch = self.client.fetch_positions
        return [position for coin in coins for position in fetch(None, {"settleCoin": coin})]

    def fetch_funding(self, symbol: str, since_ms: int) -> list[Json]:
        """A week at a time. Bybit books funding as a fee, so what is paid is positive."""
        payments = []
        for start in range(since_ms, self.client.milliseconds() + 1, WEEK_MS):
            week = {"startTime": start, "endTime": start + WEEK_MS - 1}
            payments += self.executions(self.client.fetch_funding_history, symbol, week)
        return [paid | {"amount": -number(paid["info"]["execFee"])} for paid in payments]
