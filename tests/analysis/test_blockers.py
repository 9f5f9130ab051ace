"""What holds a run back, in the report, on the page and in the metrics."""

from datetime import timedelta

import pytest
from prometheus_client.parser import text_string_to_metric_families

from bot.engine.state.blockers import advice_for
from tests.analysis.cases import SELL
from tests.analysis.records import START, TICK, Leg, Trade, blocker_rows, report_of, store_run
from tests.analysis.test_dashboard import ask

STUCK = Leg("B/USDT", "sell", 5, [10, 10])
WORDS = "the free balance is too low: 0 B is free"
BLOCKED = {"blockers": blocker_rows("B/USDT", "balance", WORDS)}


def test_the_report_the_page_and_the_gauge_give_one_cause(command, serve, url):
    server = serve(store_run(url, [SELL, STUCK], BLOCKED, state="running"), "worked")
    for shown in (command("report", url), ask(server, "/")[1]):
        top, _, rest = shown.partition("So far")
        assert f"2024-03-01 06:00 UTC (B/USDT): {WORDS}. {advice_for('balance', WORDS)}" in top
        assert [line for line in rest.splitlines() if WORDS in line and "B/USDT" in line]
    families = text_string_to_metric_families(ask(server, "/metrics")[1])
    (samples,) = (family.samples for family in families if family.name == "unwinder_blocker")
    assert [(sample.labels, sample.value) for sample in samples] == [
        ({"run": "worked", "symbol": symbol, "code": "balance"}, 1) for symbol in ("", "B/USDT")
    ]


def test_an_ended_run_is_not_told_that_it_will_go_on(command, url):
    shown = command("report", store_run(url, [STUCK], BLOCKED, state="incomplete"))
    assert f"{WORDS}. Once that is mended, `unwinder run --continue`" in shown


@pytest.mark.parametrize("factor", [1000, 0.001, 0.5])
@pytest.mark.parametrize("late", [False, True], ids=["noticed at once", "noticed later"])
def test_a_leg_whose_unit_changed_is_marked_in_the_old_one(url, factor, late):
    trades = [Trade(0, -1, 10), *[Trade(2, -1, 9 * factor)] * late]
    leg = Leg("A/USDT", "sell", 4, [10, 9, 9 * factor, 8 * factor], trades=trades, volume=100)
    rows = blocker_rows("A/USDT", "unit_changed", "its unit has changed")
    since = START + 2 * TICK + late * timedelta(minutes=30)
    blockers = {"blockers": [row | {"since": since} for row in rows]}
    report = report_of(store_run(url, [leg], blockers, state="incomplete"))
    (asset,) = report["assets"]
    assert (asset["last_price"], asset["twap"], asset["average_price"]) == (9, 9.5, 10)
    assert asset["vwap"] is asset["participation"] is None
    assert report["shortfall"] == (4 - len(trades)) * (10 - 9)
    assert report["liquidity"]["taker"]["markouts"][1]["fills"] == 0
    assert "last price in the old one" in report["caveats"][0]


def test_a_crash_alone_is_counted(url):
    report = report_of(store_run(url, [Leg("A/USDT", "sell", 4, [10, 1])], state="incomplete"))
    assert report["shortfall"] == 36
