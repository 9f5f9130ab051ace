"""Binance spot, also on Binance.US."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any, ClassVar
from urllib.parse import urlsplit

from adapters.ccxt.failures import Failed
from adapters.ccxt.pacing import Allowance
from adapters.ccxt.parsing import Fees, Json, number
from adapters.ccxt.quirks.binance_common import MOST_FEES_ASKED, BinanceCommon, band_around
from adapters.ccxt.quirks.binance_listing import SpotListing
from adapters.ccxt.quirks.generic import Recent
from adapters.ccxt.review import MODE, Places, Reviews
from adapters.clock import from_ms
from adapters.records import AccountCheck, OrderRequest, PriceBand


class Binance(BinanceCommon):
    options: ClassVar[Json] = {
        "fetchMarkets": {"types": ["spot"]},
        "fetchMargins": False,
        "crossMarginPairsData": [],
        "isolatedMarginPairsData": [],  # `parse_market` reads them
    }
    requests = Allowance(480, per_s=30)  # a weight of 4,800 a minute, of the 6,000 allowed
    orders = Allowance(90, per_s=10)  # of the 100 allowed
    error_table = "spot"
    permission = "enableSpotAndMarginTrading", "Enable Spot & Margin Trading"
    test_order_method = "privatePostOrderTest"
    maker_cost = 5.8

    def __init__(self, client: Any) -> None:
        super().__init__(client)
        self._listing = SpotListing(client)
        self._resting: Recent[str] = Recent()  # the exchange's id, by ours

    @classmethod
    def enter_sandbox(cls, client: Any) -> bool:
        client.set_sandbox_mode(True)
        return urlsplit(client.urls["api"]["private"]).hostname in cls.sandbox_hosts

    def reviews(self, markets: list[Json]) -> Reviews:
        def standing() -> Iterator[AccountCheck]:
            return self.account.review_standing(self.client.privateGetAccount(), "a spot account")

        return {**super().reviews(markets), MODE: standing}

    def other_places(self) -> Places:
        return {
            "Earn": self.account.in_earn,
            "locked Earn": self.account.in_locked_earn,
            "the funding account": self.account.in_funding,
        }

    def fetch_fees(self, markets: list[Json]) -> Mapping[str, Fees]:
        def one_by_one() -> dict[str, Fees]:
            return {market["symbol"]: self.account.spot_fees(market) for market in markets}

        own = self.optional.attempt(one_by_one) if len(markets) <= MOST_FEES_ASKED else None
        if isinstance(own, dict):
            return own
        symbols = (market["symbol"] for market in markets)
        return dict.fromkeys(symbols, self.account.standard_spot_fees())

    def fetch_delistings(self) -> Mapping[str, datetime]:
        schedule = self.client.sapiGetSpotDelistSchedule()
        return {one: from_ms(each["delistTime"]) for each in schedule for one in each["symbols"]}

    def fetch_band(self, market: Json) -> PriceBand | None:
        def centre() -> Decimal:
            """The reference price, and where there is none the average of recent trades."""
            own = {"symbol": market["id"]}
            reply = self.optional.attempt(lambda: self.client.publicGetReferencePrice(own))
            reference = None if isinstance(reply, Failed) else reply.get("referencePrice")
            return number(reference or self.client.publicGetAvgPrice(own)["price"])

        return band_around(market, centre)

    def fetch_markets(self) -> Iterable[Json]:
        return self._listing.whole()

    def fetch_some_markets(self, symbols: list[str]) -> Iterable[Json]:
        return self._listing.some(symbols)

    def fetch_balance(self) -> Any:
        reply = self.client.fetch_balance()
        earning = {code for code, total in reply["total"].items() if self._earns(code, total)}
        return reply | {"total": {c: n for c, n in reply["total"].items() if c not in earning}}

    def create(self, order: OrderRequest, amount: Decimal) -> Any:
        return self._remembered(order, super().create(order, amount))

    def find(self, order: OrderRequest) -> Any:
        """A cancel, also its owner's by hand, may give an order a new client id."""
        import ccxt

        try:
            found = super().find(order)
        except ccxt.OrderNotFound:
            if order.client_id not in self._resting:
                raise
            found = self.client.fetch_order(self._resting[order.client_id], order.symbol)
        if found["id"] and found["id"] == self._resting.get(order.client_id):
            return found | {"clientOrderId": order.client_id}
        return self._remembered(order, found) if self.is_ours(found, order) else found

    def cancel(self, order: OrderRequest) -> None:
        """It asks that the order keep its client id. That this is allowed is not documented."""
        import ccxt

        if order.post_only and order.client_id not in self._resting:
            self.optional.attempt(lambda: self.find(order))
        own = {"symbol": self.client.market_id(order.symbol), "origClientOrderId": order.client_id}
        try:
            self.client.privateDeleteOrder(own | {"newClientOrderId": order.client_id})
        except ccxt.BaseError:
            if "Duplicate" not in self.client.wire.call.body:
                raise
            self.client.privateDeleteOrder(own)

    def _remembered(self, order: OrderRequest, found: Json) -> Json:
        if order.post_only and found["id"]:
            self._resting[order.client_id] = found["id"]
        return found

    def _earns(self, code: str, total: object) -> bool:
        return bool(number(total)) and self.account.is_in_earn(code)


class BinanceUs(Binance):
    requests = Allowance(330, per_s=30)  # in whole weights; with the orders, 1,200 a minute
    sandbox_hosts = ()
    maker_cost = 15

    def other_places(self) -> Places:
        return {}

    def fetch_delistings(self) -> Mapping[str, datetime]:
        return {}
