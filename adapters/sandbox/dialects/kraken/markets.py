"""Kraken's public endpoints. Neither a ticker nor the clock tells a fraction of a second."""

from decimal import Decimal

from adapters.records import Level
from adapters.sandbox.dialects.base import Json, Routes
from adapters.sandbox.dialects.kraken.protocol import (
    KrakenProtocol,
    altname,
    asset_id,
    pair_name,
    split,
)
from adapters.sandbox.listing import Listing
from adapters.sandbox.matching import Rejected
from adapters.sandbox.messages import Request

INTERVALS = (1, 5, 15, 30, 60, 240, 1440, 10_080, 21_600)  # in minutes
CANDLES = 720  # no older ones exist
#: From a volume in dollars, in percent. `TradeVolume` tells the account's own.
TAKER_FEES, MAKER_FEES = [[0, 0.4], [10_000, 0.35]], [[0, 0.25], [10_000, 0.2]]


class KrakenMarkets(KrakenProtocol):
    def routes(self) -> Routes:
        return {
            "GET /0/public/Time": ("time", self.time),
            "GET /0/public/SystemStatus": ("time", self.system_status),
            "GET /0/public/Assets": ("markets", self.assets),
            "GET /0/public/AssetPairs": ("markets", self.asset_pairs),
            "GET /0/public/Ticker": ("quotes", self.tickers),
            "GET /0/public/Depth": ("book", self.depth),
            "GET /0/public/OHLC": ("candles", self.ohlc),
        }

    def pairs(self, request: Request) -> dict[str, Listing]:
        """Those asked for, or all. One that is unknown fails the request."""
        if "pair" in request.params:
            return {name: self.listing(name) for name in split(request.params["pair"])}
        return {self.market_id(each.market): each for each in self.listed()}

    def time(self, request: Request) -> Json:
        now = self.venue.now
        return {"unixtime": int(now.timestamp()), "rfc1123": f"{now:%a, %d %b %y %T %z}"}

    def system_status(self, request: Request) -> Json:
        return {"status": "online", "timestamp": f"{self.venue.now:%FT%TZ}"}

    def assets(self, request: Request) -> Json:
        traded = [name for each in self.listed() for name in (each.market.base, each.market.quote)]
        common = {"aclass": "currency", "decimals": 10, "display_decimals": 5, "status": "enabled"}
        names = (*traded, *self.venue.ledger.balances)
        return {asset_id(name): {**common, "altname": altname(name)} for name in names}

    def asset_pairs(self, request: Request) -> Json:
        return {name: _describe_pair(listing) for name, listing in self.pairs(request).items()}

    def tickers(self, request: Request) -> Json:
        return {name: self._ticker(listing) for name, listing in self.pairs(request).items()}

    def _ticker(self, listing: Listing) -> Json:
        bid, ask = listing.touch(self.venue.now_ms)
        last, volume = listing.mid(self.venue.now_ms), f"{listing.minute_volume * 1440:.8f}"
        day = {name: [last, last] for name in "plh"} | {"v": [volume, volume], "t": [1, 1]}
        return {"a": _best(ask), "b": _best(bid), "c": [last, listing.market.lot], **day, "o": last}

    def depth(self, request: Request) -> Json:
        pair, now, count = request.params["pair"], self.venue.now_ms, request.params.get("count")
        listing = self.listing(pair)
        changed = (now - listing.quote_age_ms) // 1000
        bids, asks = (
            [[price, quantity, changed] for price, quantity in side[: int(count or 100)]]
            for side in listing.book(now)
        )
        return {pair: {"asks": asks, "bids": bids}}

    def ohlc(self, request: Request) -> Json:
        """The last candle is always the unfinished one."""
        params, now = request.params, self.venue.now_ms
        if (minutes := int(params.get("interval", 1))) not in INTERVALS:
            raise Rejected("malformed")
        bar, since_ms = minutes * 60_000, float(params.get("since", 0)) * 1000
        current = now - now % bar
        candles = self.listing(params["pair"]).candles(bar, now - CANDLES * bar + 1, CANDLES, now)
        rows = [
            [time // 1000, *prices, prices[-1], volume, 1]
            for time, (*prices, volume) in candles
            if time > since_ms or time == current
        ]
        return {params["pair"]: rows, "last": (current - bar) // 1000}


def _describe_pair(listing: Listing) -> Json:
    market = listing.market
    state = listing.state if market.active else "cancel_only"
    return {
        "altname": pair_name(market),
        "wsname": pair_name(market, "/"),
        "aclass_base": "currency",
        "base": asset_id(market.base),
        "aclass_quote": "currency",
        "quote": asset_id(market.quote),
        "lot": "unit",
        "cost_decimals": 8,
        "pair_decimals": _decimals(market.tick),
        "lot_decimals": _decimals(market.lot),
        "lot_multiplier": 1,
        "leverage_buy": [],
        "leverage_sell": [],
        "fees": TAKER_FEES,
        "fees_maker": MAKER_FEES,
        "fee_volume_currency": "ZUSD",
        "ordermin": market.min_quantity,
        "costmin": market.min_value,
        "tick_size": market.tick,
        "status": "online" if state == "open" else state,
    }


def _decimals(step: Decimal) -> int:
    return len(f"{step.normalize():f}".partition(".")[2])


def _best(level: Level) -> list[Decimal]:
    price, quantity = level
    return [price, quantity.to_integral_value("ROUND_UP"), quantity]
