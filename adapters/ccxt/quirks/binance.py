"""Binance spot and USD-M. A client id is unique only while its order is open."""

from typing import Any, ClassVar
from urllib.parse import urlsplit

from adapters.ccxt.pacing import Allowance
from adapters.ccxt.parsing import Json
from adapters.ccxt.quirks.generic import Quirks, paged
from adapters.ccxt.quirks.perpetual import Perpetual
from adapters.records import OrderRequest

PAGE = 1000


class Binance(Quirks):
    options: ClassVar[Json] = {"fetchMarkets": {"types": ["spot"]}, "fetchMargins": False}
    requests = Allowance(160, per_s=10)  # a weight of 4,800 a minute, of the 6,000 allowed
    orders = Allowance(90, per_s=10)  # of the 100 allowed
    pauses_s: ClassVar[dict[int, float]] = {**Quirks.pauses_s, 403: 60}  # its firewall
    receive_window_s = 10
    verdicts: ClassVar[dict[str, str]] = {
        r'"code":\s*-(1000|1001|1006|1007|1008|1016|4116)\b': "unclear",
        r'"code":\s*-(1021|5028)\b': "clock_skew",
        r'"code":\s*-(1022|2014|2015)\b': "access_denied",
        r'"code":\s*-(1121|1122|4140|4141)\b|Market is closed': "market_closed",
        "cancel restrictions": "unclear",
    }
    sandbox_hosts = ("testnet.binance.vision", "demo-api.binance.com", "demo-fapi.binance.com")
    candles_per_page = PAGE
    error_table: ClassVar[str] = "spot"

    def __init__(self, client: Any) -> None:
        super().__init__(client)
        # ccxt picks this table by host name, so behind a `base_url` it would find none.
        table = client.exceptions[self.error_table]
        client.get_exceptions_by_url = lambda url, match: table.get(match, {})

    @classmethod
    def enter_sandbox(cls, client: Any) -> bool:
        client.set_sandbox_mode(True)
        return urlsplit(client.urls["api"]["private"]).hostname in cls.sandbox_hosts

    def fetch_quotes(self, symbols: list[str]) -> dict[str, Json]:
        tickers: dict[str, Json] = self.client.fetch_bids_asks(symbols)
        return tickers

    def fills_in(self, reply: Json) -> list[Json]:
        return list(reply["trades"])

    def fetch_fills(self, order: OrderRequest, found: Json) -> list[Json]:
        def fetch(params: Json) -> tuple[list[Json], Json | None]:
            params = {"orderId": found["id"], **params}
            page = self.client.fetch_my_trades(order.symbol, None, PAGE, params)
            if len(page) < PAGE:
                return page, None
            # The first page was the newest, so go through them all from the start.
            last = max(int(trade["id"]) for trade in page) if "fromId" in params else -1
            return page, {"fromId": last + 1}

        return paged(fetch, self.fills_span(order))

    def fills_span(self, order: OrderRequest) -> Json:
        return {}


class BinanceUsdm(Perpetual, Binance):
    options: ClassVar[Json] = {
        "fetchMarkets": {"types": ["linear"]},
        "defaultType": "swap",
        "defaultSubType": "linear",
    }
    requests = Allowance(720, per_s=20)  # a weight of 2,160 a minute, of the 2,400 allowed
    orders = Allowance(180, per_s=10)  # of 1,200 a minute
    error_table = "linear"
    position_mode_setting = "Futures > Preferences > Position Mode"

    @classmethod
    def enter_sandbox(cls, client: Any) -> bool:
        client.enable_demo_trading(True)  # the futures testnet is retired
        return urlsplit(client.urls["api"]["fapiPrivate"]).hostname in cls.sandbox_hosts

    def fills_span(self, order: OrderRequest) -> Json:
        return self.old_span(order)

    def list_leverage(self, symbols: list[str]) -> dict[str, Json]:
        import ccxt

        try:
            return dict(self.client.fetch_leverages(symbols))
        except ccxt.BaseError:
            if self.client.wire.call.status != 404:
                raise
            return {}  # a server without this endpoint: no leverage is the safe side

    def fetch_funding(self, symbol: str, since_ms: int) -> list[Json]:
        def fetch(start: int) -> tuple[list[Json], int | None]:
            page = self.client.fetch_funding_history(symbol, start, PAGE)
            return page, page[-1]["timestamp"] + 1 if len(page) == PAGE else None

        return paged(fetch, since_ms)
