"""Order entry: where a request's fault bends what happens to an order."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

from adapters.sandbox.faults import Fault
from adapters.sandbox.ledger import Order, Trade
from adapters.sandbox.matching import WHOLE, MatchingEngine, Rejected

NO_FAULT = Fault("none")


@dataclass(slots=True)
class _Lag:
    """It lasts for so many more requests, and until then."""

    requests: int
    until: datetime


class OrderEntry:
    def __init__(self, venue: MatchingEngine) -> None:
        self._venue = venue
        self._hidden_orders: dict[Order, _Lag] = {}
        self._hidden_fills: dict[Order, _Lag] = {}

    def place(self, order: Order, fault: Fault | None) -> None:
        venue, fault = self._venue, fault or NO_FAULT
        later = venue.now + timedelta(seconds=fault.seconds)
        if fault.name == "late":
            order.time = later
            venue.delayed = sorted([*venue.delayed, order], key=lambda delayed: delayed.time)
            raise Rejected("timeout")
        venue.place(order, fault.share if fault.name == "partial" else WHOLE)
        if fault.name == "lagging_fills":
            self._hidden_fills[order] = _Lag(fault.count, later)
        if fault.name == "invisible":
            self._hidden_orders[order] = _Lag(fault.count, later)
            raise Rejected("timeout")

    def accept(self, order: Order, fault: Fault | None) -> None:
        """As `place`, but a post-only order that would cross is accepted, and ends at once."""
        try:
            self.place(order, fault)
        except Rejected as rejected:
            if rejected.reason != "would_cross":
                raise
            self._venue.admit(order)

    def look_up(self, order: Order | None) -> Order:
        if order is None or self._is_hidden(self._hidden_orders, order):
            raise Rejected("not_found")
        return order

    def fills_in_reply(self, order: Order) -> list[Trade]:
        return [] if order in self._hidden_fills else order.trades

    def visible(self, orders: Iterable[Order]) -> list[Order]:
        """What a list of these orders shows."""
        return [order for order in orders if not self._is_hidden(self._hidden_orders, order)]

    def history(self, symbol: str | None = None) -> list[Order]:
        """What a list of all orders shows, open or not, oldest first."""
        return self.visible(o for o in self._venue.ledger.orders if symbol in (o.symbol, None))

    def fills_of(self, order: Order) -> list[Trade]:
        return [] if self._is_hidden(self._hidden_fills, order) else order.trades

    def fills(self, symbol: str | None, order_id: str | None = None) -> list[Trade]:
        """Oldest first: of one order, of one market, or of all."""
        if order_id:
            order = self._venue.find(symbol, None, order_id)
            return self.fills_of(order) if order else []
        lagging = [order for order in self._hidden_fills if symbol in (order.symbol, None)]
        hidden = {order.order_id for order in lagging if not self.fills_of(order)}
        trades = self._venue.ledger.trades
        return [t for t in trades if symbol in (t.symbol, None) and t.order_id not in hidden]

    def cancel(self, order: Order | None, fault: Fault | None) -> Order:
        fault = fault or NO_FAULT
        if order and order.open and fault.name in ("race", "refused"):
            self._venue.fill_resting(order, fault.share)
        if order is None or not order.open:
            raise Rejected("not_open")
        if fault.name == "refused":
            raise Rejected("cancel_refused")
        self._venue.cancel(order)
        return order

    def _is_hidden(self, lags: dict[Order, _Lag], order: Order) -> bool:
        if (lag := lags.get(order)) is None:
            return False
        lag.requests -= 1
        return lag.requests >= 0 or self._venue.now < lag.until
