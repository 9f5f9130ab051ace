"""Binance's spot REST API."""

import json
import re
from decimal import Decimal
from typing import Any, ClassVar
from urllib.parse import parse_qsl

from adapters.clock import to_ms
from adapters.records import ZERO, Market, Side
from adapters.sandbox.dialects.base import CREDENTIAL, Dialect, Errors, Json, Routes, bar_ms, digest
from adapters.sandbox.ledger import Order, Trade
from adapters.sandbox.matching import Rejected
from adapters.sandbox.messages import Reply, Request
from adapters.sandbox.rate_limits import Charge

SIDES: dict[str, Side] = {"BUY": "buy", "SELL": "sell"}
CLIENT_ID = re.compile(r"[A-Za-z0-9_-]{1,36}")
ERRORS: dict[str, tuple[int, int | str, str]] = {
    "read_only": (401, -2015, "Invalid API-key, IP, or permissions for action."),
    "http_451": (451, 0, "Service unavailable from a restricted location."),
    "too_valuable": (400, -1013, "Filter failure: NOTIONAL"),
    "too_many_orders": (400, -1013, "Filter failure: MAX_NUM_ORDERS"),
    "buy_too_high": (400, -1013, "Filter failure: PERCENT_PRICE_BY_SIDE"),
    "sell_too_low": (400, -1013, "Filter failure: PERCENT_PRICE_BY_SIDE"),
    "no_route": (404, -1020, "This operation is not supported."),
    "malformed": (400, -1102, "A mandatory parameter was not sent, was empty/null, or malformed."),
    "key": (401, -2015, "Invalid API-key, IP, or permissions for action."),
    "signature": (400, -1022, "Signature for this request is not valid."),
    "timestamp": (400, -1021, "Timestamp for this request is outside of the recvWindow."),
    "rate_limit": (429, -1003, "Too many requests."),
    "banned": (418, -1003, "Way too much request weight used; IP banned."),
    "timeout": (408, -1007, "Timeout waiting for response from backend server."),
    "maintenance": (503, -1016, "This service is no longer available."),
    "unknown_symbol": (400, -1121, "Invalid symbol."),
    "halted": (400, -1013, "Market is closed."),
    "hedge_mode": (400, -4061, "Order's position side does not match user's setting."),
    "duplicate": (400, -2010, "Duplicate order sent."),
    "lot": (400, -1013, "Filter failure: LOT_SIZE"),
    "too_large": (400, -1013, "Filter failure: LOT_SIZE"),
    "tick": (400, -1013, "Filter failure: PRICE_FILTER"),
    "minimum": (400, -1013, "Filter failure: NOTIONAL"),
    "reduce_only": (400, -1104, "Not all sent parameters were read."),
    "funds": (400, -2010, "Account has insufficient balance for requested action."),
    "would_cross": (400, -2010, "Order would immediately match and take."),
    "not_found": (400, -2013, "Order does not exist."),
    "not_open": (400, -2011, "Unknown order sent."),
    "cancel_refused": (400, -2011, "Order was not canceled due to cancel restrictions."),
}


class BinanceSpot(Dialect):
    exchange_id = "binance"
    min_value = Decimal(5)
    market_field = "symbol"
    client_id_fields = ("newClientOrderId", "origClientOrderId")
    order_id_field = "orderId"
    prefix: ClassVar[str] = "/api/v3"
    errors: Errors = ERRORS
    band = Decimal("0.8")

    def charges(self, request: Request) -> list[Charge]:
        return []

    def routes(self) -> Routes:
        at = self.prefix
        return {
            f"GET {at}/time": ("time", lambda request: {"serverTime": self.venue.now_ms}),
            f"GET {at}/exchangeInfo": ("markets", self.exchange_info),
            f"GET {at}/ticker/bookTicker": ("quotes", self.book_ticker),
            f"GET {at}/depth": ("book", self.depth),
            f"GET {at}/klines": ("candles", self.klines),
            f"POST {at}/order": ("place", self.new_order),
            f"GET {at}/order": ("look_up", self.query_order),
            f"GET {at}/openOrders": ("look_up", self.open_orders),
            f"DELETE {at}/order": ("cancel", self.cancel_order),
            **self.account_routes(),
        }

    def account_routes(self) -> Routes:
        return {
            "GET /api/v3/account": ("account", self.account),
            "GET /api/v3/myTrades": ("fills", self.my_trades),
        }

    def market_id(self, market: Market) -> str:
        return market.base + market.quote

    def read_params(self, request: Request) -> Json:
        return dict(parse_qsl(f"{request.query}&{request.body}"))

    def authenticate(self, request: Request) -> None:
        if request.headers.get("x-mbx-apikey") != CREDENTIAL:
            raise Rejected("key")
        signed, _, signature = (request.query + request.body).partition("&signature=")
        if signature != digest(signed).hex():
            raise Rejected("signature")
        age_ms = self.venue.now_ms - int(request.params["timestamp"])
        if not -1000 < age_ms <= int(request.params.get("recvWindow", 5000)):
            raise Rejected("timestamp")

    def refusal(self, reason: str) -> Reply:
        status, code, message = self.errors[reason]
        return Reply(status, {"code": code, "msg": message})

    def exchange_info(self, request: Request) -> Json:
        symbols = [self.describe_market(listing.market) for listing in self.listed()]
        return {"timezone": "UTC", "serverTime": self.venue.now_ms, "symbols": symbols}

    def describe_market(self, market: Market) -> Json:
        sizes = {"minQty": market.min_quantity, "maxQty": market.max_quantity or "9000000000"}
        return {
            "symbol": self.market_id(market),
            "status": "TRADING" if market.active else "BREAK",
            "baseAsset": market.base,
            "quoteAsset": market.quote,
            "orderTypes": ["LIMIT", "LIMIT_MAKER"],
            "filters": [
                {"filterType": "PRICE_FILTER", "tickSize": market.tick},
                {"filterType": "LOT_SIZE", "stepSize": market.lot, **sizes},
                self.notional_filter(market),
            ],
        }

    def notional_filter(self, market: Market) -> Json:
        return {
            "filterType": "NOTIONAL",
            "minNotional": market.min_value,
            "maxNotional": market.max_value or "9000000",
        }

    def book_ticker(self, request: Request) -> Any:
        if "symbol" in request.params:
            return self.describe_touch(request.params["symbol"])
        every = [self.market_id(listing.market) for listing in self.listed()]
        names = json.loads(request.params.get("symbols", "[]")) or every
        return [self.describe_touch(name) for name in names]

    def describe_touch(self, name: str) -> Json:
        (bid, bid_size), (ask, ask_size) = self.listing(name).touch(self.venue.now_ms)
        sizes = {"bidQty": bid_size, "askQty": ask_size}
        return {"symbol": name, "bidPrice": bid, "askPrice": ask, **sizes}

    def depth(self, request: Request) -> Json:
        bids, asks = self.listing(request.params["symbol"]).book(self.venue.now_ms)
        return {"lastUpdateId": self.venue.now_ms, "bids": bids, "asks": asks}

    def klines(self, request: Request) -> list[list[Any]]:
        params, now = request.params, self.venue.now_ms
        listing, bar = self.listing(params["symbol"]), bar_ms(params["interval"])
        count, last = min(int(params.get("limit", 500)), 1000), int(params.get("endTime", now))
        first = int(params.get("startTime", last - count * bar + 1))
        candles = listing.candles(bar, first, count, now)
        return [[time, *values, time + bar - 1] for time, values in candles if time <= last]

    def account(self, request: Request) -> Json:
        held = self.venue.shown_balances()
        balances = [
            {"asset": asset, "free": balance.free, "locked": balance.total - balance.free}
            for asset, balance in held.items()
        ]
        return {"canTrade": True, "updateTime": self.venue.now_ms, "balances": balances}

    def new_order(self, request: Request) -> Json:
        order = self.read_order(request)
        self.order_entry.place(order, request.fault)
        return self.acknowledge(order)

    def read_order(self, request: Request) -> Order:
        params = request.params
        style = params["type"], params.get("timeInForce")
        post_only = style == (("LIMIT", "GTX") if self.perpetual else ("LIMIT_MAKER", None))
        client_id = request.client_id or f"unnamed-{len(self.venue.ledger.orders)}"
        known = post_only or style in (("LIMIT", "IOC"), ("LIMIT", "GTC"))
        if not (known and CLIENT_ID.fullmatch(client_id)):
            raise Rejected("malformed")
        return Order(
            client_id,
            self.market(request).symbol,
            SIDES[params["side"]],
            Decimal(params["quantity"]),
            Decimal(params["price"]),
            self.venue.now,
            rests=style[1] != "IOC",
            post_only=post_only,
            reduce_only=params.get("reduceOnly", "").lower() == "true",
        )

    def acknowledge(self, order: Order) -> Json:
        fills = [
            {"tradeId": int(trade.trade_id), **_terms(trade)}
            for trade in self.order_entry.fills_in_reply(order)
        ]
        return {**self.describe_order(order), "transactTime": self.venue.now_ms, "fills": fills}

    def query_order(self, request: Request) -> Json:
        order = self.order_entry.look_up(self.order_named(request))
        return {**self.describe_order(order), "time": to_ms(order.time)}

    def open_orders(self, request: Request) -> list[Json]:
        orders = self.order_entry.visible(self.venue.resting)
        return [
            self.describe_order(each) for each in orders if request.symbol in (each.symbol, None)
        ]

    def cancel_order(self, request: Request) -> Json:
        return self.describe_order(
            self.order_entry.cancel(self.order_named(request), request.fault)
        )

    def describe_order(self, order: Order) -> Json:
        return {
            "symbol": self.market_id(self.venue.listing(order.symbol).market),
            "orderId": int(order.order_id),
            "clientOrderId": order.client_id,
            "price": order.price,
            "origQty": order.quantity,
            "executedQty": order.filled,
            "status": _status(order),
            "side": order.side.upper(),
            "type": "LIMIT",
            "timeInForce": "GTC" if order.rests else "IOC",
            **self.order_extras(order, sum((t.quantity * t.price for t in order.trades), ZERO)),
        }

    def order_extras(self, order: Order, value: Decimal) -> Json:
        return {"cummulativeQuoteQty": value} | ({"type": "LIMIT_MAKER"} if order.post_only else {})

    def my_trades(self, request: Request) -> list[Json]:
        params, market = request.params, self.market(request)
        first_id, since = int(params.get("fromId", 0)), int(params.get("startTime", 0))
        trades = [
            trade
            for trade in self.order_entry.fills(market.symbol, params.get("orderId"))
            if int(trade.trade_id) >= first_id and to_ms(trade.time) >= since
        ]
        count = min(int(params.get("limit", 500)), 1000)
        page = trades[:count] if params.keys() & {"fromId", "startTime"} else trades[-count:]
        return [self.describe_trade(trade, market) for trade in page]

    def describe_trade(self, trade: Trade, market: Market) -> Json:
        return {
            "symbol": self.market_id(market),
            "id": int(trade.trade_id),
            "orderId": int(trade.order_id),
            "quoteQty": trade.quantity * trade.price,
            "time": to_ms(trade.time),
            **_terms(trade),
            **self.trade_extras(trade),
        }

    def trade_extras(self, trade: Trade) -> Json:
        return {"isBuyer": trade.side == "buy", "isMaker": trade.maker}


def _terms(trade: Trade) -> Json:
    fee = {"commission": trade.fee, "commissionAsset": trade.fee_currency}
    return {"price": trade.price, "qty": trade.quantity, **fee}


def _status(order: Order) -> str:
    if order.open:
        return "PARTIALLY_FILLED" if order.filled else "NEW"
    if order.cancelled:
        return "CANCELED"
    return "EXPIRED" if order.left else "FILLED"
