"""Whatever happens to an order or its reply, it trades once and is booked once."""

from decimal import Decimal
from unittest import mock

import pytest

from adapters import OrderRefused
from adapters.ccxt import CcxtExchange
from harness import kit
from harness.rig import Crash


def test_an_undisturbed_run_equals_the_exchanges_ledger(any_rig):
    status = any_rig.finish()
    assert kit.filled(status) == {"BTC": 1, "ETH": 10}
    assert [any_rig.sandbox.traded(base) for base in ("BTC", "ETH")] == [-1, -10]
    any_rig.check_holdings()


def test_every_intent_is_committed_before_its_order_arrives(rig):
    states = []

    def look(request, moment):
        if (request.kind, moment) == ("place", "before"):
            stored = {order.client_order_id: order.state for order in rig.rows("orders")}
            states.append(stored.get(request.client_id))

    rig.sandbox.on_request(look)
    rig.finish()
    assert states == ["unknown"] * 20


@pytest.mark.parametrize("fault", ["timeout", "error", "html", "drop"])
def test_an_order_that_fills_without_a_reply_is_found_and_not_sent_again(any_rig, fault):
    any_rig.sandbox.inject("place", fault, after=True, symbol="BTC", skip=2, times=2)
    any_rig.finish()
    assert len(any_rig.placed("BTC")) == 10
    assert any_rig.sandbox.traded("BTC") == -1


def test_an_order_reported_as_failed_that_fills_two_ticks_later_is_not_sold_twice(any_rig):
    any_rig.sandbox.inject("place", "late", symbol="BTC", skip=8, seconds=130)
    any_rig.finish()
    assert any_rig.sandbox.traded("BTC") == -1
    assert not [r for r in any_rig.placed("BTC") if 8 < any_rig.minute(r.time) < 11]


@pytest.mark.parametrize("look_ups", [3, 12])
def test_an_order_that_is_not_found_at_first_gets_no_replacement(any_rig, look_ups):
    any_rig.sandbox.inject("place", "invisible", symbol="BTC", skip=9, count=look_ups)
    any_rig.finish()
    assert len(any_rig.placed("BTC")) == 10
    assert "order_not_found" not in kit.kinds(any_rig.config)


def test_an_order_that_never_arrived_is_written_off_after_a_wait_and_planned_again(any_rig):
    any_rig.sandbox.inject("place", "drop", symbol="BTC", skip=1)
    any_rig.finish()
    minutes = [any_rig.minute(request.time) for request in any_rig.placed("BTC")]
    assert minutes[:3] == [0, 1, 5]
    assert len(any_rig.placed("ETH")) == 10
    assert [order.state for order in any_rig.rows("orders")].count("not_found") == 1
    assert any_rig.sandbox.traded("BTC") == -1


def test_an_order_that_turns_up_after_its_write_off_is_still_booked(rig):
    rig.sandbox.inject("place", "late", symbol="BTC", seconds=390)
    rig.finish()
    assert "order_turned_up" in kit.kinds(rig.config)
    assert rig.sandbox.traded("BTC") == -1


def test_fills_that_lag_behind_their_order_are_waited_for(any_rig):
    any_rig.sandbox.inject("place", "lagging_fills", symbol="BTC", skip=9, count=3)
    any_rig.finish()
    any_rig.check_holdings()


def test_the_unfilled_part_of_an_order_is_planned_again(any_rig):
    any_rig.sandbox.inject("place", "partial", symbol="BTC", times=3, share="0.3")
    assert kit.filled(any_rig.finish())["BTC"] == 1
    assert any_rig.rows("orders")[0].filled == Decimal("0.03")


@pytest.mark.parametrize("moment", ["before sending", "after sending"])
def test_a_crash_around_an_order_resumes_with_each_fill_once(any_rig, moment):
    real_place = CcxtExchange.place

    def place(exchange, order):
        if any_rig.minute(order.created) < 3:
            return real_place(exchange, order)
        if moment == "after sending":
            real_place(exchange, order)
        raise Crash

    with mock.patch.object(CcxtExchange, "place", place), pytest.raises(Crash):
        any_rig.run()
    assert {order.state for order in any_rig.rows("orders")[-2:]} == {"unknown"}
    assert kit.filled(any_rig.finish()) == {"BTC": 1, "ETH": 10}
    any_rig.check_holdings()


def test_an_order_that_stays_unknown_ends_the_run_and_the_next_start_settles_it(rig):
    rig.sandbox.inject("place", "drop", after=True, symbol="BTC", skip=9)
    rig.sandbox.inject("look_up", "error", times=10**6)
    status = rig.run()
    assert (status["state"], status["unsettled_orders"]) == ("incomplete", 1)
    assert "order_overdue" in kit.kinds(rig.config)
    rig.sandbox.clear_faults()
    rig.finish()
    assert len(rig.placed("BTC")) == 10


def test_starting_a_finished_run_again_asks_the_exchange_nothing(rig):
    first = rig.finish()
    rig.sandbox.requests.clear()
    assert rig.run() == first
    assert rig.sandbox.requests == []


def test_an_order_is_never_written_off_while_the_wallet_says_it_filled(rig):
    rig.configure({"BTC": "1"}, schedule={"horizon": "60m", "tick": "5m"})
    rig.sandbox.inject("place", "invisible", seconds=45 * 60)
    rig.finish()
    assert rig.sandbox.traded("BTC") == -1


def test_orders_that_the_rate_limit_held_too_long_go_out_in_the_same_tick(rig):
    real_place, held = CcxtExchange.place, set()

    def place(exchange, order):
        if (minute := int(rig.minute(order.created))) not in held:
            held.add(minute)
            rig.clock.sleep(6)
        return real_place(exchange, order)

    with mock.patch.object(CcxtExchange, "place", place):
        rig.configure({"BTC": "1"}).finish()
    assert [trade.quantity for trade in rig.sandbox.trades] == [Decimal("0.1")] * 10


def test_a_price_band_narrower_than_the_collar_is_learnt_from_the_refusals(rig):
    real_place = CcxtExchange.place

    def place(exchange, order):
        if order.price < rig.sandbox.price("BTC") * Decimal("0.996"):
            raise OrderRefused("invalid_order", "the price is outside the band")
        return real_place(exchange, order)

    with mock.patch.object(CcxtExchange, "place", place):
        rig.configure({"BTC": "1"}, limits={"price_collar_bps": 100}).finish()
    assert [order.state for order in rig.rows("orders")].count("refused") == 2
