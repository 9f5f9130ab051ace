"""`[wallet]`: everything that an account holds, sold or closed without being listed."""

from decimal import Decimal

import pytest

from bot.config.loading import parse_config
from bot.errors import InputError
from bot.planning.plan import make_plan
from bot.studies.backtest import backtest
from harness import kit
from harness.rig import Crash, crash
from tests.bot.test_waiting import LATER, on_the_first_nap

ALL = {"sell": "all", "into": "USDT"}
HELD = {"BTC": 1, "ETH": 10, "SOL": 100, "BNB": 5, "USDT": 50}
SHORT = {"horizon": "3m"}


def selling(rig, assets=None, schedule=SHORT, **wallet):
    return rig.configure(assets or {}, wallet=ALL | wallet, schedule=schedule)


def warnings_of(rig):
    checks = make_plan(rig.config, live=False)["checks"]
    return "\n".join(check["message"] for check in checks if check["level"] == "warning")


def on_paper(folder, balances, wallet=ALL, **paper):
    return kit.paper_config(
        folder, assets=None, wallet=wallet, paper={"balances": balances} | paper
    )


def test_a_hundred_coins_are_sold_and_what_stays_behind_is_named(make_rig):
    coins = {f"C{number}": 1 + number for number in range(95)} | {"BTC": 600, "ETH": 30}
    rig = make_rig(
        prices=coins | {"DUSTY": 2, "BNB": 600, "ODD/BNB": "0.1", "SAVED": 3},
        balances=dict.fromkeys(coins, 500) | {"DUSTY": "0.5", "ODD": 7, "BNB": 1},
    )
    rig.sandbox.hold_elsewhere("earn", "SAVED", 40)
    status = selling(rig, keep=["bnb"], schedule={"horizon": "1m"}).finish()
    assert kit.filled(status) == dict.fromkeys(coins, 500)
    assert rig.sandbox.balances["BNB"] == 1
    told = " ".join(event.message for event in rig.rows("events") if event.kind == "preflight")
    for words in (told, status["reason"]):
        assert "0.5 DUSTY (dust" in words
        assert "7 ODD (no market against USDT)" in words
        assert "40 SAVED in Earn" in words


def test_a_share_is_sold_and_a_listed_asset_keeps_its_own_terms(make_rig):
    rig = selling(make_rig(balances=HELD), {"ETH": "1", "SOL": {}}, sell="50%", keep="BNB")
    assert "SOL/USDT: it is listed with no amount" in warnings_of(rig)
    assert kit.filled(rig.finish()) == {"ETH": 1, "SOL": 0, "BTC": Decimal("0.5")}


@pytest.mark.parametrize("dialect", ["binance-usdm", "okx-swap"])
def test_longs_and_shorts_are_closed_and_none_is_opened(make_rig, dialect):
    rig = make_rig(dialect, positions={"BTC": "0.5", "ETH": -4, "SOL": 30})
    selling(rig, markets="perpetuals", keep=["SOL/USDT:USDT"]).finish()
    assert rig.sandbox.positions == {"SOL/USDT:USDT": 30}
    assert all(order.reduce_only for order in rig.rows("orders"))


def test_a_locked_or_halted_coin_is_named_and_sold_once_it_is_free(make_rig):
    rig = selling(make_rig(balances=HELD), schedule={})
    rig.sandbox.lock("ETH", 10)
    rig.sandbox.halt("SOL")
    assert "ETH/USDT: 10 of 10 ETH is locked" in (warnings := warnings_of(rig))
    assert "SOL/USDT: the market is halted" in warnings
    rig.after(2, rig.sandbox.lock, "ETH", 0)
    rig.after(2, rig.sandbox.halt, "SOL", False)
    assert kit.filled(rig.finish()) == {"BTC": 1, "ETH": 10, "SOL": 100, "BNB": 5}
    assert rig.minute(rig.placed("BTC")[0].time) < 1


def test_coins_without_a_quote_or_candles_do_not_stop_the_rest(make_rig):
    rig = selling(make_rig(balances=HELD))
    for coin in ("ETH", "SOL"):
        rig.sandbox.set_quote(coin, 0, 0)
    rig.sandbox.drop_candles("SOL", kit.START - 2000 * kit.MINUTE, kit.START + kit.MINUTE)
    rig.sandbox.inject("candles", "error", times=10_000, symbol="BNB")
    status = rig.finish("incomplete")
    assert rig.rows("fits")
    assert kit.filled(status) == {"BTC": 1, "ETH": 0, "BNB": 5}
    assert "100 SOL (no quote and no recent candle)" in status["reason"]


def test_one_wild_quote_does_not_turn_a_coin_into_dust(make_rig):
    rig = selling(make_rig(balances={"ETH": 10}))
    rig.sandbox.set_quote("ETH", "0.3", "0.3")
    rig.after(0, rig.sandbox.set_quote, "ETH")
    assert kit.filled(rig.finish()) == {"ETH": 10}


def test_a_slip_in_keep_is_an_error_and_a_coin_that_is_not_held_a_warning(make_rig):
    rig = make_rig(balances={"BTC": 1, "BNB": 5})
    with pytest.raises(InputError, match="knows no coin BNBB; did you mean BNB"):
        selling(rig, keep=["BNBB"]).run()
    assert "holds no SOL" in warnings_of(selling(rig, keep=["SOL"]))
    assert rig.placed() == []


def test_a_wallet_of_dust_does_not_start(make_rig):
    with pytest.raises(InputError, match=r"nothing that can be traded.*0\.0001 ETH \(dust"):
        selling(make_rig(balances={"ETH": "0.0001", "USDT": 9})).run()


def test_a_restart_keeps_the_basket_of_the_start(make_rig):
    rig = selling(make_rig(balances={"BTC": 1, "XYZ": 3}), sell="50%")
    rig.after(1, crash)
    with pytest.raises(Crash):
        rig.run()
    rig.sandbox.deposit("ETH", 10)
    status = rig.finish()
    assert kit.filled(status) == {"BTC": Decimal("0.5")}
    assert "3 XYZ" in status["reason"]


def test_a_continuation_still_names_what_stays_behind(make_rig):
    rig = selling(make_rig(balances={"BTC": 1, "XYZ": 3}))
    rig.after(0, rig.command, "cancel")
    rig.run()
    assert "3 XYZ" in rig.run(continuing=True)["reason"]
    assert rig.sandbox.traded("BTC") == -1


def test_a_wallet_past_the_size_limits_is_refused_before_its_candles_are_read(make_rig):
    rig = make_rig(balances=HELD).configure({}, wallet=ALL, strategy={"window": "10w", "bar": "1s"})
    with pytest.raises(InputError, match=r"strategy\.window: that makes 24,192,000 prices"):
        rig.run()


def test_a_scheduled_start_reads_the_wallet_then(make_rig):
    rig = selling(make_rig(balances={"BTC": 1, "SOL": 9}), schedule=LATER | SHORT)
    on_the_first_nap(rig, lambda: (rig.sandbox.deposit("BTC", -1), rig.sandbox.deposit("ETH", 2)))
    assert kit.filled(rig.finish()) == {"ETH": 2, "SOL": 9}


def test_a_paper_wallet_resumes_to_the_same_fills(folder, tmp_path_factory):
    balances = {"BTC": 1, "ADA": "0.001", "ETH": 10, "USDT": 5}
    unbroken, broken = on_paper(folder, balances), on_paper(tmp_path_factory.mktemp("b"), balances)
    assert kit.filled(kit.trade(unbroken)) == {"BTC": 1, "ETH": 10}
    with pytest.raises(Crash):
        kit.trade(broken, lambda trader: trader.run.progress.last_tick == 5 and crash())
    assert "0.001 ADA" in kit.trade(broken)["reason"]
    assert kit.fills_of(broken) == kit.fills_of(unbroken)


def test_paper_positions_are_closed(folder):
    balances = {"BTC/USDT:USDT": -1, "ETH/USDT:USDT": 4, "ETH/USDC:USDC": 2}
    status = kit.trade(on_paper(folder, balances, ALL | {"markets": "perpetuals"}))
    assert [(a["side"], a["filled"]) for a in status["assets"]] == [("buy", 1), ("sell", 4)]
    assert "2 ETH/USDC:USDC (no market against USDT)" in status["reason"]


def test_on_candle_files_a_coin_without_one_has_no_market(folder):
    kit.write_candles(folder / "candles", "BTC", kit.random_walk(1))
    config = on_paper(folder, {"BTC": 2, "XYZ": 3}, prices="candles")
    assert "3 XYZ (no market" in kit.trade(config)["reason"]
    assert backtest(config, ["twap"], 2, jobs=1)["summary"][0]["completed"] == 2


@pytest.mark.parametrize(
    ("changes", "mistake"),
    [
        ({"wallet": ALL | {"sell": "2"}}, 'wallet.sell: write "all" or a share'),
        ({"wallet": {"sell": "all"}}, "wallet.into: missing"),
        ({"wallet": ALL | {"into": "EUR"}}, 'write "BTC/EUR"'),
        ({"wallet": ALL | {"markets": "perpetuals"}}, 'write "BTC/USDT:USDT"'),
        ({"wallet": ALL}, "paper.balances: missing"),
        ({"wallet": ALL, "strategy": {"impact": [[1]]}}, "strategy.impact: a wallet's assets"),
        ({"assets": None}, "assets: missing"),
    ],
)
def test_mistakes_name_the_key(tmp_path, changes, mistake):
    with pytest.raises(InputError, match=mistake):
        parse_config(kit.paper_table(**changes), tmp_path)
