"""Looking orders up, with their fills: one at a time, or many from the exchange's lists."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from adapters.ccxt import parsing
from adapters.ccxt.api import Api
from adapters.ccxt.failures import UNCLEAR, Failed
from adapters.ccxt.listing import Listing
from adapters.ccxt.optional import LONG_REST, SHORT_REST, is_missing
from adapters.ccxt.parsing import Json
from adapters.ccxt.quirks.generic import Quirks
from adapters.clock import EPOCH, Clock
from adapters.parallel import outcomes
from adapters.records import OrderReport, OrderRequest

T = TypeVar("T")
Found = Mapping[OrderRequest, Json]
Answers = Mapping[OrderRequest, Json | Exception | None]

#: After this many failures in a row, a list is given a rest.
MOST_FAILURES = 3


class Finder:
    """Whatever a list does not settle, for whatever reason, is asked for alone."""

    def __init__(self, api: Api, quirks: Quirks, listing: Listing) -> None:
        self._api, self._quirks, self._listing = api, quirks, listing
        self._clock: Clock = quirks.client.wire.clock
        self._order_list, self._fill_list = _BulkLookUp(api, quirks), _BulkLookUp(api, quirks)

    def look_up(self, order: OrderRequest) -> OrderReport | None:
        found = self._find(order)
        return None if found is None else self._with_fills(order, found, None)

    def look_up_many(self, orders: Sequence[OrderRequest]) -> list[OrderReport | Exception | None]:
        if len(orders) < 2:
            return outcomes(self.look_up, orders, 1)
        try:
            answers = self._find_many(orders)
            trades = self._trades({o: row for o, row in answers.items() if isinstance(row, dict)})
        except Exception as error:  # such as a ban, which each order would meet again
            return [error] * len(orders)

        def report(order: OrderRequest) -> OrderReport | Exception | None:
            row = answers[order]
            return self._with_fills(order, row, trades) if isinstance(row, dict) else row

        return outcomes(report, orders, self._quirks.concurrency)

    def _find_many(self, orders: Sequence[OrderRequest]) -> Answers:
        self._api.require_keys()
        markets = self._listing.among([order.symbol for order in orders])
        known = [order for order in orders if order.symbol in markets]
        listed = self._order_list.read(lambda: self._quirks.find_many(known) if known else {}) or {}

        def find(order: OrderRequest) -> Json | None:
            return listed[order.client_id] if order.client_id in listed else self._find(order)

        return dict(zip(orders, outcomes(find, orders, self._quirks.concurrency), strict=True))

    def _trades(self, found: Found) -> list[Json] | None:
        """`None` if they were not asked for."""
        touched = {order: row for order, row in found.items() if _may_have_fills(row)}
        if len(touched) < 2:
            return None
        return self._fill_list.read(lambda: self._quirks.fetch_fills_of_many(touched))

    def _find(self, order: OrderRequest) -> Json | None:
        self._api.require_keys()
        self._listing.market(order.symbol)
        try:
            found: Json | None = self._api.ask(lambda: self._quirks.find(order))
        except Failed as failed:
            if failed.verdict != "not_found":
                raise
            return None
        return found

    def _with_fills(
        self, order: OrderRequest, found: Json, trades: list[Json] | None
    ) -> OrderReport:
        market, quirks = self._listing.market(order.symbol), self._quirks

        def report(trades: list[Json]) -> OrderReport:
            own = [trade for trade in trades if _belongs(trade, found, order)]
            return parsing.read_report(found, own, market, self._clock.now())

        def complete() -> OrderReport:
            if not quirks.is_ours(found, order):
                raise Failed(UNCLEAR, "the exchange answered a look-up with another order, or none")
            so_far = report(trades or [])
            is_whole = found["filled"] is not None and _has_its_fills(so_far)
            if is_whole or (trades is not None and quirks.has_scarce_look_ups):
                return so_far
            return report(quirks.fetch_fills(order, found))

        return self._api.ask(complete)


class _BulkLookUp:
    """A request that covers many orders. It is optional where each can be asked for alone."""

    def __init__(self, api: Api, quirks: Quirks) -> None:
        self._api, self._quirks, self._clock = api, quirks, quirks.client.wire.clock
        self._failures, self._resting_until = 0, EPOCH

    def read(self, fetch: Callable[[], T]) -> T | None:
        if self._quirks.has_scarce_look_ups:
            return self._api.ask(fetch)
        if self._clock.now() < self._resting_until:
            return None
        if not isinstance(answer := self._quirks.optional.attempt(fetch), Failed):
            self._failures = 0
            return answer
        self._failures += 1
        if is_missing(answer) or self._failures >= MOST_FAILURES:
            rest = LONG_REST if is_missing(answer) else SHORT_REST
            self._resting_until = self._clock.now() + rest
        return None


def _belongs(trade: Json, found: Json, order: OrderRequest) -> bool:
    """On some exchanges an order's id is unique only in its market."""
    return str(trade["order"]) == str(found["id"]) and trade["symbol"] in (order.symbol, None)


def _may_have_fills(found: Json) -> bool:
    return found["filled"] is None or bool(parsing.number(found["filled"]))


def _has_its_fills(report: OrderReport) -> bool:
    return sum(fill.quantity for fill in report.fills) >= report.filled
