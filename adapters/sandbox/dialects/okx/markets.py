"""OKX's v5 REST API: signatures and market data."""

import base64
import json
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any, ClassVar
from urllib.parse import parse_qsl

from adapters.clock import to_ms
from adapters.records import ZERO, Market
from adapters.sandbox.dialects.base import CREDENTIAL, Dialect, Json, Routes, bar_ms, digest
from adapters.sandbox.dialects.okx import limits
from adapters.sandbox.dialects.okx.errors import ERRORS
from adapters.sandbox.listing import Listing
from adapters.sandbox.matching import Rejected
from adapters.sandbox.messages import Reply, Request
from adapters.sandbox.rate_limits import Charge

FEE_GROUP = "1"


class OkxMarkets(Dialect):
    exchange_id = "okx"
    min_value = ZERO
    min_lots = 10
    market_field = "instId"
    client_id_fields = ("clOrdId",)
    order_id_field = "ordId"
    errors = ERRORS
    band = Decimal("0.005")
    instrument_type: ClassVar[str] = "SPOT"

    def routes(self) -> Routes:
        return {
            "GET /api/v5/public/time": ("time", lambda request: [{"ts": str(self.venue.now_ms)}]),
            "GET /api/v5/public/instruments": ("markets", self.instruments),
            "GET /api/v5/account/instruments": ("review", self.instruments),
            "GET /api/v5/public/price-limit": ("bands", self.price_limit),
            "GET /api/v5/market/ticker": ("quotes", self.ticker),
            "GET /api/v5/market/tickers": ("quotes", self.tickers),
            "GET /api/v5/market/books": ("book", self.books),
            "GET /api/v5/market/candles": ("candles", self.candles),
            "GET /api/v5/market/history-candles": ("candles", self.candles),
        }

    def market_id(self, market: Market) -> str:
        return f"{market.base}-{market.quote}"

    def contract_size(self, market: Market) -> Decimal:
        return Decimal(1)

    def read_params(self, request: Request) -> Json:
        body = json.loads(request.body or "{}")
        return dict(parse_qsl(request.query)) | dict(body[0] if isinstance(body, list) else body)

    def authenticate(self, request: Request) -> None:
        headers, target = request.headers, f"{request.path}?{request.query}".rstrip("?")
        if headers.get("ok-access-key") != CREDENTIAL:
            raise Rejected("key")
        if headers.get("ok-access-passphrase") != CREDENTIAL:
            raise Rejected("password")
        stamp = headers["ok-access-timestamp"]
        signature = base64.b64encode(digest(stamp + request.method + target + request.body))
        if headers.get("ok-access-sign") != signature.decode():
            raise Rejected("signature")
        if abs(self.venue.now - datetime.fromisoformat(stamp)).total_seconds() > 30:
            raise Rejected("timestamp")

    def charges(self, request: Request) -> Iterator[Charge]:
        return limits.charges(request)

    def envelope(self, result: Any) -> Json:
        return {"code": "0", "msg": "", "data": result}

    def refusal(self, reason: str) -> Reply:
        status, code, message = self.errors[reason]
        return Reply(status, {"code": code, "msg": message, "data": []})

    def instruments(self, request: Request) -> list[Json]:
        listings = self._of_type(request)
        if listings and "instId" in request.params:
            listings = [self.listing(request.params["instId"])]
        return [self.describe_market(listing) for listing in listings]

    def describe_market(self, listing: Listing) -> Json:
        market, size = listing.market, self.contract_size(listing.market)
        state = "live" if listing.state == "open" else listing.state
        worth = self.venue.worth(market.quote)
        return {
            **self.instrument(market),
            "baseCcy": market.base,
            "quoteCcy": market.quote,
            "state": state if market.active else "suspend",
            "ruleType": "normal",
            "groupId": FEE_GROUP,
            "tickSz": market.tick,
            "lotSz": market.lot / size,
            "minSz": market.min_quantity / size,
            "maxLmtSz": market.max_quantity / size if market.max_quantity else "9999999999",
            "maxLmtAmt": market.max_value * worth if market.max_value else "20000000",
            "floatPxLmtPct": listing.band,
            "expTime": str(to_ms(market.delists_at)) if market.delists_at else "",
        }

    def instrument(self, market: Market) -> Json:
        return {"instType": self.instrument_type, "instId": self.market_id(market)}

    def price_limit(self, request: Request) -> list[Json]:
        listing, now = self.listing(request.params["instId"]), self.venue.now_ms
        band = listing.price_band(now)
        edges = {"buyLmt": band.highest_buy, "sellLmt": band.lowest_sell}
        return [{**self.instrument(listing.market), **edges, "enabled": True, "ts": str(now)}]

    def ticker(self, request: Request) -> list[Json]:
        return [self._describe_touch(self.listing(request.params["instId"]))]

    def tickers(self, request: Request) -> list[Json]:
        return [self._describe_touch(listing) for listing in self._of_type(request)]

    def books(self, request: Request) -> list[Json]:
        listing, now = self.listing(request.params["instId"]), self.venue.now_ms
        size, count = self.contract_size(listing.market), int(request.params.get("sz", 1))
        bids, asks = (
            [[price, quantity / size, "0", "1"] for price, quantity in side[:count]]
            for side in listing.book(now)
        )
        return [{"bids": bids, "asks": asks, "ts": str(now - listing.quote_age_ms)}]

    def candles(self, request: Request) -> list[list[str]]:
        """The newest that lie strictly between `before` and `after`, newest first."""
        params, now = request.params, self.venue.now_ms
        listing, bar = self.listing(params["instId"]), bar_ms(params["bar"].removesuffix("utc"))
        count, end = min(int(params.get("limit", 100)), 300), int(params.get("after", now + 1))
        size, start = float(self.contract_size(listing.market)), int(params.get("before", 0))
        return [
            [str(time), *prices, f"{float(volume) / size}", volume, "", f"{time + bar <= now:d}"]
            for time, (*prices, volume) in listing.candles(bar, end - count * bar, count, now)
            if time > start
        ][::-1]

    def _describe_touch(self, listing: Listing) -> Json:
        (bid, bid_size), (ask, ask_size) = listing.touch(self.venue.now_ms)
        size = self.contract_size(listing.market)
        return {
            **self.instrument(listing.market),
            "bidPx": bid or "",
            "askPx": ask or "",
            "bidSz": bid_size / size,
            "askSz": ask_size / size,
            "last": bid or ask or "",
            "ts": str(self.venue.now_ms - listing.quote_age_ms),
        }

    def _of_type(self, request: Request) -> list[Listing]:
        return list(self.listed()) if request.params["instType"] == self.instrument_type else []
