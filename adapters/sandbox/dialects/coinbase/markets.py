"""Coinbase's market data. Most of it is served twice: to anyone, and to a key."""

from collections.abc import Callable
from datetime import timedelta
from functools import partial

from adapters.records import Level, Market
from adapters.sandbox.dialects.base import Json, Routes, bar_ms
from adapters.sandbox.dialects.coinbase.protocol import API, CoinbaseProtocol, stamp
from adapters.sandbox.listing import Listing
from adapters.sandbox.matching import Rejected
from adapters.sandbox.messages import Request

BARS = {
    "ONE_MINUTE": "1m",
    "FIVE_MINUTE": "5m",
    "FIFTEEN_MINUTE": "15m",
    "THIRTY_MINUTE": "30m",
    "ONE_HOUR": "1h",
    "TWO_HOUR": "2h",
    "FOUR_HOUR": "4h",
    "SIX_HOUR": "6h",
    "ONE_DAY": "1d",
}
CANDLE_FIELDS = ("open", "high", "low", "close", "volume")
MOST_CANDLES = 350


class CoinbaseMarkets(CoinbaseProtocol):
    def routes(self) -> Routes:
        twice: Routes = {
            "products": ("markets", self.products),
            "products/{product_id}": ("markets", self.product),
            "products/{product_id}/candles": ("candles", self.candles),
            "products/{product_id}/ticker": ("quotes", self.ticker),
            "product_book": ("book", self.product_book),
        }
        keyed = {**twice, "best_bid_ask": ("quotes", self.best_bid_ask)}
        return {
            "GET /v2/time": ("time", self.time_in_seconds),
            "GET /v2/currencies": ("markets", lambda request: {"data": []}),
            "GET /v2/currencies/crypto": ("markets", self.currencies),
            "GET /v2/exchange-rates": ("markets", self.exchange_rates),
            f"GET {API}/time": ("time", self.time),
            **{f"GET {API}/market/{path}": route for path, route in twice.items()},
            **{
                f"GET {API}/{path}": (kind, partial(self._for_a_key, handler))
                for path, (kind, handler) in keyed.items()
            },
        }

    def _for_a_key(self, handler: Callable[[Request], Json], request: Request) -> Json:
        self._admit(request)
        return handler(request)

    def time(self, request: Request) -> Json:
        now = self.venue.now_ms
        epochs = {"epochSeconds": str(now // 1000), "epochMillis": str(now)}
        return {"iso": stamp(self.venue.now), **epochs}

    def time_in_seconds(self, request: Request) -> Json:
        return {"data": {"iso": f"{self.venue.now:%FT%TZ}", "epoch": self.venue.now_ms // 1000}}

    def currencies(self, request: Request) -> Json:
        names = self.venue.ledger.balances
        return {"data": [{"asset_id": name, "code": name, "name": name} for name in names]}

    def exchange_rates(self, request: Request) -> Json:
        worths = {name: self.venue.worth(name) for name in self.venue.ledger.balances}
        rates = {name: 1 / worth for name, worth in worths.items() if worth}
        return {"data": {"currency": "USD", "rates": rates}}

    def products(self, request: Request) -> Json:
        params, spot = request.params, request.params.get("product_type") != "FUTURE"
        rows = [
            self._describe_product(listing)
            for listing in (self.listed() if spot else ())
            if "product_ids" not in params
            or self.market_id(listing.market) in params["product_ids"]
        ]
        shown = rows[int(params.get("offset", 0)) :][: int(params.get("limit", len(rows)))]
        return {"products": shown, "num_products": len(rows)}

    def product(self, request: Request) -> Json:
        return self._describe_product(self.listing(request.params["product_id"]))

    def _describe_product(self, listing: Listing) -> Json:
        market = listing.market
        return {
            "product_id": self.market_id(market),
            "product_type": "SPOT",
            "base_currency_id": market.base,
            "quote_currency_id": market.quote,
            "price": listing.mid(self.venue.now_ms),
            "volume_24h": f"{listing.minute_volume * 1440:.8f}",
            "base_increment": market.lot,
            "quote_increment": market.tick,
            "price_increment": market.tick,
            "base_min_size": market.min_quantity,
            "base_max_size": market.max_quantity or "9999999999",
            "quote_min_size": market.min_value,
            "quote_max_size": market.max_value or "150000000",
            "status": "online" if market.active else "offline",
            "trading_disabled": not market.active,
            **{state: listing.state == state for state in self.states},
            **dict.fromkeys(("is_disabled", "auction_mode", "view_only"), False),
            "alias": _alias(market),
            "alias_to": [],
        }

    def best_bid_ask(self, request: Request) -> Json:
        names, now = request.params.get("product_ids"), self.venue.now_ms
        listings = map(self.listing, names) if names else self.listed()
        books = [self._book(each, *([top] for top in each.touch(now))) for each in listings]
        return {"pricebooks": books}

    def product_book(self, request: Request) -> Json:
        listing = self.listing(request.params["product_id"])
        count = int(request.params.get("limit", 1000))
        bids, asks = listing.book(self.venue.now_ms)
        return {"pricebook": self._book(listing, bids[:count], asks[:count])}

    def _book(self, listing: Listing, bids: list[Level], asks: list[Level]) -> Json:
        """A market that shares another's book answers under the other's name."""
        return {
            "product_id": _alias(listing.market) or self.market_id(listing.market),
            "bids": [{"price": price, "size": size} for price, size in bids if price],
            "asks": [{"price": price, "size": size} for price, size in asks if price],
            "time": stamp(self.venue.now - timedelta(milliseconds=listing.quote_age_ms)),
        }

    def ticker(self, request: Request) -> Json:
        listing, now = self.listing(request.params["product_id"]), self.venue.now_ms
        (bid, _), (ask, _) = listing.touch(now)
        last = {
            "trade_id": str(now),
            "product_id": _alias(listing.market) or request.params["product_id"],
            "price": listing.mid(now),
            "size": listing.market.lot,
            "time": stamp(self.venue.now),
            "side": "BUY",
        }
        return {"trades": [last], "best_bid": bid or "", "best_ask": ask or ""}

    def candles(self, request: Request) -> Json:
        """Newest first. A span that holds too many is refused, not cut."""
        params, now = request.params, self.venue.now_ms
        listing, bar = self.listing(params["product_id"]), bar_ms(BARS[params["granularity"]])
        start, end = int(params["start"]) * 1000, int(params["end"]) * 1000
        if end - start > MOST_CANDLES * bar:
            raise Rejected("too_many_candles")
        rows = [
            {"start": str(time // 1000), **dict(zip(CANDLE_FIELDS, values, strict=True))}
            for time, values in listing.candles(bar, start, (end - start) // bar + 1, now)[::-1]
            if time <= end
        ]
        return {"candles": rows[: min(int(params.get("limit", MOST_CANDLES)), MOST_CANDLES)]}


def _alias(market: Market) -> str:
    return f"{market.base}-USD" if market.quote == "USDC" else ""
