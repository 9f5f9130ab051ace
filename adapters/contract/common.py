"""What holds in every market: data, orders, refusals, look-ups and cancels."""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import numpy as np
import pytest

from adapters.clock import to_ms
from adapters.contract.bench import Bench
from adapters.errors import OrderRefused
from adapters.lots import round_down
from adapters.records import Side

both_sides = pytest.mark.parametrize("side", ["buy", "sell"])
HOUR, MINUTE = timedelta(hours=1), timedelta(minutes=1)


class CommonContract:
    def test_tells_the_time(self, bench: Bench) -> None:
        assert abs(bench.exchange.time() - bench.clock.now()) < MINUTE

    def test_markets_have_exact_steps_and_leave_out_the_unknown(self, bench: Bench) -> None:
        markets = bench.exchange.markets([bench.symbol, "NOSUCH/COIN"])
        assert list(markets) == [bench.symbol]
        market = markets[bench.symbol]
        assert market.active
        assert bench.symbol.startswith(f"{market.base}/{market.quote}")
        assert market.perpetual == (":" in bench.symbol)
        assert all(isinstance(step, Decimal) and step > 0 for step in (market.lot, market.tick))

    def test_quotes_are_fresh_and_leave_out_the_unknown(self, bench: Bench) -> None:
        quotes = bench.exchange.quotes([bench.symbol, "NOSUCH/COIN"])
        assert list(quotes) == [bench.symbol]
        quote = quotes[bench.symbol]
        assert isinstance(quote.bid, Decimal)
        assert 0 < quote.bid < quote.ask
        assert abs(quote.time - bench.clock.now()) < MINUTE

    def test_a_book_if_any_has_the_best_prices_first(self, bench: Bench) -> None:
        if (book := bench.exchange.order_book(bench.symbol)) is None:
            pytest.skip("this exchange shows no depth")
        prices = [price for price, _ in (*reversed(book.bids), *book.asks)]
        assert len(prices) > 1
        assert prices == sorted(set(prices))

    @pytest.mark.parametrize("minutes", [1, 5, 10])
    def test_candles_are_in_order_and_closed(self, bench: Bench, minutes: int) -> None:
        now, bar = bench.clock.now(), minutes * MINUTE
        candles = bench.exchange.candles(bench.symbol, bar, now - HOUR, now + HOUR)
        assert candles.bar == bar
        assert len(candles) >= 60 // minutes - 1
        assert (np.diff(candles.time_ms) == candles.bar_ms).all()
        assert candles.time_ms[0] >= to_ms(now - HOUR)
        assert candles.time_ms[-1] <= to_ms(bench.clock.now() - bar)
        assert (candles.low <= np.minimum(candles.open, candles.close)).all()
        assert (candles.high >= np.maximum(candles.open, candles.close)).all()

    def test_candles_end_where_asked(self, bench: Bench) -> None:
        start = bench.clock.now().replace(second=0, microsecond=0) - 30 * MINUTE
        candles = bench.exchange.candles(bench.symbol, MINUTE, start, start + 2.5 * MINUTE)
        assert candles.time_ms.tolist() == [to_ms(start), to_ms(start + MINUTE)]

    @both_sides
    def test_a_crossing_order_fills_within_its_limit(self, bench: Bench, side: Side) -> None:
        order = bench.crossing(side)
        report = bench.execute(order)
        assert report.filled == order.quantity
        for fill in report.fills:
            assert fill.price <= order.price if side == "buy" else fill.price >= order.price
            assert not fill.maker
            assert abs(fill.time - order.created) < MINUTE

    @both_sides
    def test_an_order_that_cannot_fill_does_not_rest(self, bench: Bench, side: Side) -> None:
        assert bench.execute(bench.passive(side)).filled == 0

    def test_the_reply_and_every_look_up_agree(self, bench: Bench) -> None:
        order = bench.crossing("sell")
        reply = bench.exchange.place(order)
        final = bench.settle(order)
        assert reply.exchange_id == final.exchange_id
        assert reply.open or reply.filled == final.filled
        assert set(reply.fills) <= set(final.fills)
        assert bench.settle(order) == final

    def test_a_look_up_finds_its_own_order_only(self, bench: Bench) -> None:
        first, second, never_sent = (bench.crossing("sell") for _ in range(3))
        second = replace(second, quantity=second.quantity * 2)
        bench.exchange.place(first)
        assert bench.execute(second).filled == second.quantity
        assert bench.settle(first).filled == first.quantity
        assert bench.exchange.look_up(never_sent) is None

    def test_refuses_a_quantity_between_lots(self, bench: Bench) -> None:
        order = bench.crossing("sell")
        order = replace(order, quantity=order.quantity + bench.market.lot / 2)
        assert bench.refusal(order) == "invalid_order"

    def test_refuses_a_price_between_ticks(self, bench: Bench) -> None:
        order = bench.crossing("sell")
        order = replace(order, price=order.price + bench.market.tick / 2)
        assert bench.refusal(order) == "invalid_order"

    def test_refuses_an_order_under_the_minimum(self, bench: Bench) -> None:
        market, order = bench.market, bench.crossing("sell")
        least = max(market.min_quantity, market.min_value / order.price)
        order = replace(order, quantity=round_down(least / 2, market.lot))
        assert bench.refusal(order) == "invalid_order"

    def test_refuses_an_order_beyond_the_funds(self, bench: Bench) -> None:
        market, order, account = bench.market, bench.crossing("buy"), bench.exchange.account()
        means = account.balances[market.quote].free * account.leverage.get(bench.symbol, 1)
        order = replace(order, quantity=round_down(2 * means / order.price, market.lot))
        if order.quantity > (market.max_quantity or order.quantity):
            pytest.skip("the account can pay for the largest order")
        assert bench.refusal(order) == "insufficient_funds"

    def test_refuses_an_order_whose_time_has_passed(self, bench: Bench) -> None:
        order = bench.crossing("sell", send_by=bench.clock.now() - timedelta(seconds=1))
        assert bench.refusal(order) == "too_late"

    @both_sides
    def test_a_post_only_order_never_takes(self, bench: Bench, side: Side) -> None:
        """An exchange may refuse it, or accept it and cancel it at once."""
        outcome: object
        try:
            outcome = bench.execute(bench.crossing(side, post_only=True)).filled
        except OrderRefused as refused:
            outcome = refused.reason
        assert outcome in (0, "would_cross")

    @both_sides
    def test_a_post_only_order_rests_until_cancelled(self, bench: Bench, side: Side) -> None:
        order = bench.passive(side, post_only=True)
        assert bench.exchange.place(order).open
        bench.clock.sleep(1)
        resting = bench.exchange.look_up(order)
        assert resting
        assert resting.open
        assert resting.filled == 0
        bench.exchange.cancel(order)
        assert bench.settle(order).filled == 0

    @both_sides
    def test_a_resting_order_fills_as_maker_at_its_price(self, bench: Bench, side: Side) -> None:
        if bench.trade_through is None:
            pytest.skip("the bench has no trade_through")
        order = bench.passive(side, post_only=True)
        bench.exchange.place(order)
        bench.trade_through(order)
        bench.exchange.cancel(order)  # too late, which is no error
        report = bench.settle(order)
        assert report.filled == order.quantity
        assert {(fill.price, fill.maker) for fill in report.fills} == {(order.price, True)}

    def test_a_cancel_touches_only_its_own_order(self, bench: Bench) -> None:
        kept, dropped, never_sent = (bench.passive("buy", post_only=True) for _ in range(3))
        bench.exchange.place(kept)
        bench.exchange.place(dropped)
        for order in (dropped, dropped, never_sent):
            bench.exchange.cancel(order)
        bench.settle(dropped)
        report = bench.exchange.look_up(kept)
        bench.exchange.cancel(kept)
        assert report
        assert report.open

    def test_a_resting_order_ties_up_funds(self, bench: Bench) -> None:
        def free() -> Decimal:
            return bench.exchange.account().balances[bench.market.quote].free

        order, before = bench.passive("buy", post_only=True), free()
        bench.exchange.place(order)
        while_resting = free()
        bench.exchange.cancel(order)
        bench.settle(order)
        assert while_resting < min(before, free())
