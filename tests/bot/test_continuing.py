"""`run --continue`, and the advice that leads to it."""

import threading
from decimal import Decimal

import pytest

from bot.errors import InputError
from bot.pages import write_report
from bot.store.locate import reading
from harness import kit
from harness.rig import Crash, crash
from tests.bot.test_amending import sold
from tests.bot.test_waiting import on_the_first_nap

EAGER = """
from strategies import Policy

class Eager(Policy):
    needs_model = False

    def trade(self, tick):
        return tick.upper / 2
"""


def cancel_after(rig, minute):
    rig.after(minute, rig.command, "cancel")
    rig.finish("cancelled")


@pytest.fixture
def half(make_rig):
    """Half of 10 BTC was to be sold, and 1.5 has been."""
    rig = make_rig(balances={"BTC": 10}).configure({"BTC": "50%"})
    cancel_after(rig, 2)
    return rig


def test_a_share_is_not_halved_again_and_it_says_first_what_it_will_trade(half, capsys):
    status = half.finish(continuing=True)
    assert (status["attempt"], status["assets"][0]["quantity"], sold(half)) == (2, 3.5, 5)
    log = capsys.readouterr().err
    assert log.index("sell 3.5 BTC") < log.index("sold 0.35")
    assert half.finish(continuing=True)["attempt"] == 2


def test_killed_and_repeated_it_resumes(half):
    half.after(5, crash)
    with pytest.raises(Crash):
        half.run(continuing=True)
    assert (half.finish(continuing=True)["attempt"], sold(half)) == (2, 5)


def test_an_amended_amount_counts_every_attempt_and_the_first_holding(half):
    half.after(4, half.command, "cancel")
    half.run(continuing=True)
    half.after(6, half.amend, {"BTC": "60%"})
    assert (half.finish(continuing=True)["attempt"], sold(half)) == (3, 6)


@pytest.mark.parametrize(("by_hand", "attempts", "total"), [(1, 2, 4), (4, 1, 1.5)])
def test_what_was_sold_from_outside_comes_off(half, by_hand, attempts, total):
    half.sandbox.manual_trade("BTC", "sell", by_hand)
    assert (half.run(continuing=True)["attempt"], sold(half)) == (attempts, total)


def test_a_deposit_adds_nothing(half):
    half.sandbox.deposit("BTC", 10)
    half.finish(continuing=True)
    assert sold(half) == 5


def test_a_leg_that_closes_a_position_never_opens_one(make_rig):
    rig = make_rig("binance-usdm", positions={"BTC": 1, "ETH": -10})
    cancel_after(rig.configure({"BTC": "1", "ETH": {"buy": "all"}}), 2)
    rig.sandbox.liquidate("BTC")
    rig.sandbox.manual_trade("ETH", "buy", 2)
    rig.finish(continuing=True)
    assert rig.sandbox.positions == {}


def test_nor_does_it_when_its_share_is_raised_after_a_close_by_hand(make_rig):
    rig = make_rig("binance-usdm", positions={"BTC": 2})
    cancel_after(rig.configure({"BTC": "50%", "ETH": "10"}), 2)
    rig.sandbox.manual_trade("BTC", "sell", "1.5")
    rig.after(4, rig.amend, {"BTC": "all", "ETH": "10"})
    rig.finish(continuing=True)
    assert rig.sandbox.positions == {"ETH/USDT:USDT": -10}


def test_arbitrage_closes_the_position_that_it_left(make_rig, tmp_path):
    (tmp_path / "eager.py").write_text(EAGER)
    rig = make_rig("binance-usdm")
    cancel_after(rig.configure({"BTC": {"max_long": "1"}}, strategy={"name": "eager.py"}), 2)
    assert rig.sandbox.positions
    rig.configure({"BTC": {"max_long": "1"}}).finish(continuing=True)
    assert rig.sandbox.positions == {}


def test_fees_in_kind_are_not_sold_twice(make_rig):
    rig = make_rig(balances={"BNB": 10, "BTC": 1}, fees_in="BNB")
    cancel_after(rig.configure({"BNB": "all", "BTC": "all"}), 2)
    rig.finish(continuing=True)
    assert rig.sandbox.balances["BNB"] < Decimal("0.02")
    assert sold(rig) == 1


def test_the_file_may_ask_for_less_but_not_for_more(half):
    with pytest.raises(InputError, match="raised"):
        half.configure({"BTC": "6"}).run(continuing=True)
    half.configure({"BTC": "2"}, schedule={"tick": "2m"}).finish(continuing=True)
    assert sold(half) == 2


@pytest.mark.parametrize(("first", "amended"), [("1", "0.5"), ("0.5", "1")])
def test_an_earlier_version_of_the_file_never_trades_the_larger_amount(rig, first, amended):
    rig.configure({"BTC": first}).after(1, rig.amend, {"BTC": amended})
    cancel_after(rig, 2)
    rig.configure({"BTC": first}).after(5, rig.stop.set)
    rig.run(continuing=True)
    rig.finish()
    assert sold(rig) == Decimal("0.5")


def test_a_leg_that_was_done_can_be_raised_in_a_later_attempt(rig):
    rig.after(0, rig.ask_to_finish, "BTC", within=kit.MINUTE)
    cancel_after(rig, 2)
    rig.after(4, rig.amend, {"BTC": "1.5", "ETH": "10"})
    rig.finish(continuing=True)
    assert (sold(rig), sold(rig, "ETH")) == (Decimal("1.5"), 10)


def test_a_wallet_is_not_read_again(make_rig):
    rig = make_rig(balances={"BTC": 1, "ETH": 10})
    rig.configure({"BTC": "all"}, wallet={"sell": "50%", "into": "USDT"})
    cancel_after(rig, 2)
    rig.sandbox.deposit("SOL", 100)
    rig.after(5, rig.stop.set)
    rig.run(continuing=True)
    rig.finish()
    assert [sold(rig, base) for base in ("BTC", "ETH", "SOL")] == [1, 5, 0]


def test_one_that_waits_for_its_start_counts_what_is_sold_meanwhile(half):
    later = {"start": (half.clock.now() + kit.MINUTE / 6).isoformat()}
    on_the_first_nap(half, lambda: half.sandbox.manual_trade("BTC", "sell", 1))
    half.configure({"BTC": "50%"}, schedule=later).finish(continuing=True)
    assert sold(half) == 4


def test_it_does_not_start_while_an_order_is_unknown(rig):
    rig.sandbox.inject("place", "invisible", skip=2, count=10**6)
    rig.configure({"BTC": "1"}).after(2, rig.command, "cancel")
    assert rig.run()["unsettled_orders"] == 1
    with pytest.raises(InputError, match="unknown"):
        rig.run(continuing=True)
    rig.command("cancel")  # gives it up, though it did fill
    rig.sandbox.clear_faults()
    rig.run(continuing=True)
    assert sold(rig) == 1


def test_a_paper_account_goes_on_as_it_was_left(folder):
    assets = [{"symbol": "BTC/USDT", "sell": "50%"}]
    settings = {"assets": assets, "paper": {"balances": {"BTC": 4}}}
    first = kit.trade(kit.paper_config(folder, **settings, limits={"max_order_value": 2000}))
    config, stop = kit.paper_config(folder, **settings), threading.Event()
    kit.trade(config, lambda trader: stop.set(), stop, continuing=True)
    second = kit.trade(config)
    assert (first["state"], second["state"]) == ("incomplete", "completed")
    assert second["starts_at"] > first["ended_at"]
    assert kit.rows(config, "legs")[0].holding == 2


def test_the_advice_is_to_continue_and_new_says_what_was_traded(half, capsys):
    half.run()
    with pytest.raises(InputError, match="--continue") as refusal:
        half.configure({"BTC": "1"}).run()
    advice = capsys.readouterr().err + str(refusal.value)
    assert (advice.count("--continue"), "--new" in advice) == (2, False)
    half.run(new=True)
    assert "has already sold 1.5 BTC" in capsys.readouterr().err


def test_the_report_of_a_continuation_says_so_and_has_a_page(rig):
    rig.after(0, rig.ask_to_finish, "BTC", within=kit.MINUTE)
    cancel_after(rig, 2)
    rig.finish(continuing=True)
    with reading(str(rig.folder / "unwinder.db"), None) as (connection, row):
        assert write_report(connection, row, page := rig.folder / "report.html").startswith("Comp")
    assert "sell 7 ETH, which attempt 1 left" in page.read_text("utf-8")


@pytest.mark.parametrize(("held", "old_per_new"), [(1, "0.1"), (0, 10)])
def test_a_unit_that_changed_between_attempts_is_noticed(make_rig, held, old_per_new):
    rig = make_rig(balances={"BTC": held, "ETH": 10, "USDT": 10**6})
    btc = "0.5" if held else {"buy": "0.5", "ceiling_price": 1}
    cancel_after(rig.configure({"BTC": btc, "ETH": "1"}), 0)
    rig.sandbox.redenominate("BTC", old_per_new)
    rig.configure({"BTC": btc if held else {"buy": "0.5"}, "ETH": "1"}).run(continuing=True)
    assert (len(rig.placed("BTC")), sold(rig, "ETH")) == (held, 1)
