"""Resting orders: the promises hold with them, and the bot crosses only when it should."""

from decimal import Decimal

import pytest

from harness import kit
from harness.rig import Crash, crash


@pytest.fixture(params=["binance", "okx"])
def rig(request, make_rig):
    rig = make_rig(request.param, volatility=0)
    return rig.configure({"BTC": "1"}, schedule={"horizon": "20m"}, orders={"style": "maker"})


def maker_share(rig):
    return sum(fill.quantity for fill in rig.rows("fills") if fill.maker)


def test_when_every_order_is_taken_only_the_last_two_ticks_cross(rig):
    rig.each_step = lambda trader: rig.sandbox.trade_through("BTC")
    rig.finish()
    assert maker_share(rig) == Decimal("0.9")
    assert all(order.price == order.ask for order in rig.rows("orders") if order.post_only)


def test_when_nothing_is_taken_it_crosses_before_the_lag_grows_and_still_finishes(rig):
    rig.finish()
    assert maker_share(rig) == 0
    for row in rig.rows("inventory"):
        assert row.remaining <= 1 - Decimal(row.tick) / 20 + Decimal("0.1")
    assert rig.minute(rig.clock.now()) == 19


def test_an_order_at_the_touch_keeps_its_place_and_one_left_behind_is_replaced(rig):
    rig.after(1, rig.sandbox.set_price, "BTC", 59900)
    rig.finish()
    first = rig.rows("orders")[0]
    assert (first.state, rig.minute(first.closed_at)) == ("cancelled", 2)


@pytest.mark.parametrize(("fault", "share"), [("race", "0.6"), ("race", 1), ("refused", "0.9999")])
def test_the_next_order_is_sized_from_what_a_cancel_finally_filled(rig, fault, share):
    rig.sandbox.inject("cancel", fault, times=4, share=share)
    rig.finish()
    assert rig.sandbox.traded("BTC") == -1
    assert maker_share(rig) > 0


def test_a_post_only_order_that_would_cross_is_refused_and_made_up_for(rig):
    rig.sandbox.set_quote("BTC", 59900, 59901)
    rig.after(2, rig.sandbox.set_quote, "BTC")
    rig.finish()
    first = rig.rows("orders")[0]
    assert first.post_only
    assert (first.filled, first.closed_at) == (0, kit.START)
    assert rig.sandbox.traded("BTC") == -1


@pytest.mark.parametrize("how", ["pause", "cancel", "stop", "halt"])
def test_leaving_cancels_all_our_orders_and_nobody_elses(rig, how):
    rig.configure({"BTC": "1"}, orders={"style": "maker"}, limits={"max_loss_bps": 200})
    theirs, seen = rig.sandbox.manual_order("BTC", "sell", "0.5", 70000), []
    rig.after(1, lambda: seen.append(len(rig.sandbox.open_orders)))
    if how == "halt":
        rig.after(1, rig.sandbox.set_price, "BTC", 57000)
    else:
        rig.after(1, rig.stop.set if how == "stop" else lambda: rig.command(how))
    rig.after(2, lambda: seen.append(len(rig.sandbox.open_orders)))
    rig.after(2, rig.stop.set)
    assert rig.run()["unsettled_orders"] == 0
    assert seen[0] > 1
    assert seen[1:] in ([], [1])
    assert rig.sandbox.open_orders == [theirs]
    rig.check_books()


def test_a_restart_cancels_what_a_crash_left_and_books_what_filled_meanwhile(rig):
    rig.after(1, crash)
    with pytest.raises(Crash):
        rig.run()
    left = {order.client_id for order in rig.sandbox.open_orders}
    assert left
    rig.sandbox.trade_through("BTC", "0.5")
    still_open = []
    rig.after(1, lambda: still_open.extend(order.client_id for order in rig.sandbox.open_orders))
    rig.finish()
    assert not left & set(still_open)
    assert maker_share(rig) > 0
    rig.check_holdings()


def test_when_one_side_of_a_hedge_fills_the_other_crosses(make_rig):
    def crossed_early(fills_one_side):
        rig = make_rig(volatility=0)
        name, schedule = f"hedge-{fills_one_side}", {"horizon": "20m"}
        legs = {"BTC": {"sell": "1", "impact_bps": 1}, "ETH": {"buy": "20", "impact_bps": 1}}
        rig.configure(legs, name=name, schedule=schedule, orders={"style": "maker"})
        if fills_one_side:
            rig.after(0, rig.sandbox.trade_through, "BTC")
        rig.finish()
        return [
            (o.symbol, o.quantity) for o in rig.rows("orders") if o.tick == 1 and not o.post_only
        ]

    assert crossed_early(False) == []
    assert crossed_early(True) == [("ETH/USDT", 1)]


def test_an_order_that_rests_unseen_is_cancelled_and_not_just_replaced(rig):
    rig.configure(
        {"BTC": "1"}, schedule={"horizon": "150s", "tick": "5s"}, orders={"style": "maker"}
    )
    rig.sandbox.inject("place", "invisible", seconds=120)
    rig.finish()
    assert rig.sandbox.traded("BTC") == -1


def test_a_stop_waits_out_a_short_rate_limit_to_cancel(rig):
    rig.after(0, rig.sandbox.inject, "cancel", "rate_limit", seconds=5)
    rig.after(0, rig.stop.set)
    assert rig.run()["unsettled_orders"] == 0
    rig.check_books()


def test_nothing_rests_while_there_are_no_quotes(rig):
    seen = []
    rig.after(1, rig.sandbox.inject, "quotes", "error", times=4)
    for minute in (1, 3):
        rig.after(minute, lambda: seen.append(bool(rig.sandbox.open_orders)))
    rig.finish()
    assert seen == [True, False]


def test_an_order_in_a_delisted_market_can_be_given_up(rig):
    rig.after(1, rig.sandbox.delist, "BTC")
    status = rig.run()
    assert (status["state"], rig.minute(rig.clock.now()) < 60) == ("incomplete", True)
    assert "frozen" in kit.kinds(rig.config)
    is_in_a_list = rig.sandbox.exchange_id == "okx"  # its list of ended orders names no market
    assert bool(status["unsettled_orders"]) != is_in_a_list
    if not is_in_a_list:
        rig.command("cancel")
    assert rig.configure({"ETH": "1"}).run(new=True)["state"] == "completed"
