"""`report --all`, against SciPy and sums worked out by hand."""

import json
import sqlite3
from contextlib import closing

import pytest
from pytest import approx  # noqa: PT013
from scipy.stats import sem

from bot.config.database_url import parse_url
from bot.errors import InputError
from bot.store.database import transaction
from bot.store.finishing import leave_finish
from bot.store.runs import find_run
from harness import kit
from tests.analysis.cases import (
    steerable_config,
    store_arbitrage,
    store_costed,
    store_steerable,
    store_worked_case,
)
from tests.analysis.records import store_run
from tests.bot.releases.make import HERE


@pytest.fixture
def compared(command, url):
    return lambda *flags: json.loads(command("report", url, "--all", "--json", *flags))


def groups(result, key):
    return {row["group"]: row for row in result[key]}


def test_means_and_standard_errors_by_asset_size_and_style(compared, url):
    costs = [(12, 30), (15, 20), (21, 46)]
    for number, (large, small) in enumerate(costs):
        store_costed(url, f"run-{number}", A=(20_000, 10, large), B=(5_000, 25, small))
    result = compared()
    baskets = [0.8 * large + 0.2 * small for large, small in costs]
    assert result["overall"] == [
        approx(
            {"venue": "paper on simulated prices", "group": "all", "runs": 3, "planned_bps": 13}
            | {"actual_bps": 19.2, "difference_bps": 6.2, "shortfall_bps": 19.2}
            | {f"{key}_se_bps": sem(baskets) for key in ("actual", "difference", "shortfall")}
        )
    ]
    for key, names in {
        "by_asset": ["A/USDT", "B/USDT"],
        "by_size": ["10,000 to 100,000 USDT", "1,000 to 10,000 USDT"],
        "by_volume_share": ["1% to 10%", "0.1% to 1%"],
    }.items():
        large, small = (groups(result, key)[name] for name in names)
        assert [large["difference_bps"], large["difference_se_bps"]] == approx([6, sem([2, 5, 11])])
        assert [small["planned_bps"], small["actual_bps"]] == approx([25, 32])
    assert groups(result, "by_style")["taker"]["runs"] == 3  # and not six legs
    assert "within luck" in result["verdict"]  # 2.3 standard errors, but of only three runs


def test_a_steady_overrun_is_not_luck(compared, url):
    for cost in (19, 20, 21):
        store_costed(url, str(cost), A=(1000, 10, cost))
    assert "10.00 ± 0.58 bp over the plan" in compared()["verdict"]


def test_currencies_are_never_added_and_paper_is_kept_from_live(compared, url):
    store_costed(url, "dollars", A=(50_000, 10, 10))
    store_costed(url, "coins", {"quote_currency": "BTC"}, A=(0.5, 10, 30))
    store_costed(url, "real", {"mode": "live"}, A=(50_000, 10, 90))
    result = compared()
    means = {row["venue"]: row["actual_bps"] for row in result["overall"]}
    assert means == approx({"live": 90, "paper on simulated prices": 20})
    assert "0.1 to 1 BTC" in groups(result, "by_size")


def test_one_run_has_no_standard_error(compared, url):
    store_costed(url, "one", A=(1000, 10, 50))
    store_costed(url, "other", A=(1000, 10, 70))
    result = compared("--run", "one")
    assert (result["overall"][0]["runs"], result["overall"][0]["difference_se_bps"]) == (1, None)
    assert "no standard error" in result["verdict"]


def test_runs_that_cannot_be_held_to_a_plan_are_listed_and_left_out(command, compared, url):
    store_worked_case(url)
    store_arbitrage(url)
    store_costed(url, "unplanned", {"plan": None}, A=(1000, 10, 50))
    store_run(url, [], name="keys (check)", strategy="check")
    result = compared()
    assert [run["left_out"] for run in result["runs"]] == ["no plan", "arbitrage", "unfinished"]
    assert result["overall"] == result["by_asset"] == []
    assert "nothing to compare" in command("report", url, "--all")


def test_a_run_that_was_hurried_is_not_held_to_its_first_plan(command, compared, url):
    with transaction(parse_url(store_steerable(url)), writes=True) as connection:
        leave_finish(connection, find_run(connection, None))
    assert kit.trade(steerable_config(url))["state"] == "completed"
    assert [run["left_out"] for run in compared()["runs"]] == ["amended"]
    assert "on its first terms" in command("report", url)


def test_a_plan_with_only_totals_is_shared_out(compared, url):
    # Each leg trades evenly, so its impact is η q²: 20, 4 and 5 of 29.
    even = {"times": [0, 1], "inventory": [[100, -200, 500], [0, 0, 0]], "deviation": 1}
    store_worked_case(url, state="completed", plan=even | {"impact_cost": 29, "crossing_cost": 20})
    assert [row["planned_bps"] for row in compared()["by_asset"]] == approx([30, 18, 20])


def test_a_database_of_the_first_release(compared, tmp_path):
    with closing(sqlite3.connect(tmp_path / "unwinder.db")) as connection:
        connection.executescript((HERE / "0002.sql").read_text(encoding="utf-8"))
    result = compared("--html", tmp_path / "page.html")
    left_out = {run["name"]: run["left_out"] for run in result["runs"]}
    assert left_out == {"finished": None, "stopped": "unfinished"}
    assert len(result["by_asset"]) == 2
    assert "By asset" in (tmp_path / "page.html").read_text()


def test_an_attempt_makes_no_sense_with_all(compared, worked):
    with pytest.raises(InputError, match="leave one of them out"):
        compared("--attempt", 1)
