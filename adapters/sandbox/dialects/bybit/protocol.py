"""Bybit's signatures, refusals, rate limits and pages. A refusal comes with HTTP 200."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any, ClassVar

from adapters.records import Market
from adapters.sandbox.dialects.base import (
    CREDENTIAL,
    UNIT_MS,
    Dialect,
    Errors,
    Json,
    cursor_page,
    digest,
)
from adapters.sandbox.listing import Listing
from adapters.sandbox.matching import Rejected
from adapters.sandbox.messages import Reply, Request
from adapters.sandbox.rate_limits import Charge, Excess, Window

DAY_MS, WEEK_MS, BAN_MS = UNIT_MS["d"], 7 * UNIT_MS["d"], 10 * UNIT_MS["m"]
MARGIN_MODES = {
    "cross": "REGULAR_MARGIN",
    "isolated": "ISOLATED_MARGIN",
    "portfolio": "PORTFOLIO_MARGIN",
}
ERRORS: Errors = {
    "no_route": (404, 10017, "Route not found."),
    "malformed": (200, 10001, "Request parameter error"),
    "timestamp": (200, 10002, "The request time exceeds the time window range."),
    "key": (200, 10003, "API key is invalid."),
    "signature": (200, 10004, "Error sign, please check your signature generation algorithm."),
    "read_only": (200, 10005, "Permission denied, please check your API key permissions."),
    "rate_limit": (200, 10006, "Too many visits!"),
    "banned": (403, 403, "access too frequent"),
    "timeout": (200, 10000, "Server Timeout"),
    "maintenance": (503, 10016, "Server error."),
    "unknown_symbol": (200, 10001, "Not supported symbols"),
    "halted": (200, 170151, "The trading pair is not open yet"),
    "post_only": (200, 170217, "Only LIMIT-MAKER order is supported for the current pair."),
    "no_margin": (200, 170036, "You haven't enabled Cross Margin Trading yet."),
    "duplicate": (200, 170141, "Duplicate clientOrderId"),
    "lot": (200, 170137, "Order volume decimal too long"),
    "too_small": (200, 170136, "Order quantity lower than the minimum."),
    "too_large": (200, 170341, "Request order quantity exceeds maximum limit"),
    "too_valuable": (200, 170124, "Order amount too large."),
    "tick": (200, 170134, "Order price decimal too long."),
    "minimum": (200, 170140, "Order value exceeded lower limit"),
    "buy_too_high": (200, 170193, "Buy order price cannot be higher than the limit."),
    "sell_too_low": (200, 170194, "Sell order price cannot be lower than the limit."),
    "funds": (200, 170131, "Balance insufficient"),
    "too_many_orders": (200, 170005, "Too many new orders"),
    "not_open": (200, 170213, "Order does not exist."),
    "cancel_refused": (200, 170191, "Can not cancel order, please try again later"),
}
ADDRESS = Window("address", 600, 5, reason="banned")
#: Of each endpoint. Those that place and cancel have `orders_a_second`.
CALLS_A_SECOND = {
    "/v5/order/realtime": 50,
    "/v5/order/history": 50,
    "/v5/execution/list": 50,
    "/v5/position/list": 50,
    "/v5/account/wallet-balance": 50,
    "/v5/account/info": 50,
    "/v5/account/user-setting-config": 50,
    "/v5/account/transaction-log": 25,
    "/v5/account/fee-rate": 5,
    "/v5/asset/transfer/query-account-coins-balance": 5,
    "/v5/asset/coin/query-info": 5,
    "/v5/earn/position": 10,
    "/v5/user/query-api": 10,
}


class BybitProtocol(Dialect):
    exchange_id = "bybit"
    min_value = Decimal(5)
    market_field = "symbol"
    client_id_fields = ("orderLinkId",)
    order_id_field = "orderId"
    unique_client_ids = True
    errors = ERRORS
    band = Decimal("0.005")
    modes = tuple(MARGIN_MODES)
    pooled_modes = ("cross", "portfolio")
    borrowing_modes: ClassVar[tuple[str, ...]] = pooled_modes
    states: ClassVar[tuple[str, ...]] = ("post_only",)
    category: ClassVar[str] = "spot"
    orders_a_second: ClassVar[int] = 20

    def market_id(self, market: Market) -> str:
        return market.base + market.quote

    def new_id(self, kind: str, number: int) -> str:
        """Too long for a float to hold."""
        return str((16 if kind == "order" else 21) * 10**17 + number)

    def authenticate(self, request: Request) -> None:
        headers = request.headers
        if headers.get("x-bapi-api-key") != CREDENTIAL:
            raise Rejected("key")
        stamp, window = headers["x-bapi-timestamp"], headers.get("x-bapi-recv-window", "")
        payload = request.query if request.method == "GET" else request.body
        if headers.get("x-bapi-sign") != digest(stamp + CREDENTIAL + window + payload).hex():
            raise Rejected("signature")
        if not -1000 < self.venue.now_ms - int(stamp) <= int(window or 5000):
            raise Rejected("timestamp")

    def envelope(self, result: Any) -> Json:
        time = self.venue.now_ms
        return {"retCode": 0, "retMsg": "OK", "result": result, "retExtInfo": {}, "time": time}

    def refusal(self, reason: str) -> Reply:
        status, code, message = self.errors[reason]
        if status == 403:
            return Reply(status, message)
        return Reply(status, self.envelope({}) | {"retCode": code, "retMsg": message})

    def charges(self, request: Request) -> Iterator[Charge]:
        yield Charge(ADDRESS)
        if limit := self._limit(request):
            yield Charge(limit, len(request.each))

    def throttled(self, request: Request, excess: Excess) -> Reply:
        if excess.limit is ADDRESS:
            self.venue.troubles.start("status", None, self.venue.now_ms + BAN_MS, "403")
        reset = {"X-Bapi-Limit-Reset-Timestamp": self.venue.now_ms + round(excess.wait_ms)}
        refusal = self.refusal(excess.limit.reason)
        return Reply(refusal.status, refusal.body, reset)

    def usage(self, request: Request) -> Mapping[str, object]:
        if (limit := self._limit(request)) is None:
            return {}
        now = self.venue.now_ms
        return {
            "X-Bapi-Limit": limit.capacity,
            "X-Bapi-Limit-Status": round(limit.capacity - self.meters.used(limit, now)),
            "X-Bapi-Limit-Reset-Timestamp": now,
        }

    def _limit(self, request: Request) -> Window | None:
        trading = request.method == "POST"
        capacity = self.orders_a_second if trading else CALLS_A_SECOND.get(request.path)
        return Window(request.path, capacity, 1) if capacity else None

    def ours(self, request: Request) -> bool:
        """A sandbox has markets in one category only."""
        return bool(request.params.get("category", "linear") == self.category)

    def named_listing(self, request: Request) -> Listing:
        if not self.ours(request):
            raise Rejected("unknown_symbol")
        return self.listing(request.params["symbol"])

    def listings(self, request: Request) -> list[Listing]:
        if "symbol" in request.params:
            return [self.named_listing(request)]
        return list(self.listed()) if self.ours(request) else []

    def page(self, request: Request, rows: list[Json], key: str, usual: int, most: int) -> Json:
        shown, cursor = cursor_page(request, rows, lambda row: row[key], usual, most)
        return {"category": request.params.get("category"), "list": shown, "nextPageCursor": cursor}

    def span(self, request: Request, usual_ms: int = WEEK_MS) -> range:
        """The milliseconds that a history covers: never more than a week."""
        params = request.params
        latest = int(params["startTime"]) + usual_ms if "startTime" in params else self.venue.now_ms
        end = int(params.get("endTime", latest))
        start = int(params.get("startTime", end - usual_ms))
        if not 0 <= end - start <= WEEK_MS:
            raise Rejected("malformed")
        return range(start, end + 1)
