"""Looking orders up, with their fills: one at a time, or many from the exchange's lists."""

from collections.abc import Mapping, Sequence

from adapters.ccxt import parsing
from adapters.ccxt.api import Api
from adapters.ccxt.failures import UNCLEAR, Failed
from adapters.ccxt.listing import Listing
from adapters.ccxt.optional import LONG_REST, SHORT_REST, is_missing
from adapters.ccxt.parsing import Json
from adapters.ccxt.quirks.generic import Quirks
from adapters.clock import EPOCH, Clock
from adapters.errors import SetupError, Unavailable
from adapters.parallel import outcomes
from adapters.records import OrderReport, OrderRequest

Answers = Mapping[OrderRequest, OrderReport | None]

#: After this many failures in a row, the lists are given a rest.
MOST_FAILURES = 3


class Finder:
    def __init__(self, api: Api, quirks: Quirks, listing: Listing) -> None:
        self._api, self._quirks, self._listing = api, quirks, listing
        self._clock: Clock = quirks.client.wire.clock
        self._failures, self._resting_until = 0, EPOCH

    def look_up(self, order: OrderRequest) -> OrderReport | None:
        self._api.require_keys()
        self._listing.market(order.symbol)
        try:
            found = self._api.ask(lambda: self._quirks.find(order))
        except Failed as failed:
            if failed.verdict != "not_found":
                raise
            return None
        return None if found is None else self._api.ask(lambda: self._with_fills(order, found))

    def look_up_many(self, orders: Sequence[OrderRequest]) -> list[OrderReport | Exception | None]:
        """Whatever the lists do not settle, for whatever reason, is asked for alone."""
        listed: Mapping[OrderRequest, OrderReport | Exception | None] = {}
        if self._api.has_keys and len(orders) > 1 and self._clock.now() >= self._resting_until:
            try:
                listed = self._try_lists(orders)
            except (Unavailable, SetupError) as error:
                listed = dict.fromkeys(orders, error) if self._quirks.has_scarce_look_ups else {}
        rest = [order for order in orders if order not in listed]
        alone = dict(zip(rest, outcomes(self.look_up, rest, self._quirks.concurrency), strict=True))
        return [listed[order] if order in listed else alone[order] for order in orders]

    def _try_lists(self, orders: Sequence[OrderRequest]) -> Answers:
        known = self._listing.among([order.symbol for order in orders])
        orders = [order for order in orders if order.symbol in known]
        if self._quirks.has_scarce_look_ups:
            return self._api.ask(lambda: self._from_lists(orders))
        answers = self._quirks.optional.attempt(lambda: self._from_lists(orders))
        if not isinstance(answers, Failed):
            self._failures = 0
            return {o: each for o, each in answers.items() if not each or _has_its_fills(each)}
        self._failures += 1
        if is_missing(answers) or self._failures >= MOST_FAILURES:
            rest = LONG_REST if is_missing(answers) else SHORT_REST
            self._resting_until = self._clock.now() + rest
        return {}

    def _from_lists(self, orders: Sequence[OrderRequest]) -> Answers:
        listed = self._quirks.find_many(orders)
        found = {o: row for o in orders if (row := listed.get(o.client_id))}
        touched = {order: row for order, row in found.items() if _may_have_fills(row)}
        trades = self._quirks.fetch_fills_of_many(touched) if touched else []
        reports = {order: self._report(order, row, trades) for order, row in found.items()}
        absent = [o for o in orders if o.client_id in listed and o not in found]
        return {**dict.fromkeys(absent), **reports}

    def _with_fills(self, order: OrderRequest, found: Json) -> OrderReport:
        asks = self._quirks.is_ours(found, order) and _may_have_fills(found)
        return self._report(order, found, self._quirks.fetch_fills(order, found) if asks else [])

    def _report(self, order: OrderRequest, found: Json, trades: list[Json]) -> OrderReport:
        if not self._quirks.is_ours(found, order):
            raise Failed(UNCLEAR, "the exchange answered a look-up with another order, or none")
        own = [
            trade
            for trade in trades
            if str(trade["order"]) == str(found["id"]) and trade["symbol"] in (order.symbol, None)
        ]
        return parsing.read_report(
            found, own, self._listing.market(order.symbol), self._clock.now()
        )


def _may_have_fills(found: Json) -> bool:
    return found["filled"] is None or bool(parsing.number(found["filled"]))


def _has_its_fills(report: OrderReport) -> bool:
    return sum(fill.quantity for fill in report.fills) >= report.filled
