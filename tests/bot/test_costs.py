"""Estimated impact, the automatic settings, and the plan held against the run that follows it."""

from contextlib import suppress
from datetime import timedelta

import numpy as np
import pytest
from typer.testing import CliRunner

from adapters import Unavailable
from bot.cli.app import app
from bot.engine.context import Context
from bot.engine.observe.history import History
from bot.planning.plan import make_plan
from bot.studies.backtest import backtest
from bot.studies.simulation import simulate
from bot.venues.replays import open_replay
from harness import kit
from harness.rig import Crash

AUTO = {"name": "acou", "urgency": "auto"}
WALK = {"reversion": [[0]], "mean": [100], "covariance": [[9]]}


def on_candles(folder, sell="3000", closes=None, volume=1000, leg=None, **changes):
    """A coin at about 100, of which 1,440,000 trade in a day."""
    closes = kit.random_walk(0, 400) if closes is None else closes
    kit.write_candles(folder / "candles", "A", closes, volume=volume)
    table = {"paper": {"prices": "candles"}, "schedule": {"horizon": "1h"}}
    assets = [{"symbol": "A/USDT", "sell": sell} | (leg or {})]
    return kit.paper_config(folder, assets=assets, **kit.merged(table, changes))


def flat_from_the_start():
    past = kit.random_walk(0, 240)
    return np.r_[past, np.full(200, past[-1])]


def plan_of(config):
    return make_plan(config, live=False)


def messages(plan):
    return " ".join(check["message"] for check in plan["checks"])


def final_run(config, **options):
    runs = []
    kit.trade(config, lambda trader: runs.append(trader.run), **options)
    return runs[-1]


def test_impact_follows_the_square_root_law(folder):
    plan = plan_of(on_candles(folder, sell="14400", schedule={"horizon": "2h"}))
    law = 1e4 * 0.6 * 1e-3 * 1440**0.5 * 0.01**0.5
    (asset,) = plan["assets"]
    assert (asset["impact_source"], asset["daily_volume_share"]) == ("volume", pytest.approx(0.01))
    assert asset["expected_impact_bps"] == pytest.approx(law * (0.9 + 1.2**0.5 / 3), rel=0.08)
    assert "wide error" in " ".join(plan["notes"])
    assert "too large" not in messages(plan)
    assert "too large for its horizon" in messages(plan_of(on_candles(folder, sell="14400")))


@pytest.mark.parametrize(
    ("leg", "volume", "source", "temporary", "permanent"),
    [
        ({"impact_bps": 7}, 1000, "config", 7, 0),
        ({"permanent_impact_bps": 0}, 1000, "volume", None, 0),
        ({"permanent_impact_bps": 3}, 1000, "volume", None, 3),
        ({}, "", "assumed", 10, 0),
        ({}, 0, "assumed", 10, 0),
    ],
)
def test_what_is_stated_or_unknown_is_not_estimated(
    folder, leg, volume, source, temporary, permanent
):
    (asset,) = plan_of(on_candles(folder, leg=leg, volume=volume))["assets"]
    assert asset["impact_source"] == source
    assert asset["permanent_impact_bps"] == pytest.approx(permanent)
    assert temporary in (None, asset["impact_bps"])
    assert (asset["daily_volume_share"] is None) == (source == "assumed")


@pytest.mark.parametrize(
    "changes",
    [
        {"strategy": AUTO},
        {"strategy": {"name": "acou", "urgency": 100}, "limits": {"max_volume_share": 0.1}},
        {"strategy": {"name": "acou", "urgency": 100}, "limits": {"price_collar_bps": 10}},
        {"limits": {"max_volume_share": 0.047}},
    ],
    ids=["auto", "volume", "collar", "into the grace"],
)
def test_on_still_prices_a_run_costs_and_ends_as_planned(folder, changes):
    config = on_candles(folder, closes=flat_from_the_start(), **changes)
    expected, run = plan_of(config)["expected"], final_run(config)
    slack = kit.MINUTE * (3 if config.limits.price_collar_bps else 1)  # the policy cannot see it
    assert run.state == "completed"
    assert float(run.shortfall) == pytest.approx(expected["cost"], rel=0.02)
    assert abs(kit.rows(config, "fills")[-1].time - expected["finishes_at"]) <= slack


def test_a_plan_says_how_much_the_limits_will_leave(folder):
    config = on_candles(folder, limits={"max_volume_share": 0.02, "grace": "0s"})
    plan, run = plan_of(config), final_run(config)
    assert plan["expected"]["left_share"] == pytest.approx(float(run.legs[0].inventory) / 3000)
    assert "at least 2h30m" in plan["advice"]
    assert "stops at the deadline" in plan["notes"][-1]


def test_auto_scores_no_worse_than_any_fixed_urgency_and_the_plan_says_so(folder):
    def planned(urgency, **more):
        strategy = {"name": "acou", "urgency": urgency} | more
        return plan_of(on_candles(folder, sell="100", strategy=strategy))

    auto, fixed = planned("auto"), [planned(urgency) for urgency in (0, 2, 7, 30, 1000)]
    assert auto["expected"]["score_bps"] < min(p["expected"]["score_bps"] for p in fixed) + 0.05
    (chosen,) = [row for row in auto["frontier"] if row["chosen"]]
    assert chosen == min(auto["frontier"], key=lambda row: row["score_bps"])
    assert chosen["cost_bps"] == pytest.approx(auto["expected"]["cost_bps"])
    assert auto["advice"] is None
    assert fixed[1]["advice"].startswith("A faster pace is clearly better")
    assert planned("auto", risk_price=0)["urgency"] == 0


def test_a_longer_horizon_that_is_advised_costs_what_the_advice_says(folder):
    def planned(horizon):
        limits, schedule = (
            {"max_volume_share": "off", "price_collar_bps": 2000},
            {"horizon": horizon},
        )
        return plan_of(on_candles(folder, "50000", strategy=AUTO, limits=limits, schedule=schedule))

    advice, longer = planned("20m")["advice"], planned("80m")["expected"]
    assert f'horizon = "1h20m" it should cost {longer["cost_bps"]:.1f} ±' in advice


@pytest.mark.parametrize("strategy", [AUTO, {"name": "pov"}], ids=["auto", "pov"])
def test_a_killed_run_on_the_automatic_settings_resumes_to_the_same_fills(folder, strategy):
    def config(name):
        return kit.paper_config(
            folder,
            name=name,
            assets=[{"symbol": "A/USDT", "sell": "900"}, {"symbol": "B/USDT", "buy": "2000"}],
            paper={"impact_scale": 4, "maker_fee_bps": 8},
            schedule={"horizon": "90m", "tick": "5m"},
            strategy=strategy | {"window": "auto", "bar": "5m", "refit": "20m"},
            orders={"style": "auto"},
        )

    def die(trader):
        trader.context.journal.flush(trader.run)
        raise Crash

    assert kit.trade(config("whole"))["state"] == "completed"
    for _ in range(12):
        with suppress(Crash):
            kit.trade(config("cut"), die)
    kit.trade(config("cut"))
    assert kit.fills_of(config("cut")) == kit.fills_of(config("whole"))


@pytest.mark.parametrize("scale", [0, 4])
def test_impact_scale_scales_both_parts_of_an_estimate(folder, scale):
    paper = {"impact_scale": scale, "taker_fee_bps": 0, "half_spread_bps": 0}
    config = on_candles(folder, closes=flat_from_the_start(), paper=paper)
    planned = plan_of(config)["expected"]["cost"]
    assert float(final_run(config).shortfall) == pytest.approx(scale * planned, rel=0.01, abs=0.05)


@pytest.mark.parametrize(
    ("paper", "rests"),
    [({}, False), ({"maker_fee_bps": 2}, True), ({"half_spread_bps": 8}, True)],
)
def test_auto_rests_orders_where_fees_or_spread_pay_for_it(folder, paper, rests):
    config = on_candles(folder, sell="600", paper=paper, orders={"style": "auto"})
    assert plan_of(config)["style"] == ("maker" if rests else "taker")
    kit.trade(config)
    assert any(order.post_only for order in kit.rows(config, "orders")) == rests


def test_a_maker_pays_impact_as_a_taker_does_and_about_as_planned(folder):
    def config(style):
        return kit.paper_config(
            folder,
            assets=[{"symbol": "A/USDT", "sell": "1000", "impact_bps": 10}],
            paper={"half_spread_bps": 0},
            schedule={"horizon": "2h", "tick": "5m"},
            strategy={"estimator": "fixed", "model": WALK, "bar": "5m"},
            orders={"style": style},
        )

    taker, maker = (
        backtest(config(style), ["twap"], 40, jobs=1)["summary"][0]["mean_bps"]
        for style in ("taker", "maker")
    )
    planned = plan_of(config("maker"))["expected"]["cost_bps"] - 20
    assert maker - taker == pytest.approx(planned, abs=2.5)


def test_vwap_follows_the_usual_volume_and_pov_the_actual(folder):
    hours = np.arange(-48, 4)
    volumes = np.where(hours % 24 == 1, 3000, 1000) * np.where(hours == 2, 5, 1)
    rows = [
        f"{kit.START + timedelta(hours=int(h))},1,1,1,1,{v}"
        for h, v in zip(hours, volumes, strict=True)
    ]
    (folder / "A_USDT.csv").write_text("\n".join(["time,open,high,low,close,volume", *rows]))

    def sold(**strategy):
        config = kit.paper_config(
            folder,
            name=strategy["name"],
            paper={"prices": "."},
            assets=[{"symbol": "A/USDT", "sell": "600", "impact_bps": 1}],
            schedule={"horizon": "4h", "tick": "1h"},
            strategy=strategy | {"window": "2d", "bar": "1h"},
            limits={"grace": "0s", "max_volume_share": "off"},
        )
        kit.trade(config)
        return [round(fill.quantity) for fill in kit.rows(config, "fills")]

    assert sold(name="vwap") == [100, 300, 100, 100]
    assert sold(name="pov", options={"share": 0.05}) == [50, 50, 150, 250]


@pytest.mark.parametrize("name", ["vwap", "pov"])
def test_without_volume_they_trade_evenly_and_say_so(folder, name):
    config = on_candles(folder, volume="", strategy={"name": name})
    assert "at an even pace" in messages(plan_of(config))
    assert simulate(config, 10, live=False)["mean"] < 0
    kit.trade(config)
    assert {round(fill.quantity) for fill in kit.rows(config, "fills")} == {50}


def test_an_automatic_window_starts_after_four_days_and_grows_to_twenty(folder):
    closes = kit.random_walk(0, 25 * 24)
    rows = [f"{kit.START + timedelta(hours=n)},{c},{c},{c},{c},1000" for n, c in enumerate(closes)]
    (folder / "BTC_USDT.csv").write_text("\n".join(["time,open,high,low,close,volume", *rows]))

    def planned(start):
        strategy = {"name": "acou", "window": "auto", "bar": "1h"}
        schedule = {"start": start and start.isoformat()}
        return plan_of(
            kit.paper_config(folder, paper={"prices": "."}, strategy=strategy, schedule=schedule)
        )

    first, later = planned(None), planned(kit.START + timedelta(days=24))
    assert (first["starts_at"], first["fit"]["observations"]) == (kit.START + timedelta(4), 95)
    assert later["fit"]["observations"] == 479
    recent = np.diff(closes[20 * 24 : 24 * 24])
    assert later["fit"]["covariance"][0][0] == pytest.approx(24 * np.mean(recent**2))
    assert "of the window" not in messages(first)


def test_older_candles_are_read_only_as_time_allows(folder):
    assets = [{"symbol": f"{base}/USDT", "sell": "1"} for base in "ABC"]
    config = kit.paper_config(folder, assets=assets, strategy={"window": "auto", "bar": "5m"})
    venue = open_replay(config, None)
    context, read, calls = Context(config, venue.exchange, venue.clock), venue.exchange.candles, []
    at_once, slowly = History(context), History(context)
    for history in (at_once, slowly):
        history.extend_to(kit.START)
    at_once.reach_back(timedelta(0))

    def slow(*request):
        calls.append(request)
        venue.clock.sleep(1)
        if len(calls) == 5:
            raise Unavailable("busy")
        return read(*request)

    venue.exchange.candles = slow
    slowly.reach_back(timedelta(seconds=1))
    assert (len(calls), len(slowly.closes)) == (2, 4 * 288)
    with pytest.raises(Unavailable):
        slowly.reach_back(timedelta(hours=1))
    slowly.reach_back(timedelta(hours=1))
    assert np.isfinite(at_once.closes).sum() == 3 * 20 * 288
    assert np.array_equal(slowly.closes, at_once.closes)


def test_fair_value_is_that_of_the_policy_that_will_run_or_null(folder):
    def config(name, reversion):
        model = WALK | {"reversion": [[reversion]]}
        return kit.paper_config(
            folder,
            assets=[{"symbol": "A/USDT", "sell": "1000", "impact_bps": 20}],
            paper={"markets": {"A/USDT": {"price": 99}}},
            strategy={"name": name, "estimator": "fixed", "model": model, "urgency": 0.5},
        )

    for fixed_path in (config("acou", 0), config("twap", 50)):
        simulated = simulate(fixed_path, 20_000, live=False)
        value = plan_of(fixed_path)["expected"]["fair_value"]
        assert value == pytest.approx(
            simulated["certainty_equivalent"], abs=4 * simulated["mean_se"]
        )
    assert plan_of(config("acou", 50))["expected"]["fair_value"] is None


def test_a_simulated_market_has_a_volume_of_its_own(folder):
    def share(symbol, sell):
        assets, schedule = [{"symbol": symbol, "sell": sell}], {"horizon": "4h"}
        config = kit.paper_config(
            folder, assets=assets, schedule=schedule, strategy={"window": "4d"}
        )
        return plan_of(config)["assets"][0]["daily_volume_share"]

    assert share("BTC/USDT", "1e9 USDT") == pytest.approx(0.5, rel=0.05)
    assert share("A/USDT", "1e6 USDT") == pytest.approx(0.01, rel=0.05)


def test_the_plan_opens_with_the_cost_and_keeps_the_fit_for_those_who_ask(folder):
    assets = [{"symbol": "BTC/USDT", "sell": "0.001"}]
    path = kit.write_config(folder / "c.toml", kit.paper_table(assets=assets, strategy=AUTO))
    brief, full = (
        CliRunner().invoke(app, ["plan", str(path), *flag]).output for flag in ([], ["--fit"])
    )
    assert brief.startswith("Working 60 USDT over 20m should cost")
    assert "may go on after the deadline (12:20 UTC) until 12:25 UTC" in brief
    assert "e-0" not in brief
    assert ("Estimator" in brief, "Estimator" in full) == (False, True)
