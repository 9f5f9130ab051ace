"""KuCoin's REST API: signatures, limits and market data."""

import base64
from decimal import Decimal
from typing import Any
from urllib.parse import unquote

from adapters.records import Market
from adapters.sandbox.dialects.base import CREDENTIAL, Dialect, Json, Routes, bar_ms, digest
from adapters.sandbox.dialects.kucoin.errors import ERRORS
from adapters.sandbox.faults import PUBLIC_KINDS
from adapters.sandbox.listing import Listing
from adapters.sandbox.matching import Rejected
from adapters.sandbox.messages import Reply, Request
from adapters.sandbox.rate_limits import Charge, Window

# The pools of the lowest tier.
SPOT = Window("spot", 4000, 30, "first")
PUBLIC, MANAGEMENT, EARN = (Window(name, 2000, 30, "first") for name in ("public", "user", "earn"))
#: By the end of the path. Other reads cost 2, and placing or cancelling 1.
COSTS = {
    "/symbols": Charge(PUBLIC, 4),
    "/symbols/{symbol}": Charge(PUBLIC, 4),
    "/allTickers": Charge(PUBLIC, 15),
    **dict.fromkeys(("/timestamp", "/status", "/candles"), Charge(PUBLIC, 3)),
    **dict.fromkeys(("/base-fee", "/trade-fees"), Charge(SPOT, 3)),
    "/accounts": Charge(MANAGEMENT, 5),
    "/api-key": Charge(MANAGEMENT, 20),
    "/opened": Charge(SPOT, 30),
    "/hold-assets": Charge(EARN, 5),
}
MOST_CANDLES = 1500


class KucoinMarkets(Dialect):
    exchange_id = "kucoin"
    min_value = Decimal("0.1")
    market_field = "symbol"
    client_id_fields = ("clientOid",)
    order_id_field = "orderId"
    errors = ERRORS
    band = Decimal("0.1")
    fees_in = "quote"
    states = ("cancel_only",)  # the listing does not show it

    def routes(self) -> Routes:
        return {
            "GET /api/v1/timestamp": ("time", lambda request: self.venue.now_ms),
            "GET /api/v1/status": ("time", lambda request: {"status": "open", "msg": ""}),
            "GET /api/v2/symbols": ("markets", self.symbols),
            "GET /api/v2/symbols/{symbol}": ("markets", self.symbol),
            "GET /api/v1/market/allTickers": ("quotes", self.all_tickers),
            "GET /api/v1/market/orderbook/level1": ("quotes", self.ticker),
            "GET /api/v1/market/orderbook/level2_{size}": ("book", self.book),
            "GET /api/v1/market/candles": ("candles", self.candles),
        }

    def market_id(self, market: Market) -> str:
        return f"{market.base}-{market.quote}"

    def authenticate(self, request: Request) -> None:
        headers, target = request.headers, unquote(f"{request.path}?{request.query}".rstrip("?"))
        if headers.get("kc-api-key") != CREDENTIAL:
            raise Rejected("key")
        if headers.get("kc-api-passphrase") != _signed(CREDENTIAL):
            raise Rejected("password")
        stamp = headers["kc-api-timestamp"]
        if headers.get("kc-api-sign") != _signed(stamp + request.method + target + request.body):
            raise Rejected("signature")
        if abs(self.venue.now_ms - int(stamp)) >= 5000:
            raise Rejected("timestamp")

    def charges(self, request: Request) -> list[Charge]:
        ends = COSTS if "/orders/" not in request.route else ()
        if end := next(filter(request.route.endswith, ends), None):
            return [COSTS[end]]
        pool = PUBLIC if request.kind in PUBLIC_KINDS else SPOT
        return [Charge(pool, 2 if request.method == "GET" else 1)]

    def usage(self, request: Request) -> dict[str, object]:
        pool, now = self.charges(request)[0].limit, self.venue.now_ms
        return {
            "gw-ratelimit-limit": pool.capacity,
            "gw-ratelimit-remaining": int(pool.capacity - self.meters.used(pool, now)),
            "gw-ratelimit-reset": int(self.meters.wait_ms(pool, now)),
        }

    def envelope(self, result: Any) -> Json:
        return {"code": "200000", "data": result}

    def refusal(self, reason: str) -> Reply:
        status, code, message = self.errors[reason]
        return Reply(status, {"code": str(code), "msg": message})

    def symbols(self, request: Request) -> list[Json]:
        return [self._describe_market(listing) for listing in self.listed()]

    def symbol(self, request: Request) -> Json:
        return self._describe_market(self.listing(request.params["symbol"]))

    def all_tickers(self, request: Request) -> Json:
        """The snapshot has one time, so one stale market makes all look stale."""
        age_ms = max((listing.quote_age_ms for listing in self.listed()), default=0)
        tickers = [self._describe_touch(listing) for listing in self.listed()]
        return {"time": self.venue.now_ms - age_ms, "ticker": tickers}

    def ticker(self, request: Request) -> Json:
        listing = self.listing(request.params["symbol"])
        touch = self._describe_touch(listing)
        return {
            "time": self.venue.now_ms - listing.quote_age_ms,
            "price": touch["last"],
            "bestBid": touch["buy"],
            "bestAsk": touch["sell"],
            "bestBidSize": touch["bestBidSize"],
            "bestAskSize": touch["bestAskSize"],
        }

    def book(self, request: Request) -> Json:
        if request.params["size"] not in ("20", "100"):
            raise Rejected("no_route")
        listing, now = self.listing(request.params["symbol"]), self.venue.now_ms
        bids, asks = listing.book(now)
        stamps = {"time": now - listing.quote_age_ms, "sequence": str(now)}
        return {**stamps, "bids": bids, "asks": asks}

    def candles(self, request: Request) -> list[list[str]]:
        """The newest before `endAt`, newest first. Times are in seconds, and the close is third."""
        params, now = request.params, self.venue.now_ms
        listing, name = self.listing(params["symbol"]), params["type"]
        bar = bar_ms(name[: len(name.rstrip("adhimnoruy")) + 1])  # 5min is 5m
        end = min(int(params.get("endAt", 0)) * 1000 or now + 1, now + 1)
        first = max(int(params.get("startAt", 0)) * 1000, end - MOST_CANDLES * bar)
        rows = listing.candles(bar, first, max(-((first - end) // bar), 0), now)
        return [
            [
                str(time // 1000),
                opening,
                close,
                high,
                low,
                volume,
                f"{float(volume) * float(close)}",
            ]
            for time, (opening, high, low, close, volume) in reversed(rows)
            if time < end
        ]

    def _describe_market(self, listing: Listing) -> Json:
        market = listing.market
        return {
            **dict.fromkeys(("symbol", "name"), self.market_id(market)),
            "baseCurrency": market.base,
            **dict.fromkeys(("quoteCurrency", "feeCurrency"), market.quote),
            "baseMinSize": market.min_quantity,
            "baseMaxSize": market.max_quantity or "10000000000",
            **dict.fromkeys(("quoteMinSize", "minFunds"), market.min_value),
            "quoteMaxSize": market.max_value or "99999999",
            "baseIncrement": market.lot,
            "quoteIncrement": "0.000001",
            "priceIncrement": market.tick,
            "priceLimitRate": listing.band,
            "isMarginEnabled": False,
            "enableTrading": market.active,
            "feeCategory": 1,
            **dict.fromkeys(("makerFeeCoefficient", "takerFeeCoefficient"), "1.00"),
            "st": market.delists_at is not None,  # special treatment: it may be delisted
        }

    def _describe_touch(self, listing: Listing) -> Json:
        """The fee rates are those of the lowest tier, and not the account's."""
        (bid, bid_size), (ask, ask_size) = listing.touch(self.venue.now_ms)
        return {
            **dict.fromkeys(("symbol", "symbolName"), self.market_id(listing.market)),
            "buy": bid or None,
            "sell": ask or None,
            "last": bid or ask or None,
            "bestBidSize": bid_size,
            "bestAskSize": ask_size,
            **dict.fromkeys(("takerFeeRate", "makerFeeRate"), "0.001"),
            **dict.fromkeys(("takerCoefficient", "makerCoefficient"), "1"),
        }


def _signed(text: str) -> str:
    return base64.b64encode(digest(text)).decode()
