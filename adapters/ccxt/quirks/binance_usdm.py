"""Binance's USD-M perpetuals."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, ClassVar
from urllib.parse import urlsplit

from adapters.ccxt.pacing import Allowance
from adapters.ccxt.parsing import Fees, Json, number
from adapters.ccxt.quirks.binance_common import MOST_FEES_ASKED, PAGE, BinanceCommon, band_around
from adapters.ccxt.quirks.paging import paged
from adapters.ccxt.quirks.perpetual import Perpetual
from adapters.ccxt.review import MODE, Reviews
from adapters.clock import from_ms
from adapters.records import AccountCheck, Market, PriceBand

#: A perpetual's `deliveryDate` is in the year 2100 until its end is announced.
NEVER_MS = 4_000_000_000_000


class BinanceUsdm(Perpetual, BinanceCommon):
    options: ClassVar[Json] = {
        "fetchMarkets": {"types": ["linear"]},
        "defaultType": "swap",
        "defaultSubType": "linear",
    }
    requests = Allowance(720, per_s=20)  # a weight of 2,160 a minute, of the 2,400 allowed
    orders = Allowance(180, per_s=10)  # of 1,200 a minute
    error_table = "linear"
    permission = "enableFutures", "Enable Futures"
    test_order_method = "fapiPrivatePostOrderTest"
    maker_cost = 8
    position_mode_setting = "Futures > Preferences > Position Mode"

    @classmethod
    def enter_sandbox(cls, client: Any) -> bool:
        client.enable_demo_trading(True)  # the futures testnet is retired
        return urlsplit(client.urls["api"]["fapiPrivate"]).hostname in cls.sandbox_hosts

    def reviews(self, markets: list[Json]) -> Reviews:
        def margin_mode() -> Iterator[AccountCheck]:
            is_pooled = self.client.fapiPrivateGetMultiAssetsMargin()["multiAssetsMargin"]
            mode = "in multi-assets mode" if is_pooled else "in single-asset mode"
            return self.account.review_standing({}, mode)

        return {**super().reviews(markets), MODE: margin_mode}

    def fetch_fees(self, markets: list[Json]) -> Mapping[str, Fees]:
        if len(markets) <= MOST_FEES_ASKED:
            return {market["symbol"]: self.account.perpetual_fees(market) for market in markets}
        symbols = (market["symbol"] for market in markets)
        return dict.fromkeys(symbols, self.account.perpetual_fees(markets[0]))

    def read_market(self, market: Json) -> Market | None:
        rules, end_ms = super().read_market(market), int(market["info"].get("deliveryDate") or 0)
        end = from_ms(end_ms) if 0 < end_ms < NEVER_MS else None
        return rules and replace(rules, closing_is_exempt=True, delists_at=end)

    def fetch_band(self, market: Json) -> PriceBand | None:
        fetch, own = self.client.fapiPublicGetPremiumIndex, {"symbol": market["id"]}
        return band_around(market, lambda: number(fetch(own)["markPrice"]))

    def fetch_balance(self) -> Any:
        """ccxt drops a currency never deposited, which in multi-assets mode has margin too."""
        reply = self.client.fetch_balance()
        for row in reply["info"].get("assets", ()):
            code = self.client.safe_currency_code(row["asset"])
            if code not in reply["total"] and number(row.get("availableBalance")):
                reply["free"][code], reply["total"][code] = row["availableBalance"], 0
        return reply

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
