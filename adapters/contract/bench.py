"""The exchange under test, and the few moves that the tests are made of."""

import uuid
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any

import pytest

from adapters.clock import Clock
from adapters.errors import OrderRefused
from adapters.exchange import Exchange
from adapters.lots import round_down, round_up
from adapters.records import ZERO, Market, OrderReport, OrderRequest, Side

AWAY = Decimal("0.005")
PATIENCE_S = 30


@dataclass
class Bench:
    """An account with a few hundred of the quote currency, and on spot as much in the base asset.

    The market has an hour of one-minute candles, and stays within 0.5% unless told to move.
    A test that needs a hook which is not given is skipped.
    """

    exchange: Exchange
    symbol: str
    clock: Clock
    #: Makes the market trade through this resting order, with volume enough to fill it.
    trade_through: Callable[[OrderRequest], object] | None = None
    #: Brings on a funding payment at a positive rate: longs pay.
    pass_funding_time: Callable[[], object] | None = None

    @cached_property
    def market(self) -> Market:
        return self.exchange.markets([self.symbol])[self.symbol]

    def crossing(self, side: Side, **changes: Any) -> OrderRequest:
        """A small order, priced through the other side of the book."""
        return self._order(side, 1 + AWAY if side == "buy" else 1 - AWAY, changes)

    def passive(self, side: Side, **changes: Any) -> OrderRequest:
        """A small order, priced well behind its own side of the book."""
        return self._order(side, 1 - AWAY if side == "buy" else 1 + AWAY, changes)

    def execute(self, order: OrderRequest) -> OrderReport:
        self.exchange.place(order)
        return self.settle(order)

    def settle(self, order: OrderRequest) -> OrderReport:
        """The final report: the order has ended, and its fills add up."""
        for _ in range(PATIENCE_S):
            report = self.exchange.look_up(order)
            if report and not report.open:
                fills = {fill.trade_id: fill for fill in report.fills}
                if sum(fill.quantity for fill in fills.values()) == report.filled:
                    return replace(report, fills=tuple(fills.values()))
            self.clock.sleep(1)
        pytest.fail(f"the order did not end with fills that add up: {report}")

    def refusal(self, order: OrderRequest) -> str:
        """The reason why it is refused. Nothing of it may be on the exchange afterwards."""
        with pytest.raises(OrderRefused) as refused:
            self.exchange.place(order)
        assert self.exchange.look_up(order) is None
        return refused.value.reason

    def total(self, currency: str) -> Decimal:
        balance = self.exchange.account().balances.get(currency)
        return balance.total if balance else ZERO

    def position(self) -> Decimal:
        return self.exchange.account().positions.get(self.symbol, ZERO)

    def _order(self, side: Side, to_limit: Decimal, changes: dict[str, Any]) -> OrderRequest:
        market, mid = self.market, self.exchange.quotes([self.symbol])[self.symbol].mid
        quantity = max(market.min_quantity * 4, max(market.min_value * 4, Decimal(20)) / mid)
        size, price = round_up(quantity, market.lot), round_down(mid * to_limit, market.tick)
        now = self.clock.now()
        send_by = now + timedelta(seconds=PATIENCE_S)
        order = OrderRequest(uuid.uuid4().hex, self.symbol, side, size, price, now, send_by)
        return replace(order, **changes)
