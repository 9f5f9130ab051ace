"""What fills do to an account: balances on spot, positions on perpetuals."""

from collections import defaultdict
from contextlib import suppress
from decimal import Decimal

import pytest

from adapters.contract.bench import Bench
from adapters.contract.common import CommonContract, both_sides
from adapters.errors import OrderRefused
from adapters.lots import round_up
from adapters.records import Fill, Side

ROUNDING = Decimal("1e-6")  # exchanges round what a fill is worth


class SpotContract(CommonContract):
    @both_sides
    def test_balances_change_by_the_fills_and_their_fees(self, bench: Bench, side: Side) -> None:
        market, before = bench.market, bench.exchange.account().balances
        changes: defaultdict[str, Decimal] = defaultdict(Decimal)
        for fill in bench.execute(bench.crossing(side)).fills:
            _add(changes, fill, side, market.base, market.quote)
        assert changes[market.base]
        for currency, change in changes.items():
            error = bench.total(currency) - before[currency].total - change
            assert abs(error) <= (ROUNDING if currency == market.quote else 0)

    def test_refuses_to_sell_more_than_is_held(self, bench: Bench) -> None:
        market = bench.market
        quantity = round_up(bench.total(market.base), market.lot) + market.lot
        assert bench.refusal(bench.crossing("sell", quantity=quantity)) == "insufficient_funds"

    def test_has_no_positions_and_no_funding(self, bench: Bench) -> None:
        start = bench.clock.now()
        bench.execute(bench.crossing("buy"))
        assert bench.position() == 0
        assert bench.exchange.funding(bench.symbol, start) == []


class PerpetualContract(CommonContract):
    """Each test starts without a position."""

    @both_sides
    def test_the_position_is_in_base_units_and_signed(self, bench: Bench, side: Side) -> None:
        order = bench.crossing(side)
        bench.execute(order)
        assert bench.position() == (order.quantity if side == "buy" else -order.quantity)

    def test_a_position_ties_up_margin(self, bench: Bench) -> None:
        order = bench.crossing("sell")
        bench.execute(order)
        account = bench.exchange.account()
        balance = account.balances[bench.market.quote]
        margin = order.quantity * order.price / account.leverage.get(bench.symbol, 1)
        assert balance.total - balance.free == pytest.approx(margin, rel=Decimal("0.1"))

    def test_a_round_trip_costs_what_its_fills_say(self, bench: Bench) -> None:
        market, opening = bench.market, bench.crossing("sell")
        closing = bench.crossing("buy", quantity=opening.quantity, reduce_only=True)
        before = bench.total(market.quote)
        changes: defaultdict[str, Decimal] = defaultdict(Decimal)
        for order in (opening, closing):
            for fill in bench.execute(order).fills:
                _add(changes, fill, order.side, market.base, market.quote)
        assert bench.position() == 0
        assert abs(bench.total(market.quote) - before - changes[market.quote]) <= ROUNDING

    @both_sides
    def test_reduce_only_opens_no_position(self, bench: Bench, side: Side) -> None:
        assert bench.refusal(bench.crossing(side, reduce_only=True)) == "invalid_order"

    def test_reduce_only_never_reverses_a_position(self, bench: Bench) -> None:
        """An exchange may refuse the order, or trim it."""
        opening = bench.crossing("buy")
        bench.execute(opening)
        closing = bench.crossing("sell", quantity=opening.quantity * 2, reduce_only=True)
        with suppress(OrderRefused):
            bench.execute(closing)
        assert bench.position() in (0, opening.quantity)

    @both_sides
    def test_longs_pay_funding_and_shorts_receive_it(self, bench: Bench, side: Side) -> None:
        if bench.pass_funding_time is None:
            pytest.skip("the bench has no pass_funding_time")
        order = bench.crossing(side)
        bench.execute(order)
        bench.pass_funding_time()
        payments = bench.exchange.funding(bench.symbol, order.created)
        assert {(paid.symbol, paid.amount > 0) for paid in payments} == {
            (bench.symbol, side == "sell")
        }
        last = max(payments, key=lambda paid: paid.time)
        assert set(bench.exchange.funding(bench.symbol, last.time)) == {last}


def _add(changes: dict[str, Decimal], fill: Fill, side: Side, base: str, quote: str) -> None:
    signed = fill.quantity if side == "buy" else -fill.quantity
    changes[base] += signed
    changes[quote] -= signed * fill.price
    for currency, fee in ((fill.fee_currency, fill.fee), *fill.other_fees):
        changes[currency] -= fee
