"""Any other exchange in ccxt: spot only, by what ccxt says of it, with no benefit of doubt."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from decimal import Decimal
from typing import Any
from uuid import uuid4

from adapters.ccxt.optional import is_missing
from adapters.ccxt.parsing import Json, number, read_market
from adapters.ccxt.quirks.generic import Quirks, earliest_ms
from adapters.ccxt.quirks.paging import paged
from adapters.ccxt.review import Reviews
from adapters.ccxt.wire import Intercepted
from adapters.clock import EPOCH
from adapters.errors import OrderRefused, SetupError, Unavailable
from adapters.lots import least_quantity
from adapters.records import AccountCheck, OrderRequest

FOR_PRICES = {
    "spot": "spot markets",
    "fetchOrderBook": "order books",
    "fetchOHLCV": "candles",
}
FOR_TRADING = {
    "createOrder": "orders",
    "cancelOrder": "cancels",
    "fetchBalance": "balances",
    "fetchOpenOrders": "a list of open orders",
    "fetchMyTrades": "a list of fills",
}
#: Each of these covers every order that has ended, filled or not.
ENDED_LISTS = (
    ("fetchOrders",),
    ("fetchCanceledAndClosedOrders",),
    ("fetchClosedOrders", "fetchCanceledOrders"),
)
SMALLEST_PAGE = 20  # assumed where ccxt does not know the size of a page


class Untested(Quirks):
    number_type = float  # the only kind that ccxt tests on every exchange
    concurrency = 1  # its nonces may have to arrive in order
    book_levels = None
    _is_proved = False

    @classmethod
    def lacks(cls, client: Any, trading: bool) -> list[str]:
        import ccxt

        needs = FOR_PRICES | (FOR_TRADING if trading else {})
        lacks = [what for method, what in needs.items() if not client.has.get(method)]
        if client.precisionMode != ccxt.TICK_SIZE:
            lacks.append("fixed steps for prices and quantities")
        if trading and not _takes(client, "IOC"):
            lacks.append("immediate-or-cancel orders")
        if trading and not _ended_lists(client):
            lacks.append("a list of ended orders that includes the cancelled")
        return lacks

    def reviews(self, markets: list[Json]) -> Reviews:
        message = (
            f"{self.client.id} is untested: Unwinder knows it only by ccxt's description, so "
            "start with a small order"
        )
        return {"The exchange": lambda: [AccountCheck("warning", message)]}

    def check_account(self, symbols: list[str]) -> dict[str, Decimal]:
        if symbols and not self._is_proved:
            order = self._made_up_order(symbols[0])
            if problem := self._problem_sending(order) or self._problem_finding(order):
                raise SetupError(f"{self.client.id} is untested, and cannot be traded: {problem}")
            self._is_proved = True
        return {}

    def fetch_markets(self) -> Iterable[Json]:
        return [each for each in self.client.load_markets(reload=True).values() if each["spot"]]

    def has_bulk_quotes(self) -> bool:
        return False  # tickers often lack the bid and the ask

    def create(self, order: OrderRequest, amount: Decimal) -> Any:
        if order.post_only and not _takes(self.client, "PO"):
            raise OrderRefused("invalid_order", f"{self.client.id} has no post-only orders")
        return super().create(order, amount)

    def find(self, order: OrderRequest) -> Json | None:
        unsure = False
        for listed, longest in self._lists(order):
            if found := self.pick(listed, order):
                return found
            unsure |= len(listed) >= longest
            unsure |= any(_could_be(other, order) for other in listed)
        if unsure:
            raise Unavailable(f"{self.client.id}'s lists do not show whether it has the order")
        return None

    def fetch_fills(self, order: OrderRequest, found: Json) -> list[Json]:
        if self.client.has.get("fetchOrderTrades"):
            trades = self.client.fetch_order_trades(found["id"], order.symbol)
            return [trade | {"order": trade["order"] or found["id"]} for trade in trades]

        def fetch(since_ms: int) -> tuple[list[Json], int | None]:
            # Pages overlap by a millisecond, which several fills may share.
            page = self.client.fetch_my_trades(order.symbol, since_ms)
            latest = max((trade["timestamp"] for trade in page), default=since_ms)
            return page, latest if latest > since_ms else None

        return paged(fetch, (found["timestamp"] or earliest_ms(order)) - 1000)

    def cancel(self, order: OrderRequest) -> None:
        self.cancel_by_exchange_id(order)

    def _made_up_order(self, symbol: str) -> OrderRequest:
        if (rules := read_market(self.client.markets[symbol])) is None:
            raise Unavailable(f"{symbol} has no lot or price step yet")
        quantity, now = least_quantity(rules), self.client.wire.clock.now()
        return OrderRequest(uuid4().hex, symbol, "buy", quantity, rules.tick, now, EPOCH)

    def _problem_sending(self, order: OrderRequest) -> str | None:
        """Has ccxt build the order, which is stopped before anything is sent."""
        call = self.client.wire.call
        call.begin([order], dry_run=True)
        try:
            self.create(order, order.quantity)
        except Intercepted as request:
            if self._takes_id(order.client_id, request.content.replace("-", "")):
                return None
        except (SetupError, Unavailable):
            raise
        except Exception as error:
            return f"ccxt will not build our kind of order ({self.optional.judge.of_error(error)})"
        finally:
            call.begin()
        return (
            "ccxt would not send our client order id, "
            "so an order whose reply was lost could never be found"
        )

    def _problem_finding(self, order: OrderRequest) -> str | None:
        """ccxt's description may promise a list that it does not have on spot."""
        import ccxt

        try:
            list(self._lists(order))
            self.client.fetch_my_trades(order.symbol, earliest_ms(order))
        except ccxt.BaseError as error:
            failed = self.optional.judge.of_error(error)
            if failed.verdict != "invalid_order" and not is_missing(failed):
                raise
            return f"an order could not be looked up there ({failed})"
        return None

    def _lists(self, order: OrderRequest) -> Iterator[tuple[list[Json], int]]:
        """Each with the length at which it may be cut short.

        Open orders first: one that ends between the requests is then still seen.
        """
        for method in ("fetchOpenOrders", *_ended_lists(self.client)):
            limit = _feature(self.client, method).get("limit")
            listed = getattr(self.client, method)(order.symbol, earliest_ms(order), limit)
            yield listed, limit or SMALLEST_PAGE

    def _takes_id(self, client_id: str, request: str) -> bool:
        """ccxt passes on a parameter that it has no use for, under ccxt's own name for it."""
        if client_id in re.sub(rf"\bclientOrderId\W+{client_id}", "", request):
            return True
        if client_id not in request:
            return False
        with suppress(Exception):  # it may be the exchange's name too: then orders are read by it
            return bool(self.client.parse_order({"clientOrderId": client_id})["clientOrderId"])
        return False


def _feature(client: Any, method: str) -> Json:
    return ((client.features or {}).get("spot") or {}).get(method) or {}


def _takes(client: Any, time_in_force: str) -> bool:
    return bool((_feature(client, "createOrder").get("timeInForce") or {}).get(time_in_force))


def _ended_lists(client: Any) -> tuple[str, ...]:
    return next((lists for lists in ENDED_LISTS if all(map(client.has.get, lists))), ())


def _could_be(other: Json, order: OrderRequest) -> bool:
    """An order like ours, whose client id the list does not show."""
    alike = other["side"] in (order.side, None) and number(other["amount"]) in (order.quantity, 0)
    return alike and not other["clientOrderId"]
