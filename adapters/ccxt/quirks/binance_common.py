"""What Binance spot and USD-M share. A client id is unique only while its order is open."""

from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any, ClassVar

from adapters.ccxt.options import Options
from adapters.ccxt.pacing import Allowance, Limit
from adapters.ccxt.parsing import Json, number
from adapters.ccxt.quirks import binance_errors
from adapters.ccxt.quirks.binance_account import BinanceAccount
from adapters.ccxt.quirks.binance_listing import MOST_NAMED
from adapters.ccxt.quirks.generic import Quirks
from adapters.ccxt.quirks.paging import paged
from adapters.ccxt.review import PERMISSIONS, Reviews
from adapters.ccxt.wire import Endpoint
from adapters.lots import minimum
from adapters.records import OrderRequest, PriceBand, Quote

PAGE = 1000
#: A market's own fees weigh 20, so a larger basket takes the account's standard ones.
MOST_FEES_ASKED = 10
#: Reading history leaves the rest of the weight, so that the next tick does not wait.
SHARE_FOR_CANDLES = 0.85


class BinanceCommon(Quirks):
    pauses_s: ClassVar[dict[int, float]] = {**Quirks.pauses_s, 403: 60}  # its firewall
    receive_window_s = 10
    verdicts = binance_errors.VERDICTS
    mends = binance_errors.MENDS
    sandbox_hosts: ClassVar[tuple[str, ...]] = (
        "testnet.binance.vision",
        "demo-api.binance.com",
        "demo-fapi.binance.com",
    )
    has_band_endpoint = True
    candles_per_page = PAGE
    requests: ClassVar[Allowance]
    error_table: ClassVar[str]
    #: In `apiRestrictions`, and on the site.
    permission: ClassVar[tuple[str, str]]
    test_order_method: ClassVar[str]
    #: What a resting order adds to a tick, in the units of `requests`: a cancel and two look-ups.
    maker_cost: ClassVar[float]

    def __init__(self, client: Any) -> None:
        super().__init__(client)
        self.account = BinanceAccount(client, self.optional)
        # ccxt picks this table by host name, so behind a `base_url` it would find none.
        table = client.exceptions[self.error_table]
        client.get_exceptions_by_url = lambda url, match: table.get(match, {})

    def limits(self, options: Options) -> Mapping[str, Limit]:
        history = Allowance(self.requests.amount * SHARE_FOR_CANDLES, self.requests.per_s)
        return {**super().limits(options), "history": history, "wallet": Allowance(10, per_s=1)}

    def costs(self, endpoint: Endpoint) -> Mapping[str, float]:
        """`requests` leaves room for the orders' weight, so that no order waits behind reads."""
        if endpoint.orders:
            return {"orders": endpoint.orders}
        if endpoint.api.startswith("sapi"):
            return {"wallet": 1}
        return {"requests": endpoint.cost, "history": endpoint.cost * (endpoint.path == "klines")}

    def shortest_tick_s(self, assets: int, maker: bool) -> float:
        return self.seconds_for(orders=assets, requests=assets * self.maker_cost * maker)

    def reviews(self, markets: list[Json]) -> Reviews:
        active = [market for market in markets if market["active"]]
        test = (lambda: self._send_test_order(active[0])) if active else None
        return {PERMISSIONS: lambda: self.account.review_key(*self.permission, test)}

    def listed_band(self, market: Json, quote: Quote) -> PriceBand | None:
        return band_around(market, lambda: quote.mid)

    def fetch_quotes(self, symbols: list[str]) -> dict[str, Json]:
        return dict(self.client.fetch_bids_asks(symbols if len(symbols) <= MOST_NAMED else None))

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

        return paged(fetch, self.old_span(order) if self.perpetual else {})

    def _send_test_order(self, market: Json) -> object:
        """Binance checks it like any other, but never passes it to the matching engine."""
        symbol, rules = market["symbol"], self.read_market(market)
        price = number(self.fetch_quotes([symbol])[symbol]["ask"])
        terms = {"quantity": f"{rules and minimum(rules, price):f}", "price": f"{price:f}"}
        order = {"symbol": market["id"], "side": "SELL", "type": "LIMIT", "timeInForce": "IOC"}
        return getattr(self.client, self.test_order_method)(order | terms)


def band_around(market: Json, centre: Callable[[], Decimal]) -> PriceBand | None:
    """`centre` is called only if the market has a band."""
    filters = {each["filterType"]: each for each in market["info"].get("filters", ())}
    by_side, both = filters.get("PERCENT_PRICE_BY_SIDE", {}), filters.get("PERCENT_PRICE", {})
    down = number(by_side.get("askMultiplierDown") or both.get("multiplierDown"))
    up = number(by_side.get("bidMultiplierUp") or both.get("multiplierUp"))
    return PriceBand(price * down, price * up) if up and (price := centre()) else None
