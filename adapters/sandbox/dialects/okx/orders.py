"""OKX's orders and fills. The reply to an order is only its id."""

import json
import re
from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from datetime import timedelta
from decimal import Decimal
from functools import partial
from itertools import islice

from adapters.clock import to_ms
from adapters.records import Side
from adapters.sandbox.dialects.base import Json, Routes
from adapters.sandbox.dialects.okx.markets import OkxMarkets
from adapters.sandbox.ledger import Order, Record, Trade
from adapters.sandbox.matching import Rejected
from adapters.sandbox.messages import Reply, Request

SIDES: dict[str, Side] = {"buy": "buy", "sell": "sell"}
CLIENT_ID = re.compile(r"[A-Za-z0-9]{0,32}")
PAGE, BATCH = 100, 20
UNFILLED_KEPT = timedelta(hours=2)


class OkxOrders(OkxMarkets):
    @abstractmethod
    def borrows(self, trade_mode: str) -> bool:
        """Whether an order with this `tdMode` may. Refuses one that the account's mode lacks."""

    def routes(self) -> Routes:
        at, days = "/api/v5/trade", timedelta(days=1)
        return {
            **super().routes(),
            f"POST {at}/order": ("place", partial(self.act, self.place_order)),
            f"POST {at}/batch-orders": ("place", partial(self.act, self.place_order)),
            f"POST {at}/cancel-order": ("cancel", partial(self.act, self.cancel_order)),
            f"POST {at}/cancel-batch-orders": ("cancel", partial(self.act, self.cancel_order)),
            f"GET {at}/order": ("look_up", self.order_details),
            f"GET {at}/orders-pending": ("look_up", self.pending_orders),
            f"GET {at}/orders-history": ("look_up", partial(self.ended_orders, 7 * days)),
            f"GET {at}/orders-history-archive": ("look_up", partial(self.ended_orders, 90 * days)),
            f"GET {at}/fills": ("fills", partial(self.fills, 3 * days)),
            f"GET {at}/fills-history": ("fills", partial(self.fills, 90 * days)),
        }

    def read_batch(self, request: Request) -> list[Json]:
        return list(json.loads(request.body)) if request.path.endswith("batch-orders") else []

    def act(self, action: Callable[[Request], Order], request: Request) -> Reply:
        if len(request.parts) > BATCH:
            raise Rejected("batch_size")
        rows = [self._receipt(*outcome) for outcome in self.for_each(request, action)]
        failed = [row["sCode"] != "0" for row in rows]
        verdict = {"code": "2", "msg": "Bulk operation partially successful"} if any(failed) else {}
        if all(failed):
            verdict = {"code": "1", "msg": "All operations failed"}
        return Reply(200, self.envelope(rows) | verdict)

    def place_order(self, request: Request) -> Order:
        order = self.read_order(request)
        self.order_entry.accept(order, request.fault)
        return order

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
            clamps=str(params.get("pxAmendType")) == "1",
            may_borrow=self.borrows(params["tdMode"]),
        )

    def cancel_order(self, request: Request) -> Order:
        return self.order_entry.cancel(self.order_named(request), request.fault)

    def order_details(self, request: Request) -> list[Json]:
        return [self.describe_order(self.order_entry.look_up(self.order_named(request)))]

    def pending_orders(self, request: Request) -> list[Json]:
        orders = self.venue.resting_in(self._symbol(request))
        return self._list(self.order_entry.visible(orders), request)

    def ended_orders(self, kept: timedelta, request: Request) -> list[Json]:
        if "instType" not in request.params:
            raise Rejected("malformed")
        symbol, now = self._symbol(request), self.venue.now
        orders = (
            order
            for order in self.venue.ledger.orders
            if symbol in (order.symbol, None) and not order.open
            if now - order.updated <= (kept if order.filled else UNFILLED_KEPT)
        )
        return self._list(self.order_entry.visible(orders), request)

    def describe_order(self, order: Order) -> Json:
        market = self.venue.listing(order.symbol).market
        return {
            **self.instrument(market),
            "ordId": order.order_id,
            "clOrdId": order.client_id,
            "side": order.side,
            "ordType": _style(order),
            "category": "normal",
            "reduceOnly": str(order.reduce_only).lower(),
            "px": order.price,
            "sz": order.quantity / self.contract_size(market),
            "accFillSz": order.filled / self.contract_size(market),
            "avgPx": order.average_price or "",
            "fee": 0 - order.fee,
            "feeCcy": order.trades[0].fee_currency if order.trades else market.quote,
            "state": _state(order),
            "cTime": str(to_ms(order.time)),
            "uTime": str(to_ms(order.updated)),
            **self._last_fill(order),
        }

    def fills(self, kept: timedelta, request: Request) -> list[Json]:
        trades = self.order_entry.fills(self._symbol(request), request.params.get("ordId"))
        trades = [trade for trade in trades if self.venue.now - trade.time <= kept]
        return [self.describe_trade(t) for t in self.page(trades, request, lambda t: t.trade_id)]

    def describe_trade(self, trade: Trade) -> Json:
        market = self.venue.listing(trade.symbol).market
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
            **dict.fromkeys(("ts", "fillTime"), str(to_ms(trade.time))),
        }

    def page(
        self, records: Sequence[Record], request: Request, id_of: Callable[[Record], str]
    ) -> Iterable[Record]:
        """Newest first. `after` asks for those older than an id, and `before` for newer ones."""
        params = request.params
        if params.get("instType", self.instrument_type) != self.instrument_type:
            return []
        low, high = int(params.get("before", 0)), int(params.get("after", 2**63))
        since, until = int(params.get("begin", 0)), int(params.get("end", 2**63))
        found = (
            record
            for record in reversed(records)
            if low < int(id_of(record)) < high and since <= to_ms(record.time) <= until
        )
        return islice(found, min(int(params.get("limit", PAGE)), PAGE))

    def _list(self, orders: list[Order], request: Request) -> list[Json]:
        for name, of in (("ordType", _style), ("state", _state)):
            if wanted := request.params.get(name):
                orders = [order for order in orders if of(order) in wanted.split(",")]
        return [self.describe_order(o) for o in self.page(orders, request, lambda o: o.order_id)]

    def _symbol(self, request: Request) -> str | None:
        return self.market(request).symbol if "instId" in request.params else None

    def _last_fill(self, order: Order) -> Json:
        last = self.describe_trade(order.trades[-1]) if order.trades else {"fillSz": "0"}
        return {name: last.get(name, "") for name in ("tradeId", "fillPx", "fillSz", "fillTime")}

    def _receipt(self, part: Request, outcome: Order | Rejected) -> Json:
        if isinstance(outcome, Order):
            ids, code, message = (outcome.order_id, outcome.client_id), "0", ""
        else:
            ids = part.params.get("ordId", ""), part.client_id or ""
            code, message = map(str, self.errors[outcome.reason][1:])
        stamp = str(self.venue.now_ms)
        return {"ordId": ids[0], "clOrdId": ids[1], "sCode": code, "sMsg": message, "ts": stamp}


def _style(order: Order) -> str:
    return "post_only" if order.post_only else "limit" if order.rests else "ioc"


def _state(order: Order) -> str:
    if order.open:
        return "partially_filled" if order.filled else "live"
    return "canceled" if order.left else "filled"
