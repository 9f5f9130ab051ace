"""`[limits]`, and steering a run through the database."""

from decimal import Decimal

import pytest

from bot.errors import InputError
from bot.planning.plan import make_plan
from harness import kit


def warnings_of(config):
    return " ".join(c["message"] for c in make_plan(config, False)["checks"] if c["level"] != "ok")


def test_no_order_is_worth_more_than_the_largest_allowed(rig):
    rig.configure({"BTC": "1"}, limits={"max_order_value": 3000, "grace": "2m"})
    assert "max_order_value" in warnings_of(rig.config)
    rig.finish("incomplete")
    values = [trade.quantity * trade.price for trade in rig.sandbox.trades]
    assert len(values) == 12
    assert 2990 < min(values) <= max(values) <= 3000
    assert kit.reasons(rig.config) == {"max_order_value"}


def test_orders_keep_to_their_share_of_the_markets_volume(rig):
    rig.sandbox.set_volume("BTC", "0.5")
    rig.configure({"BTC": "1"}, limits={"max_volume_share": 0.1, "grace": "0s"})
    assert "max_volume_share" in warnings_of(rig.config)
    assert 0.45 < kit.filled(rig.finish("incomplete"))["BTC"] < 0.55
    assert kit.reasons(rig.config) == {"max_volume_share"}


def test_nothing_fills_outside_the_collar(rig):
    rig.sandbox.set_depth("BTC", "0.01")
    rig.configure({"BTC": "1"}, limits={"price_collar_bps": 3}).finish("incomplete")
    bids = {order.client_order_id: order.bid for order in rig.rows("orders")}
    slips = [1 - fill.price / bids[fill.client_order_id] for fill in rig.rows("fills")]
    assert Decimal("1e-4") < max(slips) <= Decimal("3e-4")


@pytest.mark.parametrize(
    ("keys", "price"),
    [({"sell": "1", "floor_price": 59700}, 59000), ({"buy": "1", "ceiling_price": 60300}, 61000)],
)
def test_no_order_passes_its_floor_or_ceiling(make_rig, keys, price):
    rig = make_rig(volatility=0).configure({"BTC": keys})
    rig.after(3, rig.sandbox.set_price, "BTC", price)
    assert kit.filled(rig.finish("incomplete"))["BTC"] == Decimal("0.4")
    assert all(59700 <= order.price <= 60300 for order in rig.rows("orders"))
    assert kit.reasons(rig.config) - {None} == keys.keys() - {"sell", "buy"}


def test_a_loss_halts_the_run_until_it_is_resumed(rig):
    rig.configure({"BTC": "1"}, limits={"max_loss_bps": 200})
    rig.after(1, rig.sandbox.set_price, "BTC", 57000)
    rig.after(3, rig.stop.set)
    assert rig.run()["state"] == "halted"
    rig.after(5, rig.command, "resume")
    rig.finish()
    assert [rig.minute(request.time) for request in rig.placed()] == [0, 1, 6, 7, 8, 9]


def test_a_halt_that_nobody_answers_ends_incomplete(rig):
    rig.configure({"BTC": "1"}, limits={"max_loss_bps": 200})
    rig.after(1, rig.sandbox.set_price, "BTC", 57000)
    assert "max_loss_bps" in rig.finish("incomplete")["reason"]


def test_pause_resume_and_cancel_each_act_within_a_tick(rig):
    rig.configure({"BTC": "1"})
    for minute, word in ((1, "pause"), (4, "resume"), (6, "cancel")):
        rig.after(minute, rig.command, word)
    status = rig.finish("cancelled")
    assert [rig.minute(request.time) for request in rig.placed()] == [0, 1, 5, 6]
    assert status["assets"][0]["remaining"] == 1 + rig.sandbox.traded("BTC")
    with pytest.raises(InputError, match="already ended"):
        rig.command("resume")


def test_a_run_that_nobody_trades_is_cancelled_at_once_and_a_new_one_can_begin(rig):
    rig.after(2, rig.stop.set)
    rig.run()
    with pytest.raises(InputError, match="--new"):
        rig.run(new=True)
    rig.command("cancel")
    assert rig.finish("cancelled")["attempt"] == 1
    assert (rig.run(new=True)["attempt"], rig.sandbox.traded("BTC")) == (2, Decimal("-1.3"))


def test_edited_limits_take_effect_on_restart(rig):
    rig.configure({"BTC": "1"}).after(2, rig.stop.set)
    rig.run()
    rig.configure({"BTC": "1"}, limits={"max_order_value": 600}).finish("incomplete")
    assert all(order.quantity < Decimal("0.011") for order in rig.rows("orders")[3:])


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"assets": {"BTC": "2", "ETH": "10"}}, r"assets\[1\].sell"),
        ({"assets": {"BTC": "1"}}, "assets"),
        ({"exchange": {"id": "okx"}}, "exchange.id"),
        ({"exchange": {"mode": "paper"}}, "exchange.mode"),
    ],
)
def test_an_edited_basket_exchange_or_mode_is_refused(rig, changes, key):
    rig.after(2, rig.stop.set)
    rig.run()
    rig.sandbox.requests.clear()
    with pytest.raises(InputError, match=key):
        rig.configure(**changes).run()
    assert rig.sandbox.requests == []


def test_live_mode_reaches_no_private_api_without_the_flag(rig):
    rig.configure(exchange={"mode": "live"})
    with pytest.raises(InputError, match="--live"):
        rig.run()
    assert rig.sandbox.requests == []
    assert "--live" in warnings_of(rig.config)
    assert {r.kind for r in rig.sandbox.requests} <= {
        "markets",
        "quotes",
        "candles",
        "book",
        "time",
    }


def test_plan_measures_impact_from_the_book_and_sends_nothing(make_rig):
    rig = make_rig(volatility=0).configure({"BTC": {"sell": "10", "impact_bps": None}})
    rig.sandbox.set_depth("BTC", "0.1")
    (asset,) = make_plan(rig.config, False)["assets"]
    # A slice of 1 BTC takes ten levels, 1 bp apart.
    assert asset["impact_source"] == "order_book"
    assert asset["impact_bps"] == pytest.approx(4.5, abs=0.5)
    assert rig.placed() == []


def test_paper_mode_on_live_quotes_walks_the_real_book_without_keys(make_rig, monkeypatch):
    rig = make_rig(volatility=0)
    monkeypatch.delenv("UNWINDER_API_KEY")
    rig.configure({"BTC": "1"}, exchange={"mode": "paper"}, paper={"prices": "exchange"})
    rig.sandbox.set_depth("BTC", "0.04")
    assert rig.run()["state"] == "completed"
    assert [(f.quantity, f.price) for f in rig.rows("fills")[:3]] == [
        (Decimal("0.04"), 59994),
        (Decimal("0.04"), 59988),
        (Decimal("0.02"), 59982),
    ]
    assert {r.kind for r in rig.sandbox.requests} <= {
        "markets",
        "quotes",
        "candles",
        "book",
        "time",
    }
