"""`backtest` and `simulate`."""

from datetime import timedelta
from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from bot.analysis.record import read_record
from bot.analysis.report import analyse
from bot.errors import InputError
from bot.store.locate import reading
from bot.studies import backtest as study
from bot.studies.simulation import simulate
from harness import kit

ASSETS = [
    {"symbol": "A/USDT", "sell": "50000 USDT", "impact_bps": 10},
    {"symbol": "B/USDT", "buy": "20000 USDT", "impact_bps": 10},
]


@pytest.fixture
def config(folder):
    for seed, base in enumerate("AB"):
        walk = kit.random_walk(seed, 600)
        kit.write_candles(folder / "candles", base, walk, skip=range(130, 220))
    return kit.paper_config(
        folder, paper={"prices": "candles"}, assets=ASSETS, strategy={"name": "acou"}
    )


def test_windows_do_not_overlap_and_leave_out_closed_hours(config):
    windows = study.backtest(config, ["twap"], jobs=1)["windows"]
    minutes = [(window["start"] - kit.START) / kit.MINUTE for window in windows]
    assert minutes == [0, 20, 40, 60, 80, 100, 221, 241, 261, 281, 301, 321]
    spread = study.backtest(config, ["twap"], 3, jobs=1)["windows"]
    assert [spread[0], spread[-1]] == [windows[0], windows[-1]]
    assert all(b["start"] - a["start"] > timedelta(hours=1) for a, b in pairwise(spread))


def test_a_window_costs_what_the_report_of_the_same_run_says(config):
    kit.trade(config)
    with reading(str(config.folder / "unwinder.db"), None) as (connection, run):
        report = analyse(connection, read_record(connection, run))
    first = study.backtest(config, ["acou"], 1)["windows"][0]
    assert first["shortfall_bps"] == pytest.approx(report["shortfall_bps"], abs=1e-9)


def test_the_summary_agrees_with_scipy(config):
    result = study.backtest(config, ["twap", "almgren-chriss"], jobs=1)
    twap, baseline = (
        np.array([w["shortfall_bps"] for w in result["windows"] if w["strategy"] == name])
        for name in ("twap", "almgren-chriss")
    )
    row = result["summary"][0]
    assert (row["mean_bps"], row["std_bps"]) == pytest.approx((twap.mean(), stats.tstd(twap)))
    assert row["score_bps"] == pytest.approx(twap.mean() + 0.25 * stats.tstd(twap))
    t = row["difference_bps"] / row["difference_se_bps"]
    assert t == pytest.approx(stats.ttest_rel(twap, baseline).statistic)
    assert row["mean_bps"] < row["certainty_equivalent_bps"] < row["tail_bps"] == twap.max()


def test_two_cores_and_a_dask_cluster_give_the_same_study(config, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(study, "TICKS_IN_A_TASK", 200)
    alone = study.backtest(config, windows=4, jobs=1)
    assert study.backtest(config, windows=4, jobs=2) == alone
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=1, **local) as cluster:
        assert study.backtest(config, windows=4, dask=cluster.scheduler_address) == alone


def test_an_unknown_strategy_is_refused_before_any_work(config):
    with pytest.raises(InputError, match="did you mean twap"):
        study.backtest(config, ["acou", "twop"])


def test_the_simulated_profit_of_twap_matches_its_closed_form(folder):
    model = {"reversion": [[0]], "mean": [100], "covariance": [[9]]}
    config = kit.paper_config(
        folder,
        assets=[{"symbol": "A/USDT", "sell": "1000", "impact_bps": 10}],
        schedule={"horizon": "1d", "tick": "1h"},
        strategy={"estimator": "fixed", "model": model},
    )
    result = simulate(config, 20_000, live=False)
    assert result["mean"] == pytest.approx(-100_000 * 21e-4, abs=4 * result["mean_se"])
    held = 1000 * np.arange(24) / 24
    assert result["std"] == pytest.approx(np.sqrt(9 / 24 * held @ held), rel=0.02)
