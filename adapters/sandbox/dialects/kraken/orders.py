"""Kraken's orders and fills. The reply to an order is its id, and lists span all pairs."""

import re
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal

from adapters.clock import to_ms
from adapters.records import ZERO, Side
from adapters.sandbox.dialects.base import Json, Routes, at_most
from adapters.sandbox.dialects.kraken.account import KrakenAccount
from adapters.sandbox.dialects.kraken.protocol import flag, pair_name, split
from adapters.sandbox.ledger import EIGHT_PLACES, Order, Trade
from adapters.sandbox.matching import Rejected
from adapters.sandbox.messages import Request

SIDES: dict[str, Side] = {"buy": "buy", "sell": "sell"}
RESTS = {"GTC": True, "IOC": False}
CLIENT_ID = re.compile(r"(?i)[\da-f]{32}|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}|[ -~]{0,18}")
ORDER_ID = re.compile(r"O\w{5}-\w{5}-\w{6}")
PAGE, MOST_PLACED, MOST_TRADES = 50, 15, 20
MATCHING_CHECKS = ("funds", "would_cross")  # which validation leaves to the engine


class Kraken(KrakenAccount):
    def routes(self) -> Routes:
        return {
            **super().routes(),
            "POST /0/private/AddOrder": ("place", self.add_order),
            "POST /0/private/AddOrderBatch": ("place", self.add_batch),
            "POST /0/private/CancelOrder": ("cancel", self.cancel_order),
            "POST /0/private/CancelOrderBatch": ("cancel", self.cancel_batch),
            "POST /0/private/OpenOrders": ("look_up", self.open_orders),
            "POST /0/private/ClosedOrders": ("look_up", self.closed_orders),
            "POST /0/private/QueryOrders": ("look_up", self.query_orders),
            "POST /0/private/TradesHistory": ("fills", self.trades_history),
            "POST /0/private/QueryTrades": ("fills", self.query_trades),
        }

    def identify(self, request: Request) -> None:
        super().identify(request)
        if request.kind == "place" and flag(request.params, "validate"):
            for each in (request, *request.parts):
                each.kind = "rehearse"

    def read_batch(self, request: Request) -> list[Json]:
        params = request.params
        if request.path.endswith("AddOrderBatch"):
            shared: Json = {name: params[name] for name in ("pair", "deadline") if name in params}
            return [{**order, **shared} for order in params["orders"]]
        if not request.path.endswith("CancelOrderBatch"):
            return []
        return [
            each if isinstance(each, dict) else {field: each}
            for name, field in (("orders", "txid"), ("cl_ord_ids", "cl_ord_id"))
            for each in params.get(name, ())
        ]

    def add_order(self, request: Request) -> Json:
        receipt = self._receipt(self._submit(request))
        return {**receipt, "txid": [receipt["txid"]]} if "txid" in receipt else receipt

    def add_batch(self, request: Request) -> Json:
        """One invalid order fails them all; one that lacks funds fails alone."""
        if not 2 <= len(request.parts) <= MOST_PLACED:
            raise Rejected("malformed")
        for part in request.parts:
            self._validated(part)
        return {"orders": [self._receipt(each) for _, each in self.for_each(request, self._submit)]}

    def _receipt(self, outcome: Order | Rejected) -> Json:
        if isinstance(outcome, Rejected):
            return {"error": self.words(outcome.reason)}
        receipt = {"descr": {"order": self._summary(outcome)}}
        return {**receipt, "txid": outcome.order_id} if outcome.order_id else receipt

    def _submit(self, request: Request) -> Order:
        order, fault = self._validated(request), request.fault
        in_time_s = self._seconds_to_deadline(request)
        if request.kind == "rehearse":
            return order
        if fault and fault.name == "late" and fault.seconds > in_time_s:
            raise Rejected("timeout")  # and the engine will refuse it when it arrives
        self.order_entry.accept(order, fault)
        return order

    def _validated(self, request: Request) -> Order:
        order = self._read_order(request)
        if not CLIENT_ID.fullmatch(order.client_id):
            raise Rejected("client_id")
        if order.client_id and any(o.client_id == order.client_id for o in self.venue.resting):
            raise Rejected("duplicate")
        if len(self.venue.resting_in(order.symbol)) >= self.tier.open_orders:
            raise Rejected("too_many_orders")
        self.venue.check(order, overlooking=MATCHING_CHECKS)
        return order

    def _read_order(self, request: Request) -> Order:
        """Unless it is told otherwise, Kraken prefers a sale's fee in the coin sold."""
        params, flags = request.params, split(request.params.get("oflags"))
        if params["ordertype"] != "limit" or {"fcib", "fciq"} <= set(flags):
            raise Rejected("malformed")
        return Order(
            request.client_id or "",
            self.market(request).symbol,
            SIDES[params["type"]],
            Decimal(params["volume"]),
            Decimal(params["price"]),
            self.venue.now,
            rests=RESTS[params.get("timeinforce", "GTC")],
            post_only="post" in flags,
            reduce_only=flag(params, "reduce_only"),
            fee_in_base="fcib" in flags or (params["type"] == "sell" and "fciq" not in flags),
        )

    def _seconds_to_deadline(self, request: Request) -> float:
        if "deadline" not in request.params:
            return float("inf")
        left = datetime.fromisoformat(request.params["deadline"]) - self.venue.now
        if not 2 <= left.total_seconds() <= 60:
            raise Rejected("deadline")
        return left.total_seconds()

    def cancel_order(self, request: Request) -> Json:
        self.order_entry.cancel(self.order_anywhere(request), request.fault)
        return {"count": 1}

    def cancel_batch(self, request: Request) -> Json:
        at_most(PAGE, request.parts)
        outcomes = self.for_each(request, self.cancel_order)
        return {"count": sum(not isinstance(outcome, Rejected) for _, outcome in outcomes)}

    def open_orders(self, request: Request) -> Json:
        return {"open": self._describe_orders(self._shown(self.venue.resting, request), request)}

    def closed_orders(self, request: Request) -> Json:
        span = self._span(request)
        closed = (o for o in self.venue.ledger.orders if not o.open and _within(span, o, request))
        newest = sorted(self._shown(closed, request), key=lambda order: order.updated)[::-1]
        listed = self._describe_orders(newest[_page(request)], request)
        return {"closed": listed, "count": len(newest)}

    def query_orders(self, request: Request) -> Json:
        ids = at_most(PAGE, split(request.params["txid"]))
        if not all(map(ORDER_ID.fullmatch, ids)):
            raise Rejected("not_found")
        found = filter(None, (self.venue.find(None, None, each) for each in ids))
        return self._describe_orders(self._shown(found, request), request)

    def _shown(self, orders: Iterable[Order], request: Request) -> list[Order]:
        """No order here has a `userref`."""
        if str(request.params.get("userref", 0)) != "0":
            return []
        return self.order_entry.visible(
            o for o in orders if request.client_id in (o.client_id, None)
        )

    def _span(self, request: Request) -> range:
        """In milliseconds. The start is left out, and either end may be named by an id."""
        start, end = request.params.get("start", 0), request.params.get("end", 2**40)
        return range(self._moment_ms(str(start)) + 1, self._moment_ms(str(end)) + 1)

    def _moment_ms(self, bound: str) -> int:
        trades = (trade for trade in self.venue.ledger.trades if trade.trade_id == bound)
        named = self.venue.find(None, None, bound) or next(trades, None)
        return to_ms(named.time) if named else int(Decimal(bound) * 1000)

    def _describe_orders(self, orders: list[Order], request: Request) -> Json:
        described = {order.order_id: self._describe_order(order) for order in orders}
        for order in orders if flag(request.params, "trades") else ():
            if trades := self.order_entry.fills_of(order):
                described[order.order_id]["trades"] = [trade.trade_id for trade in trades]
        return described

    def _describe_order(self, order: Order) -> Json:
        flags = ["fcib" if order.fee_in_base else "fciq", *(["post"] if order.post_only else [])]
        return {
            "refid": None,
            "userref": None,
            "cl_ord_id": order.client_id or None,
            **_state(order),
            "opentm": order.time.timestamp(),
            "starttm": 0,
            "expiretm": 0,
            "descr": self._terms(order),
            "vol": order.quantity,
            "vol_exec": order.filled,
            "cost": order.value,
            "fee": sum(map(self._fee_in_quote, order.trades), ZERO),
            "price": (order.value / (order.filled or 1)).quantize(EIGHT_PLACES),
            "stopprice": "0.00000",
            "limitprice": "0.00000",
            "misc": "",
            "oflags": ",".join(flags),
        }

    def _terms(self, order: Order) -> Json:
        return {
            "pair": pair_name(self.venue.listing(order.symbol).market),
            "type": order.side,
            "ordertype": "limit",
            "price": order.price,
            "price2": "0",
            "leverage": "none",
            "order": self._summary(order),
            "close": "",
        }

    def _summary(self, order: Order) -> str:
        pair = pair_name(self.venue.listing(order.symbol).market)
        return f"{order.side} {order.quantity:.8f} {pair} @ limit {order.price:f}"

    def trades_history(self, request: Request) -> Json:
        span = self._span(request)
        newest = [each for each in self.order_entry.fills(None)[::-1] if to_ms(each.time) in span]
        return {"trades": self._describe_trades(newest[_page(request)]), "count": len(newest)}

    def query_trades(self, request: Request) -> Json:
        ids = at_most(MOST_TRADES, split(request.params["txid"]))
        return self._describe_trades([t for t in self.order_entry.fills(None) if t.trade_id in ids])

    def _describe_trades(self, trades: list[Trade]) -> Json:
        return {trade.trade_id: self._describe_trade(trade) for trade in trades}

    def _describe_trade(self, trade: Trade) -> Json:
        return {
            "ordertxid": trade.order_id,
            "postxid": self.new_id("trade", 0),  # the same on every spot trade
            "pair": self.name_of(trade.symbol),
            "time": trade.time.timestamp(),
            "type": trade.side,
            "ordertype": "limit",
            "price": trade.price,
            "cost": trade.quantity * trade.price,
            "fee": self._fee_in_quote(trade),
            "vol": trade.quantity,
            "margin": "0.00000",
            "leverage": "0",
            "misc": "",
            "maker": trade.maker,
        }

    def _fee_in_quote(self, trade: Trade) -> Decimal:
        """Kraken states a fee in the quote currency, whatever it was taken in."""
        in_base = trade.fee_currency == self.venue.listing(trade.symbol).market.base
        return (trade.fee * trade.price).quantize(EIGHT_PLACES) if in_base else trade.fee


def _page(request: Request) -> slice:
    offset = int(request.params.get("ofs", 0))
    return slice(offset, offset + PAGE)


def _within(span: range, order: Order, request: Request) -> bool:
    opened, closed = to_ms(order.time) in span, to_ms(order.updated) in span
    searched = {"open": opened, "close": closed, "both": opened or closed}
    return searched[request.params.get("closetime", "both")]


def _state(order: Order) -> Json:
    if order.open:
        return {"status": "open"}
    unasked = "Post only order" if order.post_only else "Immediate or cancel order"
    reason = "User requested" if order.cancelled else unasked
    return {
        "status": "canceled" if order.left else "closed",
        "reason": reason if order.left else None,
        "closetm": order.updated.timestamp(),
    }
