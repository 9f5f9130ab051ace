"""Bybit's public endpoints, as spot has them."""

from adapters.sandbox.dialects.base import UNIT_MS, Json, Routes
from adapters.sandbox.dialects.bybit.protocol import DAY_MS, BybitProtocol
from adapters.sandbox.listing import Listing
from adapters.sandbox.messages import Request

MINUTES = (1, 3, 5, 15, 30, 60, 120, 240, 360, 720)
BARS_MS = {"D": DAY_MS, **{str(minutes): minutes * UNIT_MS["m"] for minutes in MINUTES}}
NO_LIMIT = "9999999999"


class BybitMarkets(BybitProtocol):
    def routes(self) -> Routes:
        return {
            "GET /v5/market/time": ("time", self.time),
            "GET /v5/market/instruments-info": ("markets", self.instruments),
            "GET /v5/market/tickers": ("quotes", self.tickers),
            "GET /v5/market/orderbook": ("book", self.order_book),
            "GET /v5/market/kline": ("candles", self.kline),
            "GET /v5/market/price-limit": ("bands", self.price_limit),
        }

    def time(self, request: Request) -> Json:
        now = self.venue.now_ms
        return {"timeSecond": str(now // 1000), "timeNano": str(now * 10**6)}

    def instruments(self, request: Request) -> Json:
        described = map(self.describe_market, self.listings(request))
        rows = [row for row in described if request.params.get("status") in (row["status"], None)]
        return {"category": request.params["category"], "list": rows}

    def describe_market(self, listing: Listing) -> Json:
        market, band = listing.market, listing.band
        return {
            "symbol": self.market_id(market),
            "baseCoin": market.base,
            "quoteCoin": market.quote,
            "status": "Trading" if market.active else "Closed",
            "priceFilter": {"tickSize": market.tick},
            "riskParameters": {"priceLimitRatioX": band, "priceLimitRatioY": 2 * band},
            "symbolType": "",
            **self.terms_of_category(listing),
        }

    def terms_of_category(self, listing: Listing) -> Json:
        market = listing.market
        sizes = {
            "basePrecision": market.lot,
            "quotePrecision": market.lot * market.tick,
            "minOrderQty": market.min_quantity,
            "maxOrderQty": market.max_quantity or NO_LIMIT,
            "maxLimitOrderQty": market.max_quantity or NO_LIMIT,
            "minOrderAmt": market.min_value,
            "maxOrderAmt": market.max_value or NO_LIMIT,
        }
        return {"innovation": "0", "marginTrading": "utaOnly", "stTag": "0", "lotSizeFilter": sizes}

    def tickers(self, request: Request) -> Json:
        rows = [self.describe_ticker(listing) for listing in self.listings(request)]
        return {"category": request.params["category"], "list": rows}

    def describe_ticker(self, listing: Listing) -> Json:
        (bid, bid_size), (ask, ask_size) = listing.touch(self.venue.now_ms)
        last, volume = listing.mid(self.venue.now_ms), listing.minute_volume * 1440
        return {
            "symbol": self.market_id(listing.market),
            "bid1Price": bid or "",
            "bid1Size": bid_size or "",
            "ask1Price": ask or "",
            "ask1Size": ask_size or "",
            "lastPrice": last,
            "volume24h": f"{volume:.8f}",
            "turnover24h": f"{volume * float(last):.8f}",
        }

    def order_book(self, request: Request) -> Json:
        listing, now = self.named_listing(request), self.venue.now_ms
        count = int(request.params.get("limit", 25 if self.perpetual else 1))
        (bids, asks), time = listing.book(now), now - listing.quote_age_ms
        sides = {"a": asks[:count], "b": bids[:count]}
        return {"s": request.params["symbol"], **sides, "ts": time, "u": time, "cts": time}

    def kline(self, request: Request) -> Json:
        """Newest first. With both ends given, it is the oldest that do not fit."""
        params, now = request.params, self.venue.now_ms
        bar, count = BARS_MS[params["interval"]], min(int(params.get("limit", 200)), 1000)
        first = int(params.get("start", 0))
        end = min(int(params.get("end", first + count * bar - 1 if first else now)), now)
        candles = self.named_listing(request).candles(bar, end - count * bar + 1, count, now)
        rows = [
            [str(time), *prices, volume, f"{float(volume) * float(prices[-1]):.8f}"]
            for time, (*prices, volume) in candles[::-1]
            if time >= first
        ]
        return {"category": self.category, "symbol": params["symbol"], "list": rows}

    def price_limit(self, request: Request) -> Json:
        band = self.named_listing(request).price_band(self.venue.now_ms)
        limits = {"buyLmt": band.highest_buy, "sellLmt": band.lowest_sell}
        return {"symbol": request.params["symbol"], **limits, "ts": str(self.venue.now_ms)}
