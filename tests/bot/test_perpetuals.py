"""Positions in place of balances."""

from decimal import Decimal

import pytest

from adapters import SetupError
from bot.errors import InputError
from bot.planning.plan import make_plan
from harness import kit


@pytest.fixture(params=["binance-usdm", "okx-swap"])
def perpetuals(request, make_rig):
    return lambda **settings: make_rig(request.param, **settings)


@pytest.mark.parametrize("style", ["taker", "maker"])
def test_all_closes_a_long_and_a_short_with_reduce_only_orders(perpetuals, style):
    rig = perpetuals(positions={"BTC": "1.5", "ETH": -12})
    rig.configure({"BTC": "all", "ETH": {"buy": "all"}}, orders={"style": style})
    assert kit.filled(rig.finish()) == {"BTC": Decimal("1.5"), "ETH": 12}
    assert rig.sandbox.positions == {}
    assert all(order.reduce_only for order in rig.sandbox.orders)


def test_a_short_leg_is_opened_and_its_funding_is_booked_once(perpetuals):
    rig = perpetuals().configure({"BTC": "1"}, schedule={"horizon": "14h", "tick": "1h"})
    rig.after(6 * 60, rig.stop.set)
    rig.run()
    rig.finish()
    assert rig.sandbox.positions == {"BTC/USDT:USDT": -1}
    assert not any(order.reduce_only for order in rig.sandbox.orders)
    theirs = [(paid.time, -paid.amount) for paid in rig.sandbox.funding]
    assert len(theirs) == 2
    assert sorted((paid.time, paid.amount) for paid in rig.rows("payments")) == theirs


def test_no_order_adds_exposure_beyond_the_free_margin(perpetuals):
    rig = perpetuals(balances={"USDT": 20000}, leverage=5).configure({"BTC": "1"})
    rig.after(1, rig.sandbox.deposit, "USDT", -14000)
    assert kit.filled(rig.finish("incomplete"))["BTC"] < Decimal("0.5")
    assert {order.state for order in rig.rows("orders")} == {"filled"}
    assert "margin" in kit.reasons(rig.config)


@pytest.mark.parametrize("style", ["taker", "maker"])
def test_a_liquidated_position_halts_the_run_and_is_not_reopened(perpetuals, style):
    rig = perpetuals(positions={"BTC": 1, "ETH": 10}).configure(orders={"style": style})
    rig.after(2, rig.sandbox.liquidate, "BTC")
    rig.after(5, rig.stop.set)
    assert rig.run()["state"] == "halted"
    rig.command("resume")
    rig.finish("incomplete")
    assert max(rig.minute(request.time) for request in rig.placed("BTC")) <= 2
    assert rig.sandbox.positions == {}


def test_plan_refuses_hedge_mode_and_closing_what_is_not_there(perpetuals):
    rig = perpetuals(positions={"BTC": -1}).configure({"BTC": "all"})
    with pytest.raises(InputError, match="no long position"):
        rig.run()
    rig.sandbox.set_hedge_mode()
    with pytest.raises(SetupError, match="one-way"):
        rig.run()
    checks = make_plan(rig.config, False)["checks"]
    assert any(check["level"] == "error" and "one-way" in check["message"] for check in checks)


@pytest.mark.parametrize("style", ["taker", "maker"])
def test_statistical_arbitrage_goes_long_and_short_and_ends_equal_to_the_exchange(
    perpetuals, style
):
    rig = perpetuals(volatility=0.2, seed=1)
    limits = {"max_long": "30000 USDT", "max_short": "30000 USDT", "impact_bps": 1}
    rig.configure(
        {"BTC": limits, "ETH": limits},
        schedule={"horizon": "8h", "tick": "15m"},
        strategy={"name": "acou", "window": "10d", "bar": "5m", "refit": "4h"},
        orders={"style": style},
    )
    rig.finish()
    rig.check_holdings()
    assert rig.rows("fits")[0].rank == 1
    by_tick = {}
    for row in rig.rows("inventory"):
        by_tick.setdefault(row.tick, []).append(row.holding)
    assert any(btc > 0 > eth for btc, eth in by_tick.values())
    assert any(btc < 0 < eth for btc, eth in by_tick.values())
    for leg, path in zip(rig.rows("legs"), zip(*by_tick.values(), strict=True), strict=True):
        assert max(map(abs, path)) * leg.arrival_price <= 30000
        assert abs(leg.holding) * leg.arrival_price < 200


def test_no_other_leg_trades_on_once_a_position_has_gone(perpetuals):
    rig = perpetuals(positions={"BTC": 1, "ETH": 10})
    rig.after(2, rig.sandbox.liquidate, "BTC")
    rig.after(5, rig.sandbox.liquidate, "ETH")
    rig.finish("incomplete")
    assert len(rig.placed("ETH")) == 3
    assert kit.kinds(rig.config).count("halted") == 2
