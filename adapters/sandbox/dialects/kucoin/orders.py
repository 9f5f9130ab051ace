"""KuCoin's orders and fills, under `hf`. The deprecated endpoints beside them are not served."""

import re
from collections.abc import Callable, Sequence
from datetime import timedelta
from decimal import Decimal
from functools import partial

from adapters.clock import to_ms
from adapters.records import ZERO, Side
from adapters.sandbox.dialects.base import Json, Routes
from adapters.sandbox.dialects.kucoin.markets import KucoinMarkets
from adapters.sandbox.ledger import Order, Record, Trade
from adapters.sandbox.matching import Rejected
from adapters.sandbox.messages import Request

SIDES: dict[str, Side] = {"buy": "buy", "sell": "sell"}
CLIENT_ID = re.compile(r"[A-Za-z0-9_-]{0,40}")
BATCH, PAGE, LARGEST_PAGE = 5, 20, 100
KEPT = timedelta(days=3)


class KucoinOrders(KucoinMarkets):
    def routes(self) -> Routes:
        at = "/api/v1/hf/orders"
        return {
            **super().routes(),
            f"POST {at}": ("place", partial(self.add_order, _ids)),
            f"POST {at}/sync": ("place", partial(self.add_order, _outcome)),
            f"POST {at}/multi": ("place", partial(self.add_orders, _ids)),
            f"POST {at}/multi/sync": ("place", partial(self.add_orders, _outcome)),
            f"POST {at}/test": ("rehearse", self.test_order),
            f"GET {at}/active": ("look_up", self.open_orders),
            f"GET {at}/active/page": ("look_up", self.open_orders_by_page),
            f"GET {at}/active/symbols": ("look_up", self.symbols_with_open_orders),
            f"GET {at}/done": ("look_up", self.ended_orders),
            f"GET {at}/{{orderId}}": ("look_up", self.order_details),
            f"GET {at}/client-order/{{clientOid}}": ("look_up", self.order_details),
            f"DELETE {at}/{{orderId}}": ("cancel", self.cancel_order),
            f"DELETE {at}/client-order/{{clientOid}}": ("cancel", self.cancel_order),
            f"DELETE {at}/sync/{{orderId}}": ("cancel", self.cancel_order),
            f"DELETE {at}/sync/client-order/{{clientOid}}": ("cancel", self.cancel_order),
            "GET /api/v1/hf/fills": ("fills", self.fills),
        }

    def new_id(self, kind: str, number: int) -> str:
        return f"{number:024d}" if kind == "order" else str(number)

    def read_batch(self, request: Request) -> list[Json]:
        return list(request.params.get("orderList", []))

    def add_order(self, describe: Callable[[Order], Json], request: Request) -> Json:
        order = self.read_order(request)
        self.order_entry.accept(order, request.fault)
        return describe(order)

    def add_orders(self, describe: Callable[[Order], Json], request: Request) -> list[Json]:
        """They must all be in one market. A refusal has no code here."""
        if len({part.symbol for part in request.parts}) != 1 or len(request.parts) > BATCH:
            raise Rejected("malformed")
        return [
            {"success": False, "failMsg": self.errors[outcome.reason][2]}
            if isinstance(outcome, Rejected)
            else {"success": True, **outcome}
            for _, outcome in self.for_each(request, partial(self.add_order, describe))
        ]

    def test_order(self, request: Request) -> Json:
        order = self.read_order(request)
        self.venue.check(order, overlooking=("funds", "duplicate", "would_cross"))
        return _ids(order)

    def read_order(self, request: Request) -> Order:
        params, client_id = request.params, request.client_id or ""
        style = params["type"], params.get("timeInForce", "GTC")
        if style not in (("limit", "GTC"), ("limit", "IOC")) or not CLIENT_ID.fullmatch(client_id):
            raise Rejected("malformed")
        return Order(
            client_id,
            self.market(request).symbol,
            SIDES[params["side"]],
            Decimal(params["size"]),
            Decimal(params["price"]),
            self.venue.now,
            rests=style[1] == "GTC",
            post_only=style[1] == "GTC" and params.get("postOnly") in (True, "true"),
        )

    def cancel_order(self, request: Request) -> Json:
        order = self.order_entry.cancel(self.order_named(request), request.fault)
        if "/sync/" in request.route:
            return _outcome(order)
        return {name: value for name, value in _ids(order).items() if name in request.params}

    def order_details(self, request: Request) -> Json:
        """Users report two ways of saying "no such order", so each kind of id has one."""
        order = self.order_named(request)
        if order is None and "orderId" in request.params:
            raise Rejected("unknown_order")
        return self.describe_order(self.order_entry.look_up(order))

    def open_orders(self, request: Request) -> list[Json]:
        orders = self.order_entry.visible(self.venue.resting_in(self.market(request).symbol))
        return [self.describe_order(order) for order in reversed(orders)]

    def open_orders_by_page(self, request: Request) -> Json:
        return numbered_page(self.open_orders(request), request, "pageNum", PAGE)

    def symbols_with_open_orders(self, request: Request) -> Json:
        orders = self.order_entry.visible(self.venue.resting)
        return {"symbols": sorted({self.name_of(order.symbol) for order in orders})}

    def ended_orders(self, request: Request) -> Json:
        ended = [o for o in self.order_entry.history(self.market(request).symbol) if not o.open]
        return self._page(ended, request, lambda order: order.order_id, self.describe_order)

    def fills(self, request: Request) -> Json:
        trades = self.order_entry.fills(self.market(request).symbol, request.params.get("orderId"))
        return self._page(trades, request, lambda trade: trade.trade_id, self.describe_trade)

    def describe_order(self, order: Order) -> Json:
        dropped = ZERO if order.open else order.left
        return {
            "id": order.order_id,
            "clientOid": order.client_id,
            "symbol": self.name_of(order.symbol),
            "opType": "DEAL",
            "type": "limit",
            "side": order.side,
            "price": order.price,
            "size": order.quantity,
            "funds": order.quantity * order.price,
            "dealSize": order.filled,
            "dealFunds": order.value,
            "remainSize": order.left - dropped,
            "cancelledSize": dropped,
            "fee": order.fee,
            "feeCurrency": self.venue.listing(order.symbol).market.quote,
            "timeInForce": "GTC" if order.rests else "IOC",
            "postOnly": order.post_only,
            "cancelExist": bool(dropped),
            "tradeType": "TRADE",
            **dict.fromkeys(("active", "inOrderBook"), order.open),
            "createdAt": to_ms(order.time),
            "lastUpdatedAt": to_ms(order.updated),
        }

    def describe_trade(self, trade: Trade) -> Json:
        market = self.venue.listing(trade.symbol).market
        return {
            **dict.fromkeys(("id", "tradeId"), int(trade.trade_id)),
            "orderId": trade.order_id,
            "symbol": self.market_id(market),
            "side": trade.side,
            "liquidity": "maker" if trade.maker else "taker",
            "type": "limit",
            "price": trade.price,
            "size": trade.quantity,
            "funds": trade.quantity * trade.price,
            "fee": trade.fee,
            "feeRate": market.maker_fee if trade.maker else market.taker_fee,
            "feeCurrency": trade.fee_currency,
            "tradeType": "TRADE",
            "createdAt": to_ms(trade.time),
        }

    def _page(
        self,
        records: Sequence[Record],
        request: Request,
        id_of: Callable[[Record], str],
        describe: Callable[[Record], Json],
    ) -> Json:
        """Newest first; `lastId` asks for those older than the last page."""
        params, oldest = request.params, to_ms(self.venue.now - KEPT)
        since, until = max(int(params.get("startAt", 0)), oldest), int(params.get("endAt", 2**63))
        below, count = int(params.get("lastId", 2**63)), int(params.get("limit", PAGE))
        if not 0 < count <= LARGEST_PAGE:
            raise Rejected("malformed")
        found = [r for r in records if int(id_of(r)) < below and since <= to_ms(r.time) <= until]
        page = found[::-1][:count]
        return {"items": list(map(describe, page)), "lastId": int(id_of(page[-1])) if page else 0}


def numbered_page(items: list[Json], request: Request, field: str, default_size: int) -> Json:
    page, size = (
        int(request.params.get(field, 1)),
        int(request.params.get("pageSize", default_size)),
    )
    counts = {"totalNum": len(items), "totalPage": -(-len(items) // size)}
    return {
        "currentPage": page,
        "pageSize": size,
        **counts,
        "items": items[size * (page - 1) :][:size],
    }


def _ids(order: Order) -> Json:
    return {"orderId": order.order_id, "clientOid": order.client_id}


def _outcome(order: Order) -> Json:
    return {
        **_ids(order),
        "orderTime": to_ms(order.time),
        "matchTime": to_ms(order.updated),
        "originSize": order.quantity,
        "dealSize": order.filled,
        "remainSize": order.left if order.open else ZERO,
        "canceledSize": ZERO if order.open else order.left,
        "status": "open" if order.open else "done",
    }
