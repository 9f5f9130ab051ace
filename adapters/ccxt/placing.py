"""Sending orders, alone or in batches."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from decimal import Decimal

from adapters.ccxt import parsing
from adapters.ccxt.api import Api
from adapters.ccxt.bands import Bands
from adapters.ccxt.failures import NOT_IN_BATCH, Failed, Rejection
from adapters.ccxt.listing import Listing
from adapters.ccxt.optional import is_missing
from adapters.ccxt.pacing import Silenced
from adapters.ccxt.parsing import Json
from adapters.ccxt.quirks.generic import Quirks
from adapters.clock import EPOCH, Clock
from adapters.errors import OrderRefused, Unavailable
from adapters.parallel import each, outcomes
from adapters.records import OrderReport, OrderRequest

Outcomes = dict[OrderRequest, OrderReport | Exception]
Amounts = Mapping[OrderRequest, Decimal]

#: For how long orders go one by one after a batch has let one order spoil the others.
UNBATCHED = timedelta(minutes=30)
#: A whole batch refused for one of these says nothing of the orders in it.
_WHATEVER_IS_SENT = ("access_denied", "clock_skew", "rate_limited", "too_late")


class Placer:
    def __init__(self, api: Api, quirks: Quirks, listing: Listing, bands: Bands) -> None:
        self._api, self._quirks, self._listing, self._bands = api, quirks, listing, bands
        self._clock: Clock = quirks.client.wire.clock
        self._unbatched_until = EPOCH

    def place(self, orders: Sequence[OrderRequest]) -> list[OrderReport | Exception]:
        checked = dict(zip(orders, outcomes(self._amount, orders, 1), strict=True))
        results: Outcomes = {o: why for o, why in checked.items() if isinstance(why, Exception)}
        amounts = {o: amount for o, amount in checked.items() if isinstance(amount, Decimal)}
        with self._quirks.withheld(list(amounts)) as withheld:
            results |= {o: withheld[o.client_id] for o in amounts if o.client_id in withheld}
            batches = self._batches({o: amounts[o] for o in amounts if o not in results})
            for sent in each(self._send, batches, self._quirks.concurrency):
                results |= sent
        for order, result in results.items():
            self._learn_from(order, result)
        return [results[order] for order in orders]

    def _amount(self, order: OrderRequest) -> Decimal:
        """Steps are checked here, because ccxt would round: a price even past its limit."""
        self._api.require_keys()
        try:
            market = self._listing.among([order.symbol]).get(order.symbol)
        except Silenced as silenced:
            raise OrderRefused("rate_limited", str(silenced)) from None
        if market is None or (rules := self._quirks.read_market(market)) is None:
            name = self._quirks.client.id
            raise OrderRefused("market_closed", f"{name} does not list {order.symbol}")
        if order.quantity <= 0 or order.quantity % rules.lot:
            raise OrderRefused("invalid_order", f"the quantity is no multiple of {rules.lot:f}")
        if order.price <= 0 or order.price % rules.tick:
            raise OrderRefused("invalid_order", f"the price is no multiple of {rules.tick:f}")
        return order.quantity / parsing.contract_size(market)

    def _batches(self, amounts: Amounts) -> list[Amounts]:
        """A batch must leave by its earliest `send_by`, so only like ones go together."""
        are_many = len(amounts) >= self._quirks.least_batched
        is_batching = are_many and self._clock.now() >= self._unbatched_until
        size = self._quirks.batch_size if is_batching else 1
        batches: list[dict[OrderRequest, Decimal]] = []
        for order in sorted(amounts, key=lambda order: order.send_by):
            if not batches or len(batches[-1]) == size or _is_due_later(order, batches[-1]):
                batches.append({})
            batches[-1][order] = amounts[order]
        return list(batches)

    def _send(self, batch: Amounts) -> Outcomes:
        if len(batch) == 1:
            return self._send_singly(batch)
        try:
            rows = self._api.send(list(batch), lambda: self._quirks.create_many(batch))
        except Exception as error:
            return self._after_failure(batch, error)
        return {order: self._read_row(order, rows.get(order.client_id)) for order in batch}

    def _send_singly(self, amounts: Amounts) -> Outcomes:
        def send(order: OrderRequest) -> OrderReport:
            create = self._quirks.create
            return self._api.send([order], lambda: self._read(order, create(order, amounts[order])))

        orders = list(amounts)
        return dict(zip(orders, outcomes(send, orders, self._quirks.concurrency), strict=True))

    def _after_failure(self, batch: Amounts, error: Exception) -> Outcomes:
        if isinstance(error, Failed) and is_missing(error):  # so nothing was placed
            self._stop_batching()
            return self._send_singly(batch)
        if isinstance(error, OrderRefused) and error.reason not in _WHATEVER_IS_SENT:
            self._stop_batching()
        return dict.fromkeys(batch, error)

    def _read_row(
        self, order: OrderRequest, row: Json | Rejection | None
    ) -> OrderReport | Exception:
        if row is None:
            self._stop_batching()
            return Unavailable("the reply to a batch said nothing of the order")
        if isinstance(row, Rejection):
            verdict, error = self._api.outcome_of(row)
            if verdict == NOT_IN_BATCH:
                self._stop_batching()
            return error
        return outcomes(lambda reply: self._read(order, reply), [row], 1)[0]

    def _read(self, order: OrderRequest, reply: Json) -> OrderReport:
        market = self._listing.market(order.symbol)
        return parsing.read_report(reply, self._quirks.fills_in(reply), market, self._clock.now())

    def _stop_batching(self) -> None:
        self._unbatched_until = self._clock.now() + UNBATCHED

    def _learn_from(self, order: OrderRequest, result: OrderReport | Exception) -> None:
        if isinstance(result, OrderRefused):
            self._quirks.note_refusal(result)
            if result.reason == "price_band":
                self._bands.doubt(order.symbol)


def _is_due_later(order: OrderRequest, batch: Amounts) -> bool:
    return order.send_by - next(iter(batch)).send_by > timedelta(seconds=1)
