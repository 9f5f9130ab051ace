"""What Binance's spot and USD-M APIs share of placing, finding and cancelling orders."""

import re
from abc import abstractmethod
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import ClassVar

from adapters.clock import to_ms
from adapters.records import Side
from adapters.sandbox.dialects.base import Json, Routes
from adapters.sandbox.dialects.binance.markets import MOST_OPEN_ORDERS, BinanceMarkets
from adapters.sandbox.ledger import Order, Record, Trade
from adapters.sandbox.matching import Rejected
from adapters.sandbox.messages import Request

SIDES: dict[str, Side] = {"BUY": "buy", "SELL": "sell"}
CLIENT_ID = re.compile(r"[A-Za-z0-9_-]{1,36}")
#: A test order never reaches the matching engine, which alone knows of these.
MATCHING_ENGINES_REASONS = ("funds", "duplicate", "would_cross", "reduce_only")


class BinanceOrders(BinanceMarkets):
    post_only_style: ClassVar[tuple[str, str | None]]  # type, time in force
    longest_span_ms: ClassVar[int]  # of a list of orders or trades

    @abstractmethod
    def acknowledge(self, order: Order, request: Request) -> Json: ...

    def routes(self) -> Routes:
        at = self.prefix
        return {
            **super().routes(),
            f"POST {at}/order": ("place", self.new_order),
            f"POST {at}/order/test": ("rehearse", self.test_order),
            f"GET {at}/order": ("look_up", self.query_order),
            f"GET {at}/openOrders": ("look_up", self.open_orders),
            f"GET {at}/allOrders": ("look_up", self.all_orders),
            f"DELETE {at}/order": ("cancel", self.cancel_order),
        }

    def new_order(self, request: Request) -> Json:
        order = self.read_order(request)
        if order.rests and len(self.venue.resting_in(order.symbol)) >= MOST_OPEN_ORDERS:
            raise Rejected("too_many_orders")
        self.order_entry.place(order, request.fault)
        return self.acknowledge(order, request)

    def test_order(self, request: Request) -> Json:
        self.venue.check(self.read_order(request), overlooking=MATCHING_ENGINES_REASONS)
        return {}

    def read_order(self, request: Request) -> Order:
        params = request.params
        style = params["type"], params.get("timeInForce")
        client_id = request.client_id or f"unnamed-{len(self.venue.ledger.orders)}"
        known = style in (self.post_only_style, ("LIMIT", "IOC"), ("LIMIT", "GTC"))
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
            post_only=style == self.post_only_style,
            reduce_only=str(params.get("reduceOnly")).lower() == "true",
        )

    def query_order(self, request: Request) -> Json:
        return self.describe_stored(self.order_entry.look_up(self.order_named(request)))

    def open_orders(self, request: Request) -> list[Json]:
        symbol = self.market(request).symbol if "symbol" in request.params else None
        orders = self.order_entry.visible(self.venue.resting_in(symbol))
        return [self.describe_stored(order) for order in orders]

    def all_orders(self, request: Request) -> list[Json]:
        orders = self.order_entry.history(self.market(request).symbol)
        page = self._page(orders, request, "orderId", lambda order: order.order_id)
        return [self.describe_stored(order) for order in page]

    def cancel_order(self, request: Request) -> Json:
        order = self.order_entry.cancel(self.order_named(request), request.fault)
        return self.describe_order(order)

    def describe_order(self, order: Order) -> Json:
        style = "LIMIT", "GTC" if order.rests else "IOC"
        kind, time_in_force = self.post_only_style if order.post_only else style
        return {
            "symbol": self.name_of(order.symbol),
            "orderId": int(order.order_id),
            "clientOrderId": order.client_id,
            "price": order.price,
            "origQty": order.quantity,
            "executedQty": order.filled,
            "status": _status(order),
            "side": order.side.upper(),
            "type": kind,
            "timeInForce": time_in_force or "GTC",
        }

    def describe_stored(self, order: Order) -> Json:
        times = {"time": to_ms(order.time), "updateTime": to_ms(order.updated)}
        return self.describe_order(order) | times

    def my_trades(self, request: Request) -> list[Json]:
        params = request.params
        if "fromId" in params and params.keys() & {"startTime", "endTime"}:
            raise Rejected("combination")
        trades = self.order_entry.fills(self.market(request).symbol, params.get("orderId"))
        page = self._page(trades, request, "fromId", lambda trade: trade.trade_id)
        return [self.describe_trade(trade) for trade in page]

    def describe_trade(self, trade: Trade) -> Json:
        return {
            "symbol": self.name_of(trade.symbol),
            "id": int(trade.trade_id),
            "orderId": int(trade.order_id),
            "quoteQty": trade.quantity * trade.price,
            "time": to_ms(trade.time),
            **fill_terms(trade),
        }

    def _page(
        self,
        records: Sequence[Record],
        request: Request,
        cursor: str,
        id_of: Callable[[Record], str],
    ) -> Sequence[Record]:
        """From an id or a time onwards, or else the newest; oldest first."""
        params = request.params
        first_id, since = int(params.get(cursor, 0)), int(params.get("startTime", 0))
        until = int(params.get("endTime", 2**63))
        if since and "endTime" in params and until - since > self.longest_span_ms:
            raise Rejected("span")
        found = [
            record
            for record in records
            if int(id_of(record)) >= first_id and since <= to_ms(record.time) <= until
        ]
        count = min(int(params.get("limit", 500)), 1000)
        return found[:count] if params.keys() & {cursor, "startTime"} else found[-count:]


def fill_terms(trade: Trade) -> Json:
    fee = {"commission": trade.fee, "commissionAsset": trade.fee_currency}
    return {"price": trade.price, "qty": trade.quantity, **fee}


def _status(order: Order) -> str:
    if order.open:
        return "PARTIALLY_FILLED" if order.filled else "NEW"
    if order.cancelled:
        return "CANCELED"
    return "EXPIRED" if order.left else "FILLED"
