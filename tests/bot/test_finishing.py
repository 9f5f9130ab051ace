"""`finish`, the stop-loss, jitter, and what `status` expects next."""

from datetime import timedelta
from decimal import Decimal
from itertools import pairwise
from threading import Event

import pytest

from bot.errors import InputError
from bot.planning.plan import make_plan
from harness import kit
from tests.bot.test_amending import minutes, sold, stop_after
from tests.bot.test_continuing import EAGER

SLOW = {"schedule": {"horizon": "20m"}}
STOP_LOSS = {"max_loss_bps": 200, "on_loss": "finish"}


@pytest.mark.parametrize("style", ["taker", "maker"])
def test_the_rest_is_traded_in_five_ticks_whatever_max_catch_up_says(rig, style):
    rig.configure({"BTC": "1"}, **SLOW, limits={"max_catch_up": 1}, orders={"style": style})
    stop_after(rig, 1)
    rig.clock.sleep(120)
    rig.ask_to_finish()
    rig.finish()
    assert [rig.minute(trade.time) for trade in rig.sandbox.trades][-5:] == [4, 5, 6, 7, 8]


def test_the_other_legs_keep_their_schedule(rig):
    rig.after(1, rig.ask_to_finish, "btc/usdt", within=2 * kit.MINUTE)
    rig.finish()
    assert minutes(rig) == [0, 1, 2, 3]
    assert [o.quantity for o in rig.rows("orders") if o.symbol == "ETH/USDT"] == [1] * 10


def test_a_finish_that_cannot_wait_for_the_next_tick_has_it_early(rig):
    def ask_and_step(trader):
        if trader.run.progress.last_tick == 1:
            rig.clock.sleep(5)
            rig.ask_to_finish(within=timedelta(seconds=20))
            trader.step()

    rig.configure({"BTC": "1"}).each_step = ask_and_step
    rig.finish()
    assert minutes(rig) == pytest.approx([0, 1, 1 + 5 / 60])


def test_what_a_floor_and_a_limit_hold_back_goes_on_as_fast_as_they_allow(rig):
    limits = {"max_order_value": 15_500}
    rig.configure({"BTC": {"sell": "1", "floor_price": 59_000}}, **SLOW, limits=limits)
    rig.after(0, rig.sandbox.set_price, "BTC", 58_000)
    rig.after(0, rig.ask_to_finish, within=2 * kit.MINUTE)
    rig.after(6, rig.sandbox.set_price, "BTC", 60_000)
    rig.finish()
    assert minutes(rig) == [0, 7, 8, 9, 10]


@pytest.mark.parametrize("is_obeyed", [True, False])
def test_on_a_paused_run_only_the_named_leg_goes(rig, is_obeyed):
    said = []
    rig.configure(**SLOW).after(1, rig.command, "pause")
    rig.after(2 if is_obeyed else 1, lambda: said.append(rig.ask_to_finish("BTC")))
    rig.after(15, lambda: said.append(rig.status()))
    rig.after(15, rig.command, "resume")
    rig.finish()
    assert "paused" in said[0]
    btc, eth = said[1]["assets"]
    assert (said[1]["state"], btc["remaining"], eth["filled"]) == ("paused", 0, 1)
    assert "resume" in eth["waiting_for"]


def test_a_pause_after_a_finish_wins(rig):
    stop_after(rig, 1)
    rig.ask_to_finish()
    rig.command("pause")
    rig.finish("incomplete")
    assert minutes(rig) == [0, 1]


def test_a_finish_answers_a_halt_and_is_not_halted_again(rig):
    rig.configure({"BTC": "1"}, **SLOW, limits={"max_loss_bps": 200})
    rig.after(1, rig.sandbox.set_price, "BTC", 57_000)
    rig.after(3, rig.ask_to_finish)
    rig.after(4, rig.sandbox.set_price, "BTC", 53_000)
    rig.finish()
    assert minutes(rig) == [0, 1, 4, 5, 6, 7, 8]


def test_a_run_that_was_down_past_its_end_can_be_finished(rig):
    stop_after(rig, 1)
    rig.clock.sleep(3600)
    with pytest.raises(InputError, match="time is up"):
        rig.ask_to_finish("BTC")
    rig.ask_to_finish()
    rig.finish()


def test_an_unknown_asset_is_refused(rig):
    stop_after(rig, 1)
    with pytest.raises(InputError, match="it has BTC/USDT, ETH/USDT"):
        rig.ask_to_finish("SOL")


def test_a_stop_loss_needs_two_ticks_and_then_sells_the_rest(rig):
    rig.configure({"BTC": "1"}, **SLOW, limits=STOP_LOSS)
    for minute, price in ((1, 57_000), (2, 60_000), (4, 57_000)):
        rig.after(minute, rig.sandbox.set_price, "BTC", price)
    rig.finish()
    [alert] = [event for event in rig.rows("events") if event.level == "error"]
    assert (alert.kind, rig.minute(alert.time), minutes(rig)[-1]) == ("stop_loss", 6, 10)


@pytest.mark.parametrize(("on_loss", "words"), [("halt", "it halts"), ("finish", "it finishes")])
def test_a_plan_says_what_a_loss_will_do(tmp_path, on_loss, words):
    plan = make_plan(kit.paper_config(tmp_path, limits=STOP_LOSS | {"on_loss": on_loss}), False)
    assert any(words in check["message"] for check in plan["checks"])


def jittered(folder, name, seed, stop_at=None, **changes):
    settings = {"orders": {"jitter": 0.3}, "paper": {"seed": seed}}
    config, stop = kit.paper_config(folder, name=name, **settings, **changes), Event()
    kit.trade(config, lambda trader: trader.run.progress.last_tick == stop_at and stop.set(), stop)
    status = kit.trade(config)
    assert status["state"] == "completed"
    assert status["ended_at"] < status["deadline"]
    return [(order.time, order.quantity) for order in kit.rows(config, "orders")]


def test_jitter_varies_sizes_and_moments_repeatably_and_keeps_the_total(folder):
    orders = jittered(folder, "one", 1)
    assert orders == jittered(folder, "stopped", 1, stop_at=7) != jittered(folder, "other", 2)
    times, sizes = zip(*orders, strict=True)
    assert (sum(sizes), len(set(sizes))) == (2, 20)
    assert len({later - time for time, later in pairwise(times)}) == 19
    for number, (time, size) in enumerate(orders):
        assert 0 <= (time - kit.START) / kit.MINUTE - number <= 0.3
        even = Decimal(2 - sum(sizes[:number])) / (20 - number)
        assert abs(size / even - 1) <= 0.3001


def test_jitter_keeps_the_deadline_under_a_tight_limit(folder):
    orders = jittered(folder, "tight", 1, limits={"max_order_value": 6200, "grace": "0s"})
    assert max(size for _, size in orders) < Decimal("0.105")


def test_status_says_when_each_leg_trades_next_or_what_it_waits_for(rig):
    rig.configure({"BTC": "1", "ETH": {"sell": "10", "floor_price": 4000}, "SOL": "0.1"})
    seen = []
    rig.after(0, lambda: seen.extend(rig.status()["assets"]))
    stop_after(rig, 4)
    btc, eth, sol = seen
    assert (rig.minute(btc["next_trade_at"]), btc["waiting_for"]) == (1, None)
    assert (eth["next_trade_at"], "floor" in eth["waiting_for"]) == (None, True)
    assert rig.minute(sol["next_trade_at"]) == minutes(rig, "SOL")[0] > 1
    assert "unwinder run" in rig.status()["assets"][0]["waiting_for"]
    assert sold(rig, "ETH") == 0


def test_arbitrage_is_closed_by_a_finish_and_ends(make_rig, tmp_path):
    (tmp_path / "eager.py").write_text(EAGER)
    rig = make_rig("binance-usdm").configure(
        {"BTC": {"max_long": "1"}}, strategy={"name": "eager.py"}
    )
    rig.after(1, rig.ask_to_finish, within=2 * kit.MINUTE)
    rig.finish()
    assert (rig.sandbox.positions, minutes(rig)) == ({}, [0, 1, 2, 3])
