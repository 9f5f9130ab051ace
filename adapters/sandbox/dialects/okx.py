"""OKX's v5 REST API. The reply to an order is only its id."""

import base64
import json
import re
from datetime import datetime
from decimal import Decimal
from typing import Any, ClassVar
from urllib.parse import parse_qsl

from adapters.clock import to_ms
from adapters.records import ZERO, Market, Side
from adapters.sandbox.dialects.base import CREDENTIAL, Dialect, Json, Routes, bar_ms, digest
from adapters.sandbox.ledger import Order, Trade
from adapters.sandbox.listing import Listing
from adapters.sandbox.matching import Rejected
from adapters.sandbox.messages import Reply, Request
from adapters.sandbox.rate_limits import Charge

SIDES: dict[str, Side] = {"buy": "buy", "sell": "sell"}
CLIENT_ID = re.compile(r"[A-Za-z0-9]{0,32}")
PAGE = 100
REQUEST_ERRORS = {
    "read_only": (401, "50120", "This API key doesn't have permission to use this function"),
    "no_route": (404, "404", "Not Found"),
    "malformed": (400, "51000", "Parameter error"),
    "key": (401, "50111", "Invalid OK-ACCESS-KEY"),
    "password": (401, "50105", "Request header OK-ACCESS-PASSPHRASE incorrect."),
    "signature": (401, "50113", "Invalid Sign"),
    "timestamp": (401, "50102", "Timestamp request expired"),
    "rate_limit": (429, "50011", "Too Many Requests"),
    "banned": (418, "50011", "Too Many Requests"),
    "timeout": (400, "50004", "API endpoint request timeout."),
    "maintenance": (503, "50001", "Service temporarily unavailable. Please try again later."),
    "unknown_symbol": (200, "51001", "Instrument ID does not exist"),
    "not_found": (200, "51603", "Order does not exist"),
}
ORDER_ERRORS = {
    "buy_too_high": ("51006", "Order price is not within the price limit"),
    "sell_too_low": ("51006", "Order price is not within the price limit"),
    "too_valuable": ("51185", "The maximum value allowed per order is exceeded"),
    "too_many_orders": ("51025", "Order count exceeds the limit."),
    "halted": ("51022", "Contract not available for trading"),
    "hedge_mode": ("51000", "Parameter posSide error"),
    "duplicate": ("51016", "Duplicated clOrdId"),
    "lot": ("51121", "Order quantity must be a multiple of the lot size, and the minimum or more"),
    "too_large": ("51201", "Order quantity exceeds the maximum"),
    "tick": ("51000", "Parameter px error"),
    "minimum": ("51020", "Your order should meet or exceed the minimum order amount."),
    "reduce_only": ("51169", "You have no position in this direction to reduce or close."),
    "funds": ("51008", "Order failed. Insufficient balance."),
    "not_open": ("51400", "Cancellation failed as the order has been filled or canceled."),
    "cancel_refused": ("50013", "Systems are busy. Please try again later."),
}


class OkxSpot(Dialect):
    exchange_id = "okx"
    min_value = ZERO
    min_lots = 10
    market_field = "instId"
    client_id_fields = ("clOrdId",)
    order_id_field = "ordId"
    instrument_type: ClassVar[str] = "SPOT"
    errors = REQUEST_ERRORS | {name: (200, *error) for name, error in ORDER_ERRORS.items()}
    band = Decimal("0.005")

    def charges(self, request: Request) -> list[Charge]:
        return []

    def routes(self) -> Routes:
        return {
            "GET /api/v5/public/time": ("time", lambda request: [{"ts": str(self.venue.now_ms)}]),
            "GET /api/v5/public/instruments": ("markets", self.instruments),
            "GET /api/v5/market/tickers": ("quotes", self.tickers),
            "GET /api/v5/market/books": ("book", self.books),
            "GET /api/v5/market/candles": ("candles", self.candles),
            "GET /api/v5/market/history-candles": ("candles", self.candles),
            "GET /api/v5/account/balance": ("account", self.balance),
            "POST /api/v5/trade/order": ("place", self.place_order),
            "POST /api/v5/trade/batch-orders": ("place", self.place_order),
            "GET /api/v5/trade/order": ("look_up", self.order_details),
            "POST /api/v5/trade/cancel-order": ("cancel", self.cancel_order),
            "GET /api/v5/trade/fills-history": ("fills", self.fills),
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

    def envelope(self, result: Any) -> Json:
        return {"code": "0", "msg": "", "data": result}

    def refusal(self, reason: str) -> Reply:
        if reason in REQUEST_ERRORS:
            status, code, message = REQUEST_ERRORS[reason]
            return Reply(status, {"code": code, "msg": message, "data": []})
        _, number, message = self.errors[reason]
        failure = {"ordId": "", "sCode": str(number), "sMsg": message}
        return Reply(200, {"code": "1", "msg": "All operations failed", "data": [failure]})

    def instruments(self, request: Request) -> list[Json]:
        return [self.describe_market(listing.market) for listing in self._of_type(request)]

    def describe_market(self, market: Market) -> Json:
        size = self.contract_size(market)
        return {
            **self.instrument(market),
            "baseCcy": market.base,
            "quoteCcy": market.quote,
            "state": "live" if market.active else "suspend",
            "tickSz": market.tick,
            "lotSz": market.lot / size,
            "minSz": market.min_quantity / size,
            "maxLmtSz": market.max_quantity / size if market.max_quantity else "9999999999",
        }

    def instrument(self, market: Market) -> Json:
        return {"instType": self.instrument_type, "instId": self.market_id(market)}

    def tickers(self, request: Request) -> list[Json]:
        return [self.describe_touch(listing) for listing in self._of_type(request)]

    def describe_touch(self, listing: Listing) -> Json:
        (bid, _), (ask, _) = listing.touch(self.venue.now_ms)
        time = str(self.venue.now_ms - listing.quote_age_ms)
        return {
            **self.instrument(listing.market),
            "bidPx": bid or "",
            "askPx": ask or "",
            "ts": time,
        }

    def books(self, request: Request) -> list[Json]:
        listing, now = self.listing(request.params["instId"]), self.venue.now_ms
        size = self.contract_size(listing.market)
        bids, asks = (
            [[price, quantity / size, "0", "1"] for price, quantity in side]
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

    def balance(self, request: Request) -> list[Json]:
        held = self.venue.shown_balances()
        details = [
            {"ccy": currency, "eq": each.total, "availBal": each.free, "availEq": each.free}
            for currency, each in held.items()
        ]
        return [{"uTime": str(self.venue.now_ms), "details": details}]

    def place_order(self, request: Request) -> list[Json]:
        order = self.read_order(request)
        try:
            self.order_entry.place(order, request.fault)
        except Rejected as rejected:
            if rejected.reason != "would_cross":
                raise
            self.venue.admit(order)  # OKX accepts a crossing post-only order, then cancels it
        return _receipt(order)

    def read_order(self, request: Request) -> Order:
        params, market = request.params, self.market(request)
        style, client_id = params["ordType"], request.client_id or ""
        if style not in ("ioc", "limit", "post_only") or not CLIENT_ID.fullmatch(client_id):
            raise Rejected("malformed")
        return Order(
            client_id,
            market.symbol,
            SIDES[params["side"]],
            Decimal(params["sz"]) * self.contract_size(market),
            Decimal(params["px"]),
            self.venue.now,
            rests=style != "ioc",
            post_only=style == "post_only",
            reduce_only=params.get("reduceOnly") in (True, "true"),
        )

    def order_details(self, request: Request) -> list[Json]:
        order, market = self.order_entry.look_up(self.order_named(request)), self.market(request)
        resting_style = "post_only" if order.post_only else "limit"
        details = {
            **self.instrument(market),
            "ordId": order.order_id,
            "clOrdId": order.client_id,
            "side": order.side,
            "ordType": resting_style if order.rests else "ioc",
            "px": order.price,
            "sz": order.quantity / self.contract_size(market),
            "accFillSz": order.filled / self.contract_size(market),
            "state": _state(order),
            "cTime": str(to_ms(order.time)),
        }
        return [details]

    def cancel_order(self, request: Request) -> list[Json]:
        return _receipt(self.order_entry.cancel(self.order_named(request), request.fault))

    def fills(self, request: Request) -> list[Json]:
        market = self.market(request)
        trades = self.order_entry.fills(market.symbol, request.params.get("ordId"))
        return page([self.describe_trade(trade, market) for trade in trades], request)

    def describe_trade(self, trade: Trade, market: Market) -> Json:
        return {
            **self.instrument(market),
            "tradeId": trade.trade_id,
            "billId": trade.trade_id,
            "ordId": trade.order_id,
            "clOrdId": trade.client_id,
            "side": trade.side,
            "fillPx": trade.price,
            "fillSz": trade.quantity / self.contract_size(market),
            "fee": -trade.fee,
            "feeCcy": trade.fee_currency,
            "execType": "M" if trade.maker else "T",
            "ts": str(to_ms(trade.time)),
        }

    def _of_type(self, request: Request) -> list[Listing]:
        return list(self.listed()) if request.params["instType"] == self.instrument_type else []


def page(bills: list[Json], request: Request) -> list[Json]:
    """Newest first; `after` asks for those older than a bill."""
    before, since = int(request.params.get("after", 2**63)), int(request.params.get("begin", 0))
    older = [bill for bill in bills if int(bill["billId"]) < before and int(bill["ts"]) >= since]
    return older[::-1][: min(int(request.params.get("limit", PAGE)), PAGE)]


def _receipt(order: Order) -> list[Json]:
    return [{"ordId": order.order_id, "clOrdId": order.client_id, "sCode": "0", "sMsg": ""}]


def _state(order: Order) -> str:
    if order.open:
        return "partially_filled" if order.filled else "live"
    return "canceled" if order.left else "filled"
