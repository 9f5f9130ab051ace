"""What Binance's spot and USD-M APIs share: signatures, limits and market data."""

import json
from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar
from urllib.parse import parse_qsl

from adapters.records import Market
from adapters.sandbox.dialects.base import CREDENTIAL, Dialect, Json, Routes, bar_ms, digest
from adapters.sandbox.listing import Listing
from adapters.sandbox.matching import Rejected
from adapters.sandbox.messages import Reply, Request
from adapters.sandbox.rate_limits import Charge, Window

MOST_OPEN_ORDERS = 200
UNSIGNED = ("/sapi/v1/spot/delist-schedule",)  # the key is enough
#: Each of these endpoints has a limit of its own.
SAPI_WEIGHT = Window("REQUEST_WEIGHT", 12_000, 60, "clock", bans=True)
SAPI_WEIGHTS = {"delist-schedule": 100, "position": 150}
INTERVALS = {10: ("SECOND", 10), 60: ("MINUTE", 1), 86_400: ("DAY", 1)}


class BinanceMarkets(Dialect):
    exchange_id = "binance"
    market_field = "symbol"
    client_id_fields = ("origClientOrderId", "newClientOrderId")
    order_id_field = "orderId"
    prefix: ClassVar[str]
    weight_limit: ClassVar[Window]
    order_limits: ClassVar[tuple[Window, ...]]

    @abstractmethod
    def weight(self, endpoint: str, request: Request) -> int: ...

    @abstractmethod
    def describe_market(self, listing: Listing) -> Json: ...

    def routes(self) -> Routes:
        at = self.prefix
        return {
            f"GET {at}/ping": ("time", lambda request: {}),
            f"GET {at}/time": ("time", lambda request: {"serverTime": self.venue.now_ms}),
            f"GET {at}/exchangeInfo": ("markets", self.exchange_info),
            f"GET {at}/ticker/bookTicker": ("quotes", self.book_ticker),
            f"GET {at}/depth": ("book", self.depth),
            f"GET {at}/klines": ("candles", self.klines),
            "GET /sapi/v1/account/apiRestrictions": ("review", self.api_restrictions),
            "POST /sapi/v1/asset/get-funding-asset": ("review", self.funding_wallet),
        }

    def market_id(self, market: Market) -> str:
        return market.base + market.quote

    def read_params(self, request: Request) -> Json:
        return dict(parse_qsl(f"{request.query}&{request.body}"))

    def authenticate(self, request: Request) -> None:
        if request.headers.get("x-mbx-apikey") != CREDENTIAL:
            raise Rejected("key")
        if request.path in UNSIGNED:
            return
        signed, _, signature = (request.query + request.body).partition("&signature=")
        if signature != digest(signed).hex():
            raise Rejected("signature")
        age_ms = self.venue.now_ms - int(request.params["timestamp"])
        if not -1000 < age_ms <= int(request.params.get("recvWindow", 5000)):
            raise Rejected("timestamp")

    def refusal(self, reason: str) -> Reply:
        status, code, message = self.errors[reason]
        return Reply(status, {"code": code, "msg": message})

    def charges(self, request: Request) -> Iterator[Charge]:
        endpoint = request.path.rpartition("/")[2]
        if request.path.startswith("/sapi/"):
            yield Charge(SAPI_WEIGHT, SAPI_WEIGHTS.get(endpoint, 1), request.path)
            return
        yield Charge(self.weight_limit, self.weight(endpoint, request))
        if request.kind == "place":
            yield from (Charge(limit, len(request.each)) for limit in self.order_limits)

    def usage(self, request: Request) -> dict[str, object]:
        limits = {"X-MBX-USED-WEIGHT-1M": self.weight_limit}
        for limit in self.order_limits if request.kind == "place" else ():
            unit, number = INTERVALS[int(limit.seconds)]
            limits[f"X-MBX-ORDER-COUNT-{number}{unit[0]}"] = limit
        now = self.venue.now_ms
        return {name: int(self.meters.used(limit, now)) for name, limit in limits.items()}

    def exchange_info(self, request: Request) -> Json:
        return {
            "timezone": "UTC",
            "serverTime": self.venue.now_ms,
            "rateLimits": [_describe_limit(x) for x in (self.weight_limit, *self.order_limits)],
            "exchangeFilters": [],
            "symbols": [self.describe_market(listing) for listing in self.asked_for(request)],
        }

    def asked_for(self, request: Request) -> list[Listing]:
        """By `symbol`, or else all."""
        name = request.params.get("symbol")
        return [self.listing(name)] if name else list(self.listed())

    def book_ticker(self, request: Request) -> Any:
        touches = [self.describe_touch(listing) for listing in self.asked_for(request)]
        return touches[0] if "symbol" in request.params else touches

    def describe_touch(self, listing: Listing) -> Json:
        (bid, bid_size), (ask, ask_size) = listing.touch(self.venue.now_ms)
        sizes = {"bidQty": bid_size, "askQty": ask_size}
        return {"symbol": self.market_id(listing.market), "bidPrice": bid, "askPrice": ask, **sizes}

    def depth(self, request: Request) -> Json:
        count = int(request.params.get("limit", 100))
        bids, asks = self.listing(request.params["symbol"]).book(self.venue.now_ms)
        return {"lastUpdateId": self.venue.now_ms, "bids": bids[:count], "asks": asks[:count]}

    def klines(self, request: Request) -> list[list[Any]]:
        params, now = request.params, self.venue.now_ms
        listing, bar = self.listing(params["symbol"]), bar_ms(params["interval"])
        count, last = min(int(params.get("limit", 500)), 1000), int(params.get("endTime", now))
        first = int(params.get("startTime", last - count * bar + 1))
        candles = listing.candles(bar, first, count, now)
        return [[time, *values, time + bar - 1] for time, values in candles if time <= last]

    def api_restrictions(self, request: Request) -> Json:
        account = self.venue.account
        return {
            "ipRestrict": account.may_withdraw,  # Binance allows no withdrawals without it
            "createTime": 0,
            "enableReading": True,
            "enableWithdrawals": account.may_withdraw,
            "enableInternalTransfer": False,
            "enableMargin": False,
            "enableSpotAndMarginTrading": account.may_trade and not self.perpetual,
            "enableFutures": account.may_trade and self.perpetual,
            "enablePortfolioMarginTrading": False,
        }

    def funding_wallet(self, request: Request) -> list[Json]:
        unused = dict.fromkeys(("locked", "freeze", "withdrawing", "btcValuation"), "0")
        held = self.held_in("funding", request.params.get("asset"))
        return [{"asset": asset, "free": amount, **unused} for asset, amount in held.items()]


def size_filters(market: Market) -> list[Json]:
    sizes = {"minQty": market.min_quantity, "maxQty": market.max_quantity or "9000000000"}
    prices = {"minPrice": market.tick, "maxPrice": "1000000000"}
    return [
        {"filterType": "PRICE_FILTER", "tickSize": market.tick, **prices},
        {"filterType": "LOT_SIZE", "stepSize": market.lot, **sizes},
        {"filterType": "MARKET_LOT_SIZE", "stepSize": market.lot, **sizes},
    ]


def json_list(text: str) -> list[Any]:
    if not isinstance(items := json.loads(text), list):
        raise TypeError(text)
    return items


def by_size(request: Request, default: int, weights: dict[int, int]) -> int:
    """The weight of the first size that covers the request's `limit`."""
    limit = min(int(request.params.get("limit", default)), max(weights))
    return next(weight for size, weight in weights.items() if limit <= size)


def _describe_limit(limit: Window) -> Json:
    unit, number = INTERVALS[int(limit.seconds)]
    span = {"interval": unit, "intervalNum": number}
    return {"rateLimitType": limit.name, **span, "limit": limit.capacity}
