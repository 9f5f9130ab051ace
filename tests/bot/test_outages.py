"""Markets, exchanges, clocks and databases that fail for a while."""

import sqlite3
from decimal import Decimal

import numpy as np
import pytest

from bot.store import database
from harness import kit


@pytest.mark.parametrize("trouble", ["halt", "delist"])
@pytest.mark.parametrize("restart", [False, True])
def test_a_closed_market_freezes_its_leg_and_the_others_finish(any_rig, trouble, restart):
    any_rig.after(2, getattr(any_rig.sandbox, trouble), "BTC")
    if restart:
        any_rig.after(2, any_rig.stop.set)
        assert any_rig.run()["state"] == "running"
    status = any_rig.finish("incomplete")
    assert kit.filled(status) == {"BTC": Decimal("0.3"), "ETH": 10}
    assert "0.7 BTC" in status["reason"]
    assert ("frozen", "BTC/USDT") in [(e.kind, e.symbol) for e in any_rig.rows("events")]


def test_a_market_that_reopens_is_finished(rig):
    rig.after(1, rig.sandbox.halt, "BTC")
    rig.after(4, rig.sandbox.halt, "BTC", halted=False)
    assert kit.filled(rig.finish())["BTC"] == 1


@pytest.mark.parametrize(
    ("quote", "reason"),
    [
        ({"bid": 0, "ask": 60000}, "no_quote"),
        ({"bid": 0, "ask": 0}, "no_quote"),
        ({"bid": 60010, "ask": 59990}, "crossed_quote"),
        ({"age_s": 600}, "stale_quote"),
        ({"bid": 58000, "ask": 62000}, "max_spread"),
        ({"bid": 600, "ask": "600.1"}, "wild_quote"),
        ({"bid": 600000, "ask": 600001}, "wild_quote"),
    ],
)
def test_no_order_goes_out_on_a_bad_quote_and_the_model_never_sees_it(make_rig, quote, reason):
    rig = make_rig("okx").configure(strategy={"name": "almgren-chriss", "refit": "2m"})
    rig.after(1, rig.sandbox.set_quote, "BTC", **quote)
    rig.after(6, rig.sandbox.set_quote, "BTC")
    rig.finish()
    assert not [request for request in rig.placed("BTC") if 1 < rig.minute(request.time) <= 6]
    assert reason in kit.reasons(rig.config, "BTC/USDT")
    variances = [fit.parameters["covariance"][0][0] for fit in rig.rows("fits")]
    assert len(variances) > 3
    assert max(variances) < 2 * min(variances)


def test_a_real_crash_is_believed_once_a_candle_confirms_it(rig):
    rig.after(2, rig.sandbox.set_price, "BTC", 30000)
    assert kit.filled(rig.finish())["BTC"] == 1
    assert 3 not in [rig.minute(request.time) for request in rig.placed("BTC")]


def test_the_fit_uses_the_candles_that_exist(rig):
    rig.configure(strategy={"name": "acou", "window": "4h"})
    rig.sandbox.drop_candles("BTC", kit.START - 300 * kit.MINUTE, kit.START - 100 * kit.MINUTE)
    rig.finish()
    assert {tick.policy for tick in rig.rows("ticks")} == {"acou"}
    assert np.isfinite(rig.rows("fits")[0].parameters["covariance"]).all()
    assert "preflight" in kit.kinds(rig.config)


def test_without_any_candles_it_trades_as_twap_and_says_so(rig):
    rig.configure(strategy={"name": "acou"})
    rig.sandbox.inject("candles", "error", times=10**6)
    rig.finish()
    assert {tick.policy for tick in rig.rows("ticks")} == {"twap"}
    assert {"no_candles", "fallback"} <= set(kit.kinds(rig.config))


def test_after_a_429_it_is_silent_for_as_long_as_asked_and_then_sends_no_burst(rig):
    rig.after(1, rig.sandbox.inject, "account", "rate_limit", seconds=150)
    rig.finish()
    assert 418 not in {request.status for request in rig.sandbox.requests}
    assert not [r for r in rig.sandbox.requests if 2 < rig.minute(r.time) < 4.5]
    assert [rig.minute(request.time) for request in rig.placed("BTC")] == [0, 1, 5, 6, 7, 8, 9]


@pytest.mark.parametrize("skew_s", [-2, 15])
def test_a_clock_that_goes_off_in_mid_run_is_corrected_for(rig, skew_s):
    rig.after(2, rig.sandbox.set_skew, skew_s)
    assert kit.filled(rig.finish()) == {"BTC": 1, "ETH": 10}


def test_after_a_sleep_it_replans_from_the_time_really_left(rig):
    rig.after(1, rig.clock.sleep, 4 * 60)
    rig.finish()
    sizes = [order.quantity for order in rig.rows("orders") if order.symbol == "BTC/USDT"]
    assert sizes == [Decimal("0.1")] * 2 + [Decimal("0.2")] * 4
    assert "ticks_missed" in kit.kinds(rig.config)


@pytest.mark.parametrize("style", ["taker", "maker"])
def test_maintenance_across_the_deadline_is_waited_out_without_dumping(rig, style):
    rig.configure({"BTC": "1"}, schedule={"horizon": "60m", "tick": "3m"}, orders={"style": style})
    rig.after(42, rig.sandbox.maintenance, 30 * 60)
    rig.finish()
    late = [order for order in rig.rows("orders") if rig.minute(order.time) > 60]
    assert len(late) > 1
    assert max(order.quantity for order in late) <= 3 * Decimal("0.0501")


def test_an_exchange_that_never_comes_back_ends_the_run(rig):
    rig.after(4, rig.sandbox.maintenance, 10**6)
    assert kit.filled(rig.finish("incomplete"))["BTC"] == Decimal("0.5")
    assert rig.minute(rig.clock.now()) == 10 + 5 + 10


def test_with_the_database_locked_nothing_is_sent_and_what_was_sent_is_booked(rig, monkeypatch):
    monkeypatch.setattr(database, "BUSY_TIMEOUT_S", 0.01)
    other = sqlite3.connect(rig.folder / "unwinder.db", check_same_thread=False)

    def lock_in_mid_order(request, moment):
        if request.kind == "place" and rig.minute(request.time) == 2 and not other.in_transaction:
            other.execute("BEGIN IMMEDIATE")

    rig.configure({"BTC": "1"}).sandbox.on_request(lock_in_mid_order)
    rig.after(5, other.close)
    rig.finish()
    minutes = [rig.minute(request.time) for request in rig.placed()]
    assert minutes[:3] == [0, 1, 2]
    assert minutes[3] > 5
    assert "database_down" in kit.kinds(rig.config)


def test_an_intent_that_the_full_disk_refused_is_never_sent(rig):
    def execute(statement):
        with sqlite3.connect(rig.folder / "unwinder.db") as connection:
            connection.execute(statement)
        connection.close()

    full = "SELECT RAISE(ABORT, 'database or disk is full')"
    rig.after(1, execute, f"CREATE TRIGGER no_room BEFORE INSERT ON orders BEGIN {full}; END")
    rig.after(4, execute, "DROP TRIGGER no_room")
    rig.finish()
    assert not [request for request in rig.placed() if 1 < rig.minute(request.time) <= 4]
    assert {o.reason.partition(":")[0] for o in rig.rows("orders") if o.reason} == {"not_recorded"}


def test_nothing_is_sent_while_the_database_file_is_gone(rig):
    path, away = rig.folder / "unwinder.db", rig.folder / "away"
    rig.after(1, path.rename, away)
    rig.after(4, away.rename, path)
    rig.finish()
    assert not [request for request in rig.placed() if 1 < rig.minute(request.time) <= 4]


def test_a_bad_quote_at_the_start_does_not_size_the_order(make_rig):
    rig = make_rig(volatility=0).configure({"BTC": "60000 USDT"})
    rig.sandbox.set_quote("BTC", 49000, 60006)
    rig.after(0, rig.sandbox.set_quote, "BTC")
    assert kit.filled(rig.finish()) == {"BTC": 1}


def test_a_false_quote_is_not_believed_for_lasting_while_the_candles_contradict_it(rig):
    rig.after(0, rig.sandbox.set_quote, "BTC", 45000, 45001)
    rig.finish("incomplete")
    assert len(rig.placed("BTC")) == 1


def test_an_exchange_slower_than_the_ticks_does_not_fail_the_run(rig):
    rig.configure({"BTC": "1"}, schedule={"horizon": "60s", "tick": "1s"})
    rig.sandbox.on_request(lambda request, moment: rig.clock.sleep(0.9))
    assert kit.filled(rig.finish()) == {"BTC": 1}


def test_the_volume_limit_holds_after_a_restart_without_candles(rig):
    rig.sandbox.set_volume("BTC", "0.1")
    rig.configure({"BTC": "1"}).after(1, rig.stop.set)
    rig.run()
    rig.sandbox.inject("candles", "error", times=10**6)
    rig.finish("incomplete")
    assert max(trade.quantity for trade in rig.sandbox.trades) < 0.03


def test_a_ban_at_the_start_is_sat_out(rig):
    rig.sandbox.inject("markets", "rate_limit", seconds=300)
    rig.finish()
    assert 418 not in {request.status for request in rig.sandbox.requests}
