"""`amend`, judged by what the exchange was made to trade."""

import sqlite3
from contextlib import closing
from decimal import Decimal
from threading import Event
from unittest import mock

import pytest
from typer.testing import CliRunner

from adapters.ccxt import CcxtExchange
from bot.analysis.record import read_record
from bot.analysis.report import analyse
from bot.cli.app import app
from bot.config.loading import parse_config
from bot.errors import InputError
from bot.planning.amendment import carry_out, propose
from bot.store.database import transaction
from bot.store.lease import Lease
from bot.store.locate import reading
from bot.store.runs import find_run
from bot.store.sql_journal import SqlJournal
from harness import kit
from harness.rig import Crash, crash
from tests.bot.releases.make import HERE, TABLES
from tests.bot.test_waiting import LATER, on_the_first_nap


def sold(rig, base="BTC"):
    return -rig.sandbox.traded(base)


def minutes(rig, base="BTC"):
    return [rig.minute(request.time) for request in rig.placed(base)]


def stop_after(rig, minute):
    rig.after(minute, rig.stop.set)
    rig.run()


def report(rig):
    with reading(str(rig.folder / "unwinder.db"), None) as (connection, row):
        return analyse(connection, read_record(connection, row))


@pytest.mark.parametrize(
    ("dialect", "amount", "total"),
    [("binance", "0.5", "0.5"), ("binance-usdm", "0.1", "0.3"), ("binance-usdm", "1.5", "1.5")],
)
def test_an_amount_is_the_total_and_nothing_is_traded_back(make_rig, dialect, amount, total):
    rig = make_rig(dialect).configure({"BTC": "1"})
    rig.after(2, rig.amend, {"BTC": amount})
    [asset] = rig.finish()["assets"]
    assert sold(rig) == asset["quantity"] == asset["filled"] == Decimal(total)
    assert {trade.side for trade in rig.sandbox.trades} == {"sell"}


def test_shares_and_values_keep_the_holding_and_price_of_the_start(make_rig):
    rig = make_rig(balances={"BTC": 2, "ETH": 50}).configure({"BTC": "50%", "ETH": "30000 USDT"})
    rig.after(2, rig.sandbox.set_price, "ETH", 3100)
    rig.after(3, rig.amend, {"BTC": "75%", "ETH": "15000 USDT"})
    arrival = rig.finish()["assets"][1]["arrival_price"]
    assert sold(rig) == Decimal("1.5")
    assert sold(rig, "ETH") == pytest.approx(15000 / arrival, abs=Decimal("0.001"))


def test_a_raised_amount_must_pass_the_checks(make_rig):
    rig = make_rig(balances={"BTC": 2}).configure({"BTC": "1"})
    stop_after(rig, 2)
    with pytest.raises(InputError, match=r"the balance is 1\.7"):
        rig.amend({"BTC": "2.1"})
    rig.amend({"BTC": "2"})
    rig.finish()
    assert sold(rig) == 2


def test_our_own_resting_order_does_not_count_as_a_locked_balance(make_rig):
    maker = {"orders": {"style": "maker"}}
    rig = make_rig(balances={"BTC": 2}).configure({"BTC": "1"}, **maker)
    rig.after(2, rig.amend, {"BTC": "all"}, **maker)
    rig.finish()
    assert sold(rig) == 2


def test_an_order_that_is_unknown_when_the_amount_is_lowered_is_warned_of_and_kept(rig):
    rig.configure({"BTC": "1"})
    rig.sandbox.inject("place", "late", skip=2, seconds=90)
    shown = []
    rig.after(2, lambda: shown.extend(rig.amend({"BTC": "0.25"})))
    rig.finish()
    assert "may fill 0.05 more" in shown[-1]
    assert sold(rig) <= Decimal("0.3")
    assert {trade.side for trade in rig.sandbox.trades} == {"sell"}


def test_an_amendment_in_the_middle_of_a_tick_stops_that_ticks_order(rig):
    rig.configure({"BTC": "1"})
    real = SqlJournal.commit

    def commit(journal, run):
        if run.progress.last_tick == 3 and not journal.pending(run) and not run.progress.amendments:
            rig.amend({"BTC": "0.3"})
        real(journal, run)

    with mock.patch.object(SqlJournal, "commit", commit):
        rig.finish()
    assert sold(rig) == Decimal("0.3")


def test_a_raise_that_comes_during_the_last_order_is_still_traded(rig):
    rig.configure({"BTC": "1"}, schedule={"horizon": "3m"})
    real = CcxtExchange.place_many

    def place(exchange, orders):
        if len(rig.placed()) == 2:
            rig.amend({"BTC": "1.2"}, schedule={"horizon": "5m"})
        return real(exchange, orders)

    with mock.patch.object(CcxtExchange, "place_many", place):
        rig.finish()
    assert sold(rig) == Decimal("1.2")


@pytest.mark.parametrize("is_down", [False, True])
def test_a_nearer_deadline_is_a_new_schedule(rig, is_down):
    limits = {"max_catch_up": 1}
    rig.configure({"BTC": "1"}, schedule={"horizon": "100m"}, limits=limits)
    stop_after(rig, 3)
    rig.clock.sleep(5 * 60)

    def amend():
        rig.amend({"BTC": "1"}, schedule={"horizon": "12m"}, limits=limits)

    amend() if is_down else rig.after(0, amend)
    assert rig.minute(rig.finish()["deadline"]) == 12
    assert minutes(rig)[-1] == 11
    assert len({order.quantity for order in rig.rows("orders")[-2:]}) == 1


def test_a_later_deadline_revives_a_run_that_was_down_past_its_end(rig):
    stop_after(rig.configure({"BTC": "1"}), 1)
    rig.clock.sleep(58 * 60)
    rig.amend({"BTC": "1"}, schedule={"horizon": "64m"})
    rig.finish()
    assert minutes(rig) == [0, 1, 60, 61, 62, 63]
    assert [tick.number for tick in rig.rows("ticks")] == minutes(rig)


def test_urgency_can_be_raised(rig):
    calm = {"name": "almgren-chriss", "urgency": 0}
    rig.configure({"BTC": "1"}, strategy=calm)
    rig.after(1, rig.amend, {"BTC": "1"}, strategy=calm | {"urgency": 8})
    rig.finish()
    second, third = (order.quantity for order in rig.rows("orders")[1:3])
    assert third > 3 * second


def test_a_dropped_asset_keeps_its_fills_counts_as_done_and_cannot_come_back(rig):
    rig.after(2, rig.amend, {"ETH": "10"})
    stop_after(rig, 4)
    with pytest.raises(InputError, match="was dropped"):
        rig.amend()
    rig.configure({"ETH": "10"}).finish()
    result = report(rig)
    btc = result["assets"][0]
    assert (sold(rig), btc["filled"], btc["remaining"]) == (Decimal("0.3"), Decimal("0.3"), 0)
    assert result["remaining_share"] == 0
    assert "BTC/USDT is dropped, with 0.3 BTC done" in result["amendments"][0]["changes"]


def test_a_dropped_perpetual_can_be_closed_by_hand_without_a_halt(make_rig):
    rig = make_rig("binance-usdm", positions={"BTC": 1, "ETH": 10})
    rig.after(2, rig.amend, {"ETH": "10"})
    rig.after(3, rig.sandbox.liquidate, "BTC")
    rig.run()
    assert rig.status()["state"] == "completed"


def test_a_two_way_leg_that_is_ended_does_not_trade_back(rig):
    two_way = {"strategy": {"two_way": True}}
    rig.configure(**two_way).after(2, rig.amend, {"BTC": "0.1", "ETH": "10"}, **two_way)
    rig.finish()
    assert (sold(rig), len(rig.placed("BTC"))) == (Decimal("0.3"), 3)


def test_a_wallets_coins_can_be_kept_and_a_dropped_asset_does_not_fall_to_it(make_rig):
    rig = make_rig(balances={"BTC": 1, "ETH": 10, "BNB": 20})
    wallet = {"sell": "all", "into": "USDT"}
    rig.configure({"BTC": "0.5"}, wallet=wallet)
    stop_after(rig, 1)
    edited = rig.configure(wallet=wallet | {"sell": "50%", "keep": ["BNB"]}).config.with_assets([])
    carry_out(propose(edited, now=rig.clock.now()))
    rig.config = edited
    rig.finish()
    assert [sold(rig, base) for base in ("BTC", "ETH", "BNB")] == [Decimal("0.1"), 5, 4]


REFUSED = [
    ({"assets": {"BTC": "1", "ETH": "10", "BNB": "1"}}, "run of its own"),
    ({"assets": {"BTC": {"buy": "1"}, "ETH": "10"}}, "side is sell"),
    ({"exchange": {"id": "okx"}}, "stays on its exchange"),
    ({"schedule": {"horizon": "2m"}}, "in the past.*`unwinder finish`"),
    ({"schedule": {"tick": "30s"}}, "--continue"),
]


def test_what_cannot_be_amended_is_refused_with_what_to_do(rig):
    stop_after(rig, 2)
    for changes, advice in REFUSED:
        with pytest.raises(InputError, match=advice) as refusal:
            rig.amend(**changes)
        assert "--new" not in str(refusal.value)
    assert rig.rows("amendments") == []


def test_two_amendments_show_at_once_and_survive_a_kill(rig):
    stop_after(rig.configure({"BTC": "1"}), 1)
    rig.amend({"BTC": "2"})
    rig.amend({"BTC": "0.6"}, schedule={"horizon": "6m"})
    status = rig.status()
    assert (status["assets"][0]["remaining"], status["pending_command"]) == (
        Decimal("0.4"),
        "amend",
    )
    assert rig.minute(status["deadline"]) == 6
    assert [each["taken_up"] for each in report(rig)["amendments"]] == [False, False]
    with mock.patch.object(SqlJournal, "flush", side_effect=Crash), pytest.raises(Crash):
        rig.run()
    rig.after(3, crash)
    with pytest.raises(Crash):
        rig.run()
    rig.finish()
    assert (sold(rig), minutes(rig)[-1]) == (Decimal("0.6"), 5)
    assert kit.kinds(rig.config).count("amended") == 2


def test_an_earlier_version_of_the_file_resumes_on_the_amended_terms(rig):
    stop_after(rig.configure({"BTC": "1"}), 1)
    rig.amend({"BTC": "0.6"}, limits={"max_order_value": 3000})
    rig.configure({"BTC": "1"}).finish()
    assert sold(rig) == Decimal("0.6")
    assert max(order.quantity for order in rig.rows("orders")[2:]) <= Decimal("0.05")
    assert "earlier_version" in kit.kinds(rig.config)


@pytest.mark.parametrize("amount", ["1", "0.6"])
def test_limits_edited_by_hand_apply_on_top_of_any_version(rig, amount):
    stop_after(rig.configure({"BTC": "1"}), 1)
    rig.amend({"BTC": "0.6"})
    stop_after(rig.configure({"BTC": amount}, limits={"max_order_value": 600}), 3)
    assert all(order.quantity <= Decimal("0.01") for order in rig.rows("orders")[2:])
    rig.configure({"BTC": "0.6"}).finish()  # and they can be edited back
    assert sold(rig) == Decimal("0.6")


def test_an_edit_that_was_not_amended_is_refused_and_points_to_amend(rig):
    stop_after(rig, 1)
    rig.amend({"BTC": "0.6", "ETH": "10"})
    with pytest.raises(InputError, match="`unwinder amend`") as refusal:
        rig.configure({"BTC": "0.7", "ETH": "10"}).run()
    assert "--new" not in str(refusal.value)


def test_a_waiting_run_is_sized_at_its_start_on_the_amended_terms(make_rig):
    rig = make_rig(balances={"BTC": 1, "ETH": 10}).configure(
        {"BTC": "all", "ETH": "1"}, schedule=LATER
    )

    def amend_and_deposit():
        rig.amend({"BTC": "50%"}, schedule=LATER | {"horizon": "4m"})
        rig.sandbox.deposit("BTC", 1)

    on_the_first_nap(rig, amend_and_deposit)
    rig.finish()
    assert (sold(rig), len(rig.placed())) == (1, 4)
    assert kit.kinds(rig.config).count("amended") == 1


def test_a_simulation_draws_more_prices_for_a_later_deadline(folder):
    later = kit.paper_config(folder, schedule={"horizon": "1h"})

    def amend(trader):
        if trader.run.progress.last_tick == 0:
            carry_out(propose(later))

    with mock.patch("bot.store.sql_journal.BATCH_S", 0):
        assert kit.trade(kit.paper_config(folder), amend)["state"] == "completed"
    assert len(kit.rows(later, "orders")) == 60


def test_an_older_database_migrates_and_its_unfinished_run_can_be_amended(tmp_path):
    with closing(sqlite3.connect(tmp_path / "unwinder.db")) as connection:
        connection.executescript((HERE / "0002.sql").read_text(encoding="utf-8"))
    original = TABLES["stopped"]
    assets = [original["assets"][0] | {"sell": "1.9"}]
    changes = {"assets": assets, "schedule": {"horizon": "16h"}}
    assert propose(parse_config(original, tmp_path)).amendment.changes == []
    carry_out(propose(edited := parse_config(kit.merged(original, changes), tmp_path)))
    status = kit.trade(parse_config(original, tmp_path))
    assert status["deadline"] - status["starts_at"] == 16 * 60 * kit.MINUTE
    assert sum(fill.quantity for fill in kit.rows(edited, "fills")) == Decimal("1.9")


def test_the_commands_show_what_they_would_do_and_need_a_yes_without_a_terminal(folder):
    table, stop = kit.paper_table(), Event()
    kit.trade(parse_config(table, folder), lambda trader: stop.set(), stop)
    path = kit.write_config(folder / "config.toml", kit.merged(table, {"orders": {"jitter": 0.2}}))
    for command, words in (("amend", "orders.jitter: 0 -> 0.2"), ("finish", "sell 1.9 BTC")):
        refused = CliRunner().invoke(app, [command, str(path)])
        assert words in refused.stdout
        assert "--yes" in str(refused.exception)
        assert CliRunner().invoke(app, [command, str(path), "--yes"]).exit_code == 0
    recorded = kit.rows(parse_config(table, folder), "amendments")
    assert [row.kind for row in recorded] == ["amend", "finish"]


def test_a_trader_of_the_first_release_would_not_hear_so_it_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "unwinder.db")) as connection:
        connection.executescript((HERE / "0002.sql").read_text(encoding="utf-8"))
    config = parse_config(TABLES["stopped"], tmp_path)
    with transaction(config.database_url, writes=True, upgrade=True) as connection:
        Lease(connection, find_run(connection, "stopped").id)
    with pytest.raises(InputError, match="older release"):
        propose(config)


def test_a_leg_whose_unit_has_changed_is_left_alone_by_all_three(make_rig, capsys):
    rig = make_rig(balances={"BTC": 1, "ETH": 10})
    rig.after(1, rig.sandbox.redenominate, "BTC", "0.1")
    stop_after(rig, 3)
    assert "unit has changed" in rig.amend({"BTC": "2", "ETH": "9"})[-2]
    with pytest.raises(InputError, match="unit has changed"):
        rig.ask_to_finish("BTC")
    assert "unit has changed" in rig.ask_to_finish(within=3 * kit.MINUTE)
    rig.after(4, rig.command, "cancel")
    rig.run()
    capsys.readouterr()
    assert rig.run(continuing=True)["state"] == "completed"
    assert "unit has changed" in capsys.readouterr().err
    assert (len(rig.placed("BTC")), sold(rig, "ETH")) == (2, 9)


def test_a_deposit_can_be_sold_by_raising_the_amount(make_rig):
    rig = make_rig(balances={"BNB": 10}, fees_in="BNB").configure({"BNB": "all"})
    rig.after(1, rig.sandbox.deposit, "BNB", -5)
    rig.after(4, rig.sandbox.deposit, "BNB", 25)
    rig.after(4, rig.amend, {"BNB": "20"})
    rig.finish()
    assert sold(rig, "BNB") == 20


def test_an_asset_that_was_only_watched_can_be_taken_out(rig):
    stop_after(rig.configure({"BTC": "1", "ETH": {}}, schedule={"horizon": "2m"}), 0)
    assert rig.amend({"BTC": "1"}, schedule={"horizon": "2m"}) == ["ETH/USDT: dropped"]
    rig.finish()


def test_one_that_comes_as_the_end_is_written_is_refused_and_not_lost(rig):
    real = SqlJournal.flush

    def flush(journal, run):
        if run.ended_at:
            with pytest.raises(InputError, match="just ending"):
                rig.amend({"BTC": "2"}, schedule={"horizon": "5m"})
        real(journal, run)

    with mock.patch.object(SqlJournal, "flush", flush):
        rig.configure({"BTC": "1"}, schedule={"horizon": "1m"}).finish()
    assert rig.rows("amendments") == []
