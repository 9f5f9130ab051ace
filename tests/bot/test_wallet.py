"""Lots, minimums, fees in kind, and an owner who trades beside the bot."""

from decimal import Decimal

import pytest

from bot.errors import InputError
from harness import kit


def test_two_lots_over_sixty_ticks_add_up_exactly(make_rig):
    rig = make_rig(rules={"BTC": {"lot": "0.01"}})
    rig.configure({"BTC": "0.02"}, schedule={"horizon": "60m"}).finish()
    assert [(o.tick, o.quantity) for o in rig.rows("orders")] == [
        (29, Decimal("0.01")),
        (59, Decimal("0.01")),
    ]


def test_slices_under_the_minimum_value_are_carried_and_the_tail_is_merged(make_rig):
    rig = make_rig(rules={"ETH": {"min_value": 100}})
    assert kit.filled(rig.configure({"ETH": "0.11"}).finish())["ETH"] == Decimal("0.11")
    assert {order.state for order in rig.rows("orders")} == {"filled"}
    assert len(rig.rows("orders")) == 2


def test_dust_left_by_a_fall_is_stated_and_the_run_ends(make_rig):
    rig = make_rig(rules={"ETH": {"min_value": 100}}).configure({"ETH": "0.1"})
    rig.after(4, rig.sandbox.set_price, "ETH", 1500)
    status = rig.finish()
    left = status["assets"][0]["remaining"]
    assert left == Decimal("0.1") + rig.sandbox.traded("ETH") > 0
    assert f"{left.normalize()} ETH" in status["reason"]


def test_a_fee_in_the_base_asset_leaves_inventory_equal_to_the_wallet(any_rig):
    any_rig.configure({"ETH": {"buy": "10"}}).finish()
    any_rig.check_holdings()
    fill = any_rig.rows("fills")[0]
    assert (fill.fee_currency, fill.fee_value) == ("ETH", fill.fee * fill.price)


def test_fees_in_bnb_while_all_the_bnb_is_sold(make_rig):
    rig = make_rig(fees_in="BNB", balances={"BNB": 20, "BTC": 1})
    status = rig.configure({"BNB": "all", "BTC": "all"}).finish()
    rig.check_holdings()
    assert 19 < kit.filled(status)["BNB"] < 20
    assert rig.sandbox.balances["BNB"] < Decimal("0.01")


def test_a_fee_in_a_coin_outside_the_basket_is_valued(make_rig):
    rig = make_rig(fees_in="BNB")
    rig.finish()
    for fill in rig.rows("fills"):
        assert fill.fee_value == pytest.approx(
            fill.quantity * fill.price / 1000, rel=Decimal(".01")
        )


def test_a_sale_by_hand_is_noticed_and_nothing_is_oversold(make_rig):
    rig = make_rig(balances={"BTC": 1, "ETH": 10})
    rig.after(2, rig.sandbox.manual_trade, "BTC", "sell", "0.5")
    status = rig.finish("incomplete")
    assert kit.filled(status) == {"BTC": Decimal("0.5"), "ETH": 10}
    assert {order.state for order in rig.rows("orders")} == {"filled"}
    assert "outside_change" in kit.kinds(rig.config)


def test_a_deposit_never_enlarges_the_order(make_rig):
    rig = make_rig(balances={"BTC": 1}).configure({"BTC": "all"})
    rig.after(2, rig.sandbox.deposit, "BTC", 5)
    rig.after(4, rig.stop.set)
    rig.run()
    assert kit.filled(rig.finish()) == {"BTC": 1}
    assert kit.kinds(rig.config).count("outside_change") == 1


@pytest.mark.parametrize(("held", "locked"), [(0, 0), (9, 0), (10, 4)])
def test_a_missing_or_locked_balance_is_named_before_any_order(make_rig, held, locked):
    rig = make_rig(balances={"BTC": 1, "ETH": held})
    rig.sandbox.lock("ETH", locked)
    with pytest.raises(InputError, match="ETH/USDT") as refusal:
        rig.run()
    assert "BTC" not in str(refusal.value)
    assert ("locked" in str(refusal.value)) == bool(locked)
    assert rig.placed() == []


def test_sales_pay_for_the_buys_of_a_basket_without_cash(make_rig):
    rig = make_rig(balances={"BTC": 1}).configure({"ETH": {"buy": "19"}, "BTC": "all"})
    assert kit.filled(rig.finish()) == {"ETH": 19, "BTC": 1}
    assert {order.state for order in rig.rows("orders")} == {"filled"}


def test_a_buy_without_the_cash_is_refused_at_the_start(make_rig):
    rig = make_rig(balances={"USDT": 1000}).configure({"ETH": {"buy": "1"}})
    with pytest.raises(InputError, match="USDT: the run needs"):
        rig.run()


def test_fees_in_kind_on_a_long_only_bet_never_eat_the_owners_own_coins(make_rig):
    rig = make_rig(balances={"BTC": 1, "USDT": 10**6}, volatility=0)
    model = {"reversion": [[200]], "mean": [62000], "covariance": [[1e6]]}
    strategy = {"name": "acou", "estimator": "fixed", "model": model}
    rig.configure({"BTC": {"max_long": "1"}}, strategy=strategy).finish()
    assert sum(fill.quantity for fill in rig.rows("fills") if fill.side == "buy") > 0.1
    assert 1 <= rig.sandbox.balances["BTC"] < 1.0001
