"""Bybit's orders and fills. The reply to an order is only its ids."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import partial
from typing import ClassVar

from adapters.clock import to_ms
from adapters.records import ZERO, Side
from adapters.sandbox.dialects.base import Json, Routes, at_most
from adapters.sandbox.dialects.bybit.account import BybitAccount
from adapters.sandbox.dialects.bybit.protocol import DAY_MS
from adapters.sandbox.ledger import EIGHT_PLACES, Order, Trade
from adapters.sandbox.matching import Rejected
from adapters.sandbox.messages import Reply, Request

SIDES: dict[str, Side] = {"Buy": "buy", "Sell": "sell"}
RESTS = {"GTC": True, "PostOnly": True, "IOC": False}
CLIENT_ID = re.compile(r"[A-Za-z0-9_-]{0,36}")
RECENT = 500  # so many ended orders are still in the real-time list


class BybitSpot(BybitAccount):
    batch_size: ClassVar[int] = 10

    def routes(self) -> Routes:
        return {
            **super().routes(),
            "POST /v5/order/create": ("place", self.create),
            "POST /v5/order/create-batch": ("place", partial(self.batch, self.create)),
            "POST /v5/order/cancel": ("cancel", self.cancel),
            "POST /v5/order/cancel-batch": ("cancel", partial(self.batch, self.cancel)),
            "GET /v5/order/realtime": ("look_up", self.realtime),
            "GET /v5/order/history": ("look_up", self.history),
            "GET /v5/execution/list": ("fills", self.executions),
        }

    def read_batch(self, request: Request) -> list[Json]:
        orders = request.params["request"] if request.path.endswith("-batch") else ()
        return [{**order, "category": request.params["category"]} for order in orders]

    def batch(self, action: Callable[[Request], Json], request: Request) -> Reply:
        """The request succeeds; a second list says which of its orders did."""
        at_most(self.batch_size, request.parts)
        rows, verdicts = [], []
        for part, outcome in self.for_each(request, action):
            named = {"category": self.category, "symbol": part.params.get("symbol", "")}
            if isinstance(outcome, Rejected):
                _, code, message = self.errors[outcome.reason]
                rows.append({**named, "orderId": "", "orderLinkId": part.client_id or ""})
                verdicts.append({"code": code, "msg": message})
            else:
                rows.append(named | outcome)
                verdicts.append({"code": 0, "msg": "OK"})
        return Reply(200, self.envelope({"list": rows}) | {"retExtInfo": {"list": verdicts}})

    def create(self, request: Request) -> Json:
        order = self.read_order(request)
        self.order_entry.accept(order, request.fault)
        return ids(order)

    def read_order(self, request: Request) -> Order:
        params, market = request.params, self.named_listing(request).market
        style = params.get("timeInForce", "GTC")
        order = Order(
            request.client_id or "",
            market.symbol,
            SIDES[params["side"]],
            Decimal(params["qty"]),
            Decimal(params["price"]),
            self.venue.now,
            rests=RESTS[style],
            post_only=style == "PostOnly",
            reduce_only=self.perpetual and params.get("reduceOnly") in (True, "true"),
            clamps=self.perpetual,
            may_borrow=str(params.get("isLeverage")) == "1",
        )
        flaws = {
            "malformed": params["orderType"] != "Limit" or not CLIENT_ID.fullmatch(order.client_id),
            "duplicate": order.client_id and self.venue.find(None, order.client_id, None),
            "too_small": order.quantity < market.min_quantity,
            "no_margin": order.may_borrow and not self.venue.account.auto_borrow,
        }
        if reason := next(filter(flaws.get, flaws), None):
            raise Rejected(reason)
        return order

    def cancel(self, request: Request) -> Json:
        self.named_listing(request)
        return ids(self.order_entry.cancel(self.order_named(request), request.fault))

    def realtime(self, request: Request) -> Json:
        """Open orders or recently ended ones, and either if asked for by an id."""
        params = request.params
        ended = [order for order in self.venue.ledger.orders if not order.open][-RECENT:]
        if _by_id(request):
            return self._list(request, [*ended, *self.venue.resting])
        if self.perpetual and not {"symbol", "baseCoin", "settleCoin"} & set(params):
            raise Rejected("malformed")
        return self._list(request, ended if params.get("openOnly") == "1" else self.venue.resting)

    def history(self, request: Request) -> Json:
        """An order that ended without a fill is kept for a day."""
        span, day_ago = self.span(request), self.venue.now_ms - DAY_MS
        orders = (
            order
            for order in self.venue.ledger.orders
            if not order.open and to_ms(order.time) in span
            if order.filled or to_ms(order.updated) > day_ago
            if request.params.get("orderStatus") in (self._status(order), None)
        )
        return self._list(request, orders)

    def _list(self, request: Request, orders: Iterable[Order]) -> Json:
        shown = self.order_entry.visible(filter(self._selection(request), orders))
        return self.page(request, list(map(self._describe_order, shown[::-1])), "orderId", 20, 50)

    def _selection(self, request: Request) -> Callable[[Order | Trade], bool]:
        """An order id outranks a client id, which outranks a symbol."""
        if _by_id(request):
            order = self.order_anywhere(request) if self.ours(request) else None
            return lambda each: order is not None and each.order_id == order.order_id
        symbols = {listing.market.symbol for listing in self.listings(request)}
        return lambda each: each.symbol in symbols

    def _describe_order(self, order: Order) -> Json:
        fees = dict.fromkeys((trade.fee_currency for trade in order.trades), ZERO)
        for trade in order.trades:
            fees[trade.fee_currency] += trade.fee
        resting_style = "PostOnly" if order.post_only else "GTC"
        return {
            **self._terms(order),
            "price": order.price,
            "qty": order.quantity,
            "timeInForce": resting_style if order.rests else "IOC",
            "reduceOnly": order.reduce_only,
            "positionIdx": 0,
            "orderStatus": self._status(order),
            "cancelType": "CancelByUser" if order.cancelled else "UNKNOWN",
            "rejectReason": _reason(order),
            "avgPrice": (order.value / order.filled).quantize(EIGHT_PLACES) if order.filled else "",
            "leavesQty": order.left if order.open else ZERO,
            "cumExecQty": order.filled,
            "cumExecValue": order.value,
            "cumExecFee": order.fee,
            "cumFeeDetail": fees,
            "createdTime": str(to_ms(order.time)),
            "updatedTime": str(to_ms(order.updated)),
        }

    def _status(self, order: Order) -> str:
        if order.open:
            return "PartiallyFilled" if order.filled else "New"
        if not order.left:
            return "Filled"
        return "PartiallyFilledCanceled" if order.filled and not self.perpetual else "Cancelled"

    def executions(self, request: Request) -> Json:
        span, wanted = self.span(request), request.params.get("execType")
        rows = [
            row
            for row in self.execution_rows(request)[::-1]
            if int(row["execTime"]) in span and wanted in (row["execType"], None)
        ]
        return self.page(request, rows, "execId", 50, 100)

    def execution_rows(self, request: Request) -> list[Json]:
        """Oldest first."""
        trades = filter(self._selection(request), self.order_entry.fills(request.symbol))
        return [self._describe_trade(trade) for trade in trades]

    def _describe_trade(self, trade: Trade) -> Json:
        market = self.venue.listing(trade.symbol).market
        return {
            **self._terms(trade),
            "execId": trade.trade_id,
            "execType": "Trade",
            "execPrice": trade.price,
            "execQty": trade.quantity,
            "execValue": trade.quantity * trade.price,
            "execFee": trade.fee,
            "feeCurrency": "" if self.perpetual else trade.fee_currency,
            "feeRate": market.maker_fee if trade.maker else market.taker_fee,
            "isMaker": trade.maker,
            "execTime": str(to_ms(trade.time)),
        }

    def _terms(self, each: Order | Trade) -> Json:
        symbol = self.name_of(each.symbol)
        return {**ids(each), "symbol": symbol, "side": each.side.title(), "orderType": "Limit"}


def ids(each: Order | Trade) -> Json:
    return {"orderId": each.order_id, "orderLinkId": each.client_id}


def _by_id(request: Request) -> bool:
    return bool(request.params.get("orderId") or request.client_id)


def _reason(order: Order) -> str:
    if order.open or not order.left:
        return "EC_NoError"
    if order.cancelled:
        return "EC_PerCancelRequest"
    return "EC_PostOnlyWillTakeLiquidity" if order.post_only else "EC_NoImmediateQtyToFill"
