"""Collars, price bands and the exchange's largest and smallest orders."""

from decimal import Decimal
from unittest import mock

import pytest

from adapters.ccxt import CcxtExchange
from harness import kit


def collars_bps(rig):
    return [float(10_000 * abs(1 - order.price / order.bid)) for order in rig.rows("orders")]


@pytest.mark.parametrize("side", ["sell", "buy"])
@pytest.mark.parametrize("collar", [None, 100])
def test_orders_keep_inside_a_published_band(make_rig, side, collar):
    rig = make_rig("okx", band="0.002")
    rig.configure({"BTC": {side: "1"}}, limits={"price_collar_bps": collar}).finish()
    assert [order.state for order in rig.rows("orders")] == ["filled"] * 10


def test_an_order_refused_for_its_price_goes_again_in_the_same_tick(make_rig):
    rig = make_rig(band="0.0012").configure({"BTC": "1"}, limits={"price_collar_bps": 100})
    with mock.patch.object(CcxtExchange, "price_bands", return_value={}):
        rig.finish()
    assert [fill.quantity for fill in rig.rows("fills")] == [Decimal("0.1")] * 10
    assert {order.tick for order in rig.rows("orders") if order.state == "refused"} == {0}
    assert kit.reasons(rig.config) == {None}


def test_the_default_collar_follows_the_expected_slippage(make_rig):
    rig = make_rig(volatility=0)
    rig.configure({"BTC": {"sell": "1", "impact_bps": 1}, "ETH": {"sell": "10", "impact_bps": 40}})
    rig.finish()
    slight, heavy = collars_bps(rig)[:2]
    assert slight < 50 < 2 * 40 < heavy < 200


def test_it_widens_when_fills_fall_short_up_to_300_bp_where_the_leg_has_a_blocker(rig):
    rig.sandbox.set_depth("BTC", "0.002")
    status = rig.configure({"BTC": {"sell": "1", "impact_bps": 1}}).finish("incomplete")
    collars = collars_bps(rig)
    assert collars[0] < collars[1] < collars[2]
    assert max(collars) == pytest.approx(300, abs=0.01)
    assert max(collars) <= 300
    assert status["blocker"]["code"] == "price_collar"


@pytest.mark.parametrize("style", ["taker", "maker"])
def test_a_slice_over_the_markets_largest_order_goes_in_parts(make_rig, style):
    rig = make_rig(rules={"BTC": {"max_value": 9000}})
    assert kit.filled(rig.configure({"BTC": "4"}, orders={"style": style}).finish()) == {"BTC": 4}
    assert "refused" not in {order.state for order in rig.rows("orders")}


def test_a_position_under_the_minimum_is_closed_where_that_is_allowed(make_rig):
    rig = make_rig("binance-usdm", positions={"BTC": "0.001"}, rules={"BTC": {"min_value": 100}})
    rig.configure({"BTC": "all"}).finish()
    assert rig.sandbox.positions == {}


def test_orders_that_wait_for_the_rate_limit_get_fresh_quotes(make_rig):
    prices = dict.fromkeys(("BTC", "ETH", "SOL", "BNB", "XRP", "ADA"), 100)
    rig = make_rig(prices=prices).configure(
        dict.fromkeys(prices, "10"), schedule={"horizon": "20m", "tick": "5m"}
    )
    place_many = CcxtExchange.place_many

    def slowly(exchange, orders):
        exchange.concurrency = exchange.batch_size = 1
        replies = place_many(exchange, orders)
        rig.clock.sleep(20)
        return replies

    with mock.patch.object(CcxtExchange, "place_many", slowly):
        rig.finish()
    assert kit.reasons(rig.config) == {None}
    assert len(rig.rows("fills")) == 6 * 4
