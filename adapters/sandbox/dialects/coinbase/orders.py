"""Coinbase's orders and fills. No request finds an order by its client id, but to send it again."""

from datetime import datetime
from decimal import Decimal

from adapters.records import Side
from adapters.sandbox.dialects.base import Json, Routes, at_most, cursor_page, scramble
from adapters.sandbox.dialects.coinbase.account import PORTFOLIO_ID, CoinbaseAccount
from adapters.sandbox.dialects.coinbase.protocol import API, stamp
from adapters.sandbox.ledger import EIGHT_PLACES, Order, Trade
from adapters.sandbox.matching import Rejected
from adapters.sandbox.messages import Request

SIDES: dict[str, Side] = {"BUY": "buy", "SELL": "sell"}
RESTS = {"limit_limit_gtc": True, "sor_limit_ioc": False}
PAGE, LARGEST_PAGE, MOST_CANCELLED = 100, 1000, 100


class Coinbase(CoinbaseAccount):
    def routes(self) -> Routes:
        return {
            **super().routes(),
            f"POST {API}/orders": ("place", self.create),
            f"POST {API}/orders/preview": ("rehearse", self.preview),
            f"POST {API}/orders/batch_cancel": ("cancel", self.batch_cancel),
            f"GET {API}/orders/historical/batch": ("look_up", self.list_orders),
            f"GET {API}/orders/historical/fills": ("fills", self.list_fills),
            f"GET {API}/orders/historical/{{order_id}}": ("look_up", self.get_order),
        }

    def read_batch(self, request: Request) -> list[Json]:
        cancelling = request.path.endswith("batch_cancel")
        return [{"order_id": each} for each in request.params["order_ids"]] if cancelling else []

    def create(self, request: Request) -> Json:
        """A client id that was used before places nothing, and brings back the first order."""
        if not request.client_id:
            raise Rejected("malformed")
        if (order := self.venue.find(None, request.client_id, None)) is None:
            order = self._read_order(request)
            self.order_entry.place(order, request.fault)
        receipt = {**self._names(order), "client_order_id": order.client_id}
        return {"success": True, "success_response": receipt, **_configuration(order)}

    def _read_order(self, request: Request) -> Order:
        ((style, terms),) = dict(request.params["order_configuration"]).items()
        market, quantity = self.market(request), Decimal(terms["base_size"])
        if quantity < market.min_quantity:
            raise Rejected("too_small")
        return Order(
            request.client_id or "",
            market.symbol,
            SIDES[request.params["side"]],
            quantity,
            Decimal(terms["limit_price"]),
            self.venue.now,
            rests=RESTS[style],
            post_only=terms.get("post_only") is True,
        )

    def preview(self, request: Request) -> Json:
        """What would refuse the order is listed in `errs`, with HTTP 200."""
        try:
            order = self._read_order(request)
            self.venue.check(order)
        except Rejected as rejected:
            status, code, _ = self.errors[rejected.reason]
            if status != 200:
                raise
            return {"order_total": "0", "commission_total": "0", "errs": [code], "warning": []}
        value = order.quantity * order.price
        fee = value * self.market(request).taker_fee
        totals = {"order_total": value + order.sign * fee, "commission_total": fee}
        return {**totals, "errs": [], "warning": [], "base_size": order.quantity}

    def batch_cancel(self, request: Request) -> Json:
        at_most(MOST_CANCELLED, request.parts)
        return {"results": [self._verdict(*each) for each in self.for_each(request, self._cancel)]}

    def _cancel(self, request: Request) -> Order:
        return self.order_entry.cancel(self.order_anywhere(request), request.fault)

    def _verdict(self, request: Request, outcome: Order | Rejected) -> Json:
        verdict = {"success": True, "failure_reason": "UNKNOWN_CANCEL_FAILURE_REASON"}
        if isinstance(outcome, Rejected):
            verdict = {"success": False, "failure_reason": self.errors[outcome.reason][1]}
        return {**verdict, "order_id": request.params["order_id"]}

    def get_order(self, request: Request) -> Json:
        return {
            "order": self._describe_order(self.order_entry.look_up(self.order_anywhere(request)))
        }

    def list_orders(self, request: Request) -> Json:
        statuses = request.params.get("order_status", ())
        if "OPEN" in statuses and len(statuses) > 1:
            raise Rejected("mixed_statuses")
        newest = self.order_entry.visible(
            order
            for order in self.venue.ledger.orders[::-1]
            if self._asked_for(order, request, "date")
            if not statuses or _status(order) in statuses
        )
        shown, cursor = cursor_page(request, newest, lambda o: o.order_id, PAGE, LARGEST_PAGE)
        rows = [self._describe_order(order) for order in shown]
        return {"orders": rows, "sequence": "0", "has_next": bool(cursor), "cursor": cursor}

    def list_fills(self, request: Request) -> Json:
        newest = [
            trade
            for trade in self.order_entry.fills(request.symbol)[::-1]
            if self._asked_for(trade, request, "sequence_timestamp")
            if trade.trade_id in request.params.get("trade_ids", [trade.trade_id])
        ]
        shown, cursor = cursor_page(request, newest, lambda t: t.trade_id, PAGE, LARGEST_PAGE)
        return {"fills": [self._describe_trade(trade) for trade in shown], "cursor": cursor}

    def _asked_for(self, each: Order | Trade, request: Request, bound: str) -> bool:
        """The filters for one id are the older form of those for several."""
        params, names = request.params, self._names(each)
        start, end = params.get(f"start_{bound}"), params.get(f"end_{bound}")
        return (
            all(
                names[field] in params.get(f"{field}s", [params.get(field, names[field])])
                for field in ("order_id", "product_id")
            )
            and params.get("order_side") in (names["side"], None)
            and not (start and each.time < datetime.fromisoformat(start))
            and not (end and each.time >= datetime.fromisoformat(end))
        )

    def _names(self, each: Order | Trade) -> Json:
        product_id = self.name_of(each.symbol)
        return {"order_id": each.order_id, "product_id": product_id, "side": each.side.upper()}

    def _describe_order(self, order: Order) -> Json:
        return {
            **self._names(order),
            **_configuration(order),
            "client_order_id": order.client_id,
            "order_type": "LIMIT",
            "product_type": "SPOT",
            "time_in_force": "GOOD_UNTIL_CANCELLED" if order.rests else "IMMEDIATE_OR_CANCEL",
            "status": _status(order),
            "created_time": stamp(order.time),
            "last_fill_time": stamp(order.trades[-1].time) if order.trades else None,
            "completion_percentage": f"{100 * order.filled / order.quantity:.2f}",
            "filled_size": order.filled,
            "filled_value": order.value,
            "average_filled_price": (order.value / (order.filled or 1)).quantize(EIGHT_PLACES),
            "number_of_fills": str(len(order.trades)),
            "fee": "",
            "total_fees": order.fee,
            "total_value_after_fees": order.value + order.sign * order.fee,
            "size_in_quote": False,
            "pending_cancel": False,
            "settled": not order.open,
            "reject_reason": "REJECT_REASON_UNSPECIFIED",
            "cancel_message": "User requested cancel" if order.cancelled else "",
            "order_placement_source": "RETAIL_ADVANCED",
            "retail_portfolio_id": PORTFOLIO_ID,
        }

    def _describe_trade(self, trade: Trade) -> Json:
        return {
            **self._names(trade),
            "entry_id": scramble(trade.trade_id, 0).hex(),
            "trade_id": trade.trade_id,
            "trade_type": "FILL",
            "trade_time": stamp(trade.time),
            "sequence_timestamp": stamp(trade.time),
            "price": trade.price,
            "size": trade.quantity,
            "size_in_quote": False,
            "commission": trade.fee,
            "liquidity_indicator": "MAKER" if trade.maker else "TAKER",
        }


def _configuration(order: Order) -> Json:
    terms = {"base_size": order.quantity, "limit_price": order.price}
    resting = {"limit_limit_gtc": {**terms, "post_only": order.post_only}}
    return {"order_configuration": resting if order.rests else {"sor_limit_ioc": terms}}


def _status(order: Order) -> str:
    if order.open:
        return "OPEN"
    return "CANCELLED" if order.left else "FILLED"
