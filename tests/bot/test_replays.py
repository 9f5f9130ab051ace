"""Runs on simulated and recorded prices, against figures worked out independently."""

import threading
from datetime import UTC, datetime
from decimal import Decimal

import numpy as np
import pytest

from bot.config.loading import parse_config
from bot.errors import InputError
from bot.store import sql_journal
from harness import kit
from harness.rig import Crash

CRASH_BASKET = kit.ROOT.parent / "shared/data/baskets/majors_2021may_1m"
FREE = {"taker_fee_bps": 0, "maker_fee_bps": 0, "half_spread_bps": 0}
THREE = [{"symbol": f"{base}/USDT", "sell": "50000 USDT", "impact_bps": 10} for base in "ABC"]


def on_files(folder, paper=(), **changes):
    return kit.paper_config(folder, paper={"prices": "candles", **dict(paper)}, **changes)


@pytest.mark.parametrize(("side", "price"), [("sell", "99.87"), ("buy", "100.13")])
def test_an_even_pace_on_a_flat_price_pays_the_spread_the_impact_and_the_fee(folder, side, price):
    kit.write_candles(folder / "candles", "BTC", [100.0] * 300)
    assets = [{"symbol": "BTC/USDT", side: "200", "impact_bps": 10}]
    config = on_files(folder, {"half_spread_bps": 3}, assets=assets)
    kit.trade(config)
    fills = [(f.quantity, f.price, f.fee) for f in kit.rows(config, "fills")]
    assert fills == [(10, Decimal(price), Decimal(price) / 100)] * 20


def test_a_decision_sees_the_last_close_and_trades_at_the_next_open(folder):
    closes = np.round(kit.random_walk(1), 3)
    opens = np.round(closes * (1 + 1e-3 * np.sin(np.arange(300))), 3)
    kit.write_candles(folder / "candles", "BTC", closes, opens)
    config = on_files(folder, FREE, assets=[{"symbol": "BTC/USDT", "sell": "20", "impact_bps": 0}])
    assert float(kit.trade(config)["assets"][0]["arrival_price"]) == closes[239]
    assert [float(order.bid) for order in kit.rows(config, "orders")] == list(closes[239:259])
    assert [float(fill.price) for fill in kit.rows(config, "fills")] == list(opens[240:260])


@pytest.mark.parametrize("style", ["taker", "maker"])
def test_changing_future_candles_changes_no_earlier_order(folder, style):
    def orders(name, change):
        for seed, base in enumerate("ABC"):
            closes = kit.random_walk(seed)
            opens, later = np.r_[closes[0], closes[:-1]], np.arange(300) >= 250
            shift = np.where(later, change, 1)
            kit.write_candles(folder / "candles", base, closes * shift, opens * shift)
        strategy = {"name": "acou", "estimator": "ols", "refit": "2m", "bar": "2m"}
        config = on_files(
            folder, name=name, assets=THREE, strategy=strategy, orders={"style": style}
        )
        kit.trade(config)
        return [(o.tick, o.symbol, o.quantity, o.price) for o in kit.rows(config, "orders")]

    same, other = orders("same", 1), orders("other", 1.005)
    assert [o for o in same if o[0] <= 10] == [o for o in other if o[0] <= 10] != []
    assert same != other


def test_almgren_chriss_follows_its_closed_form(folder):
    strategy = {"name": "almgren-chriss", "urgency": 3, "refit": "1d"}
    config = kit.paper_config(folder, strategy=strategy, schedule={"horizon": "200m"})
    kit.trade(config)
    left = np.array([float(row.remaining) for row in kit.rows(config, "inventory")])
    expected = 2 * np.sinh(3 * (1 - np.arange(1, 201) / 200)) / np.sinh(3)
    assert left == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("urgency", [0, 2, 1000])
@pytest.mark.parametrize("tick", ["1m", "7m", "20m"])
def test_any_urgency_and_tick_end_flat_at_any_scale_of_price(folder, urgency, tick):
    walk = kit.random_walk(3)
    for base, prices in {"A": walk * 1e-10, "B": walk * 1e3, "C": kit.random_walk(4)}.items():
        kit.write_candles(folder / "candles", base, prices, volume=1e9 / prices[0])
    assets = [*THREE[:2], {"symbol": "C/USDT", "buy": "50000 USDT", "impact_bps": 10}]
    config = on_files(
        folder,
        assets=assets,
        strategy={"name": "acou", "urgency": urgency},
        schedule={"tick": tick},
    )
    status = kit.trade(config)
    assert status["state"] == "completed"
    assert all(a["remaining"] * a["arrival_price"] < 6 for a in status["assets"])
    assert {tick.policy for tick in kit.rows(config, "ticks")} == {"acou"}
    sides = {(fill.symbol, fill.side) for fill in kit.rows(config, "fills")}
    assert sides == {("A/USDT", "sell"), ("B/USDT", "sell"), ("C/USDT", "buy")}


def test_permanent_impact_moves_the_market_but_never_reaches_the_estimator(folder):
    def run(name, bps):
        assets = [
            {"symbol": "BTC/USDT", "sell": "2", "impact_bps": 10, "permanent_impact_bps": bps}
        ]
        strategy = {"name": "acou", "refit": "5m"}
        config = kit.paper_config(folder, name=name, assets=assets, strategy=strategy)
        kit.trade(config)
        return kit.rows(config, "inventory"), kit.rows(config, "fits")[-1].parameters

    (calm, calm_fit), (moved, moved_fit) = run("calm", 0), run("moved", 50)
    sold = 2 - moved[-2].remaining
    assert float(calm[-1].bid - moved[-1].bid) == pytest.approx(float(sold) / 2 * 300, rel=1e-3)
    assert moved_fit["covariance"][0][0] == pytest.approx(calm_fit["covariance"][0][0], rel=1e-6)


def test_a_watched_asset_informs_the_trade_and_is_not_traded(folder):
    def sales(name, assets):
        strategy = {"name": "acou", "window": "10d", "bar": "5m"}
        schedule = {"horizon": "4h", "tick": "10m"}
        config = kit.paper_config(
            folder, name=name, assets=assets, strategy=strategy, schedule=schedule
        )
        kit.trade(config)
        return kit.rows(config, "fills"), kit.rows(config, "fits")[0].rank

    fills, rank = sales("watching", [THREE[0], {"symbol": "B/USDT"}])
    assert rank >= 1
    assert {fill.symbol for fill in fills} == {"A/USDT"}
    assert np.diff([float(fill.quantity) for fill in fills]).max() > 0, "it times its sales"


def test_two_way_liquidation_is_an_opt_in_and_stays_within_its_range(folder):
    def run(two_way):
        model = {"reversion": [[50]], "mean": [100], "covariance": [[400]]}
        config = kit.paper_config(
            folder,
            name=f"two-way-{two_way}",
            assets=[{"symbol": "A/USDT", "sell": "100", "impact_bps": 1}],
            schedule={"horizon": "4h", "tick": "5m"},
            strategy={"name": "acou", "estimator": "fixed", "model": model, "two_way": two_way},
        )
        assert kit.trade(config)["state"] == "completed"
        assert all(0 <= row.holding <= 100 for row in kit.rows(config, "inventory"))
        return {fill.side for fill in kit.rows(config, "fills")}

    assert (run(False), run(True)) == ({"sell"}, {"sell", "buy"})


def test_a_resting_order_fills_only_when_the_price_trades_through_and_within_the_volume(folder):
    closes = [100.0] * 241 + [100.01, 100.0, 100.5] + [100.5] * 60
    kit.write_candles(folder / "candles", "BTC", closes, volume=3)
    config = on_files(
        folder,
        {"maker_fee_bps": 0, "half_spread_bps": 1},
        assets=[{"symbol": "BTC/USDT", "sell": "10", "impact_bps": 1}],
        orders={"style": "maker"},
    )
    kit.trade(config)
    made = [(f.time, f.quantity, f.price) for f in kit.rows(config, "fills") if f.maker]
    first_bar = [fill for fill in made if fill[0] <= kit.START + 4 * kit.MINUTE]
    assert first_bar == [(kit.START + 4 * kit.MINUTE, Decimal("0.3"), Decimal("100.01"))]


@pytest.mark.parametrize("style", ["taker", "maker"])
def test_a_killed_replay_resumes_to_the_same_result(folder, monkeypatch, style):
    def config(name):
        strategy = {"name": "acou", "estimator": "ols", "refit": "7m"}
        changes = {"assets": THREE, "strategy": strategy, "orders": {"style": style}}
        return kit.paper_config(folder, name=name, **changes)

    def die_now_and_then(trader):
        if trader.run.progress.last_tick in deaths:
            deaths.remove(trader.run.progress.last_tick)
            raise Crash

    kit.trade(config("unbroken"))
    deaths, ticks = {3, 9, 15}, iter(range(10**6))
    monkeypatch.setattr(sql_journal, "monotonic", lambda: next(ticks) * sql_journal.BATCH_S / 3.5)
    for _ in range(3):
        with pytest.raises(Crash):
            kit.trade(config("killed"), die_now_and_then)
    assert 0 < len(kit.rows(config("killed"), "ticks")) < 16
    kit.trade(config("killed"))
    assert kit.fills_of(config("killed")) == kit.fills_of(config("unbroken"))


def test_a_stopped_paper_run_resumes_with_its_balances(folder):
    changes = {"assets": [{"symbol": "BTC/USDT", "sell": "all"}], "paper": {"balances": {"BTC": 3}}}
    config, stop = kit.paper_config(folder, **changes), threading.Event()
    stopped = kit.trade(config, lambda t: t.run.progress.last_tick == 4 and stop.set(), stop)
    assert (stopped["state"], kit.filled(stopped)["BTC"]) == ("running", Decimal("0.75"))
    wallets = []
    kit.trade(config, lambda trader: wallets.append(trader.context.exchange.account().balances))
    assert wallets[-1]["BTC"].total == 0
    fills = kit.rows(config, "fills")
    assert wallets[-1]["USDT"].total == sum(fill.quantity * fill.price - fill.fee for fill in fills)


def test_the_scheduler_and_the_virtual_clock_give_the_same_orders(folder):
    changes = {"assets": THREE, "strategy": {"name": "acou", "estimator": "ols"}}
    virtual = kit.paper_config(folder, name="virtual", **changes)
    paced = kit.paper_config(folder, name="paced", paper={"speed": 1200}, **changes)
    kit.trade(virtual)
    began = datetime.now(UTC)
    kit.trade(paced)
    assert (datetime.now(UTC) - began).total_seconds() > 0.9
    assert kit.fills_of(paced) == kit.fills_of(virtual)


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"schedule": {"horizon": "2h"}}, "paper.prices: the candles end"),
        ({"schedule": {"start": "2024-02-01T00:00:00Z"}}, "schedule.start"),
        ({"strategy": {"bar": "90s"}}, "strategy.bar"),
        ({"assets": [{"symbol": "BTC/USDT", "sell": "0.001"}]}, "minimum order"),
        ({"assets": [{"symbol": "BTC/USDT", "sell": "all"}]}, "paper.balances"),
    ],
)
def test_a_run_that_cannot_start_says_why_and_writes_nothing(tmp_path, changes, key):
    kit.write_candles(tmp_path / "candles", "BTC", kit.random_walk(0))
    with pytest.raises(InputError, match=key):
        kit.trade(on_files(tmp_path, **changes))
    assert [path.name for path in tmp_path.iterdir()] == ["candles"]


@pytest.mark.skipif(not CRASH_BASKET.is_dir(), reason="needs the candles of May 2021")
def test_ten_coins_are_sold_through_the_crash_of_19_may_2021(folder):
    symbols = [path.name.split(".")[0] for path in CRASH_BASKET.iterdir()]
    table = {
        "name": "crash",
        "exchange": {"mode": "paper"},
        "paper": {"prices": str(CRASH_BASKET)},
        "schedule": {"start": "2021-05-19T11:00:00Z", "horizon": "4h", "tick": "1m"},
        "assets": [{"symbol": symbol, "sell": "100000 USDT"} for symbol in symbols],
    }
    config = parse_config(table, folder)
    assert kit.trade(config)["state"] == "completed"
    fills, legs = kit.rows(config, "fills"), kit.rows(config, "legs")
    assert len(legs) == 10
    for leg in legs:
        sold = sum(fill.quantity for fill in fills if fill.symbol == leg.symbol)
        assert sold == leg.start_holding - leg.holding == leg.quantity - leg.remaining
        assert sold * leg.arrival_price > 99_990
    kit.trade(config)
    assert kit.rows(config, "fills") == fills


@pytest.mark.parametrize(("close", "traded"), [(85.0, True), (1.0, False)])
def test_a_sharp_move_is_traded_on_at_once_but_a_wild_print_is_not(folder, close, traded):
    kit.write_candles(folder / "candles", "BTC", [100.0] * 244 + [close] + [100.0] * 55)
    config = on_files(folder)
    assert kit.trade(config)["state"] == "completed"
    assert (5 in [order.tick for order in kit.rows(config, "orders")]) == traded


def test_a_replay_never_lies_wholly_in_a_gap(folder):
    kit.write_candles(folder / "candles", "BTC", kit.random_walk(0, 400), skip=range(-5, 100))
    with pytest.raises(InputError, match="no candle from"):
        kit.trade(on_files(folder))
    status = kit.trade(on_files(folder, schedule={"start": None}))
    assert (status["state"], status["starts_at"]) == ("completed", kit.START + 100 * kit.MINUTE)
