"""What the report says of trading, the market, the plan and TWAP."""

import re
from math import sqrt

import pytest
from pytest import approx  # noqa: PT013

from harness import kit
from tests.analysis.cases import BUY, SELL, store_worked_case
from tests.analysis.records import Leg, Trade, fit_row, report_of, store_run

# Four units are sold in two halves. Each unit sold takes 0.1 off the price for good.
PUSHED = Leg("A/USDT", "sell", 4, [10, 9.8, 9.6], trades=[Trade(0, -2, 9.9), Trade(1, -2, 9.7)])
LASTING = {"permanent_impact": [[0.1]]}
PLAN = {"times": [0, 1], "inventory": [[4], [0]], "deviation": 1}
PLAN |= {"impact_cost": 0.9, "crossing_cost": 0}


def test_it_leads_with_what_the_user_got_or_paid(url):
    store_run(url, [SELL], name="sale")
    store_run(url, [BUY], name="purchase")
    assert report_of(url, "sale")["verdict"].startswith("Completed: proceeds of 9,939.00 USDT")
    assert report_of(url, "purchase")["verdict"].startswith("Completed: a payment of 5,064.00 USDT")


@pytest.mark.parametrize("mode", ["paper", "live"])
def test_our_own_lasting_impact_is_not_blamed_on_the_market(url, mode):
    report = report_of(store_run(url, [PUSHED], terms=LASTING, plan=PLAN, mode=mode))
    assert [float(report["trading_cost"]), report["market_move"]] == approx([0.1 * 4**2 / 2, 0])
    assert (
        "Trading cost 200.0 bp (0.800 USDT), against a planned cost of 225.0" in report["verdict"]
    )


def test_nor_is_what_it_did_to_the_rest_of_an_unfinished_run(url):
    half = Leg("A/USDT", "sell", 4, [10, 9.8], trades=PUSHED.trades[:1])
    report = report_of(store_run(url, [half], terms=LASTING, state="cancelled"))
    assert [float(report["trading_cost"]), report["market_move"]] == approx([0.2 + 2 * 0.2, 0])


@pytest.mark.parametrize(
    "run", [{"mode": "sandbox"}, {"config": {"paper": {"prices": "exchange"}}}]
)
def test_a_market_that_our_fills_cannot_move_is_not_held_to_lasting_impact(url, run):
    report = report_of(store_run(url, [PUSHED], terms=LASTING, plan=PLAN, **run))
    assert [float(report[key]) for key in ("trading_cost", "market_move")] == approx([0.4, 0.4])
    assert float(report["plan"]["trading_cost"]) == approx(0.9 - 0.8)
    assert "0.800 USDT of lasting impact is left out" in report["caveats"][0]


@pytest.mark.parametrize("scale", [0.25, 4])
def test_in_a_flat_replay_nothing_is_the_markets_whatever_impact_it_charges(tmp_path, scale):
    kit.write_candles(
        tmp_path / "candles", "BTC", [*kit.random_walk(1, 230), *[100] * 70], volume=1e4
    )
    paper = {"prices": "candles", "impact_scale": scale}
    config = kit.paper_config(
        tmp_path, paper=paper, assets=[{"symbol": "BTC/USDT", "sell": "2000"}]
    )
    kit.trade(config)
    report = report_of(str(config.database_url))
    assert report["trading_parts_bps"]["lasting_impact"] > 0.1
    assert report["market_move_bps"] == approx(0, abs=1e-3)


def sold_at_once(url, price, mids, variance=0.01, eta=0):
    leg = Leg("A/USDT", "sell", 4, mids, eta=eta, trades=[Trade(0, -4, price)])
    return report_of(store_run(url, [leg], {"fits": [fit_row([variance])] if variance else []}))


def test_a_difference_from_twap_that_prices_explain_is_luck(url):
    # TWAP holds 3, 2 and 1 more through the three moves, and our one trade adds a tick of 4.
    report = sold_at_once(url, 10, [10, 10.05, 10.05, 10.05])
    luck = 2 * sqrt(0.01 * (3**2 + 2**2 + 1**2 + 4**2) / 4) / 40 * 1e4
    expected = {"difference_bps": 37.5, "luck_bps": luck, "within_luck": True}
    assert report["against_twap"] == approx(expected | {"modelled_difference_bps": 37.5})
    assert "within luck" in report["verdict"]
    assert not re.search("better|worse", report["verdict"])


def test_a_market_wilder_than_the_fit_is_luck_too(url):
    assert sold_at_once(url, 10, [10, 11, 12, 11])["against_twap"]["within_luck"]


def test_a_difference_that_prices_cannot_explain_is_owned(url):
    # At once pays η 4² / ¼ = 2, and evenly a quarter of that.
    report = sold_at_once(url, 9.5, [10] * 4, eta=1 / 32)
    assert "375.0 bp worse than a modelled TWAP" in report["verdict"]


def test_a_twap_that_met_less_impact_than_assumed_does_not_beat_itself(url):
    leg = Leg("A/USDT", "sell", 4, [10] * 4, eta=0.1, trades=[Trade(n, -1, 10) for n in range(4)])
    verdict = report_of(store_run(url, [leg], {"fits": [fit_row([0.01])]}))["verdict"]
    assert "400.0 bp between that and a modelled TWAP comes from the costs" in verdict


def test_a_few_ticks_without_a_fit_cannot_tell(url):
    assert "too short to tell" in sold_at_once(url, 9.5, [10] * 4, variance=None)["verdict"]


@pytest.mark.parametrize("state", ["running", "paused", "halted", "cancelled", "incomplete"])
def test_an_unfinished_run_is_compared_with_nothing(command, url, tmp_path, state):
    shown = command("report", store_worked_case(url, state=state), "--html", tmp_path / "p.html")
    page = (tmp_path / "p.html").read_text().partition("</main>")[0]
    assert not re.search("better|worse|cheaper|modelled|planned|vs ", shown + page, re.I)
    assert report_of(url)["against_twap"] is None


@pytest.mark.parametrize("slip", [3.29e-12, 1e-7, 5000])
def test_no_figure_has_an_exponent(command, url, slip):
    trades = [Trade(tick, 1, 10 + slip) for tick in range(3)]
    store_run(url, [Leg("A/USDT", "buy", 3, [10] * 3, trades=trades)])
    shown = command("report", url)
    assert "Suggested impact_bps" in shown
    assert not re.search(r"\de[-+]\d", shown)
