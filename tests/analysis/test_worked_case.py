"""Every figure of the report against arithmetic on `cases.py`, written out."""

from decimal import Decimal
from math import acosh, hypot, sinh, sqrt

import pytest
from pytest import approx  # noqa: PT013

from tests.analysis.cases import SELL, store_arbitrage, store_worked_case
from tests.analysis.records import Leg, Trade, fit_row, payment_row, report_of, store_run

# Fees, spread, impact, timing and opportunity.
SELL_PARTS = [10, 100 * 0.1, 40 * 0.4 + 30 * 0.3 + 30 * 0.2, -30 * 1 + 20 * 1 + 10 * 2, 0]
BUY_PARTS = [3 + 1 + 0.5, 100 * 0.05 - 100 * 0.05, 100 * 0.1, 100 * 0.5, 0]
UNFINISHED_PARTS = [1, 100 * 0.01, 100 * 0.01, 0, 400 * (10 - 9.5)]
TAKER_VALUE, TAKER_FEES = 9949 + 2515 + 998, 10 + 3 + 1


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    return report_of(store_worked_case(f"sqlite:///{tmp_path_factory.mktemp('worked')}/run.db"))


def floats(figures):
    return [float(figure) for figure in figures.values()]


def test_shortfall_of_each_asset(report):
    expected = [(SELL_PARTS, 10_000), (BUY_PARTS, 5_000), (UNFINISHED_PARTS, 5_000)]
    for asset, (parts, value) in zip(report["assets"], expected, strict=True):
        assert asset["value"] == value
        assert floats(asset["parts"]) == approx(parts)
        assert floats(asset["parts_bps"]) == approx([1e4 * p / value for p in parts], abs=1e-9)
    assert [asset["shortfall"] for asset in report["assets"]] == [61, Decimal("64.5"), 203]
    assert [asset["shortfall_bps"] for asset in report["assets"]] == approx([61, 129, 406])


def test_shortfall_of_the_basket_on_each_database(database_url):
    report = report_of(store_worked_case(database_url))
    assert report["shortfall"] == Decimal("328.5")
    assert report["shortfall_bps"] == approx(164.25)
    assert report["parts_bps"] == approx(
        {"fees": 7.75, "spread": 5.5, "impact": 21, "timing": 30, "opportunity": 100}
    )
    assert (report["funding"], report["remaining_share"], report["fills"]) == (2, 0.2, 7)
    assert "5,871.50 USDT after fees, with 80% of the order done" in report["verdict"]
    assert f"18.50 USDT, or {1e4 * 18.5 / 16_007:.1f} bp of what was traded" in report["verdict"]
    assert "a shortfall of 164.2 bp" in report["verdict"]


def test_proceeds_are_sales_less_purchases_less_fees(report):
    proceeds = [9949 - 10, -5060 - Decimal("4.5"), 998 - 1]
    assert [asset["proceeds"] for asset in report["assets"]] == proceeds
    assert report["proceeds"] == sum(proceeds)


def test_trading_cost_apart_from_the_market(report):
    # B's resting order bought 100 on a mid of 25.5, and the next mid was 26.
    assert floats(report["trading_parts"]) == approx([15.5, 11, 42, 0, 100 * (25.5 - 26)])
    assert (report["trading_cost"], report["market_move"]) == (Decimal("18.5"), 310)
    assert [report["trading_cost_bps"], report["market_move_bps"]] == approx([9.25, 155])
    assert report["plan"]["trading_cost"] == Decimal("78.5")


def test_prices_against_the_market(report):
    sell, buy, unfinished = report["assets"]
    vwap = (100 + 2 * 101 + 3 * 99 + 4 * 98) / 10
    assert [sell["average_price"], sell["twap"], sell["vwap"]] == approx([99.49, 99.5, vwap])
    assert sell["against_twap_bps"] == approx(1e4 * 0.01 / 99.5)
    assert sell["against_vwap_bps"] == approx(1e4 * (99.1 - 99.49) / 99.1)
    assert [buy["average_price"], buy["twap"], buy["vwap"]] == approx([25.3, 25.375, 25.4])
    assert buy["against_twap_bps"] == approx(1e4 * -0.075 / 25.375)
    assert buy["against_vwap_bps"] == approx(1e4 * -0.1 / 25.4)
    assert [unfinished["twap"], unfinished["last_price"]] == approx([9.9, 9.5])
    assert unfinished["vwap"] is unfinished["against_vwap_bps"] is None


def test_participation_and_fill_rate(report):
    def column(key):
        return [asset[key] for asset in report["assets"]]

    assert column("participation") == [approx(100 / 1000), approx(200 / 10_000), None]
    assert column("fill_rate") == [1, 1, 100 / 400]
    assert column("maker_share") == approx([0, 2545 / 5060, 0])
    assert (column("orders"), column("fills")) == ([4, 2, 2], [4, 2, 1])
    assert (column("position"), column("funding")) == ([-100, 200, -100], [0, 0, 2])


def test_maker_apart_from_taker(report):
    taker, maker = report["liquidity"]["taker"], report["liquidity"]["maker"]
    keys = ["fees_bps", "spread_bps", "impact_bps"]
    assert (taker["fills"], taker["value"], maker["fills"]) == (6, TAKER_VALUE, 1)
    assert maker["share"] == approx(2545 / (2545 + TAKER_VALUE))
    assert [taker[key] for key in keys] == approx([1e4 * x / TAKER_VALUE for x in (14, 16, 42)])
    assert [maker[key] for key in keys] == approx([1e4 * x / 2545 for x in (1, -5, 0)])


def test_markouts_count_only_fills_with_a_later_quote(report):
    one, three, ten = report["liquidity"]["taker"]["markouts"]
    gain = 40 * -1.5 + 30 * 1.6 + 20 * 0.7 + 100 * 0.35 + 100 * -0.22
    assert one == approx({"after_s": 21_600, "fills": 5, "gain_bps": 1e4 * gain / 12_485})
    gain = 40 * 1.5 + 100 * -0.15 + 100 * 0.48
    assert three["gain_bps"] == approx(1e4 * gain / (3980 + 2515 + 998))
    assert (ten["fills"], ten["gain_bps"]) == (0, None)
    assert report["liquidity"]["maker"]["markouts"][0]["gain_bps"] == approx(1e4 * 55 / 2545)


def test_expected_against_realised(report):
    moves = [60 * 1 - 100 * 0.5 + 400 * 0.2, 30 * -2, 10 * -1 + 400 * -0.7]
    expected, realised = [38.5, 40, 78.5, 125], [26.5, 42, 328.5, hypot(*moves)]
    for side, money in (("expected", expected), ("realised", realised)):
        assert floats(report["plan"][side]) == approx(money + [x / 2 for x in money])
    assert report["plan"]["surprise_deviations"] == approx(2)


def modelled_cost(shares):
    """Of trading these shares of every leg in the four ticks. C's missing quote is its last."""
    fee, total = TAKER_FEES / TAKER_VALUE, 0
    legs = [
        (-100, [100, 101, 99, 98], 0.1, 0.002),
        (200, [25, 25.5, 26, 25], 0.05, 0.0001),
        (-500, [10, 10.2, 10.2, 9.5], 0.01, 0.00002),
    ]
    for quantity, mids, half_spread, eta in legs:
        for share, mid in zip(shares, mids, strict=True):
            bought = share * quantity
            total += bought * (mid - mids[0]) + abs(bought) * (half_spread + fee * mid)
            total += eta * bought**2 / 0.25
    return total


def test_modelled_schedules(report):
    # Every leg has γ σ² / 2η = 4, so q falls as sinh(ω ticks) with 2 cosh ω = 2 + 4 Δt².
    omega = acosh(1 + 4 * 0.25**2 / 2)
    left = [sinh(omega * (4 - tick)) / sinh(omega * 4) for tick in range(5)]
    shares = [left[tick] - left[tick + 1] for tick in range(4)]
    modelled = report["modelled"]
    assert modelled["fee_bps"] == approx(1e4 * TAKER_FEES / TAKER_VALUE)
    assert float(modelled["twap"]["shortfall"]) == approx(modelled_cost([0.25] * 4))
    assert modelled["almgren_chriss"]["shortfall_bps"] == approx(modelled_cost(shares) / 2)
    timing, spread, impact, opportunity = 60, 21, 24 + 8 + 0.8, 200
    fees = TAKER_FEES / TAKER_VALUE * (9990 + 5050 + 1000)
    as_traded = timing + spread + impact + opportunity + fees
    assert float(modelled["as_traded"]["shortfall"]) == approx(as_traded)


def test_implied_impact(report):
    # Rates of 160, 120, 80 and 40 a day paid 0.4, 0.3, 0.2 and 0.2 beyond the touch.
    eta, squares = 124 / 48_000, 0.33 - 124**2 / 48_000
    assert report["assets"][0]["implied_impact"] == approx(
        {
            "impact_bps": 1e4 * eta,
            "standard_error_bps": 1e4 * sqrt(squares / 3 / 48_000),
            "ticks": 4,
            "suggested_impact_bps": 25.8,
        }
    )
    assert report["assets"][1]["implied_impact"] is None


def test_implied_impact_leaves_out_what_lasts(url):
    # Each unit pays 0.3 beyond the touch, of which K / 2 = 0.1 is its own lasting impact.
    leg = Leg("A/USDT", "sell", 3, [10] * 3, trades=[Trade(tick, -1, 9.7) for tick in range(3)])
    report = report_of(store_run(url, [leg], terms={"permanent_impact": [[0.2]]}))
    assert report["assets"][0]["implied_impact"]["impact_bps"] == approx(1e4 * 0.2 / 4 * 3 / 10)


def test_noise_suggests_no_impact(url):
    trades = [Trade(tick, -1, price) for tick, price in enumerate([9, 11, 9.5])]
    report = report_of(store_run(url, [Leg("A/USDT", "sell", 3, [10] * 3, trades=trades)]))
    assert report["assets"][0]["implied_impact"]["suggested_impact_bps"] is None


def test_refusals_and_incidents(report):
    refusals = [(item["by"], item["symbol"], item["reason"]) for item in report["refusals"]]
    assert refusals == [
        ("exchange", "C/USDT:USDT", "no margin"),
        ("limits", "C/USDT:USDT", "stale_quote"),
    ]
    assert [(item["message"], item["count"]) for item in report["incidents"]] == [("no reply", 2)]


def test_arbitrage(url):
    report = report_of(store_arbitrage(url))
    # After each tick: -2, then 30 - 2.5, then 10 - 10 - 3.5, then 10 + 20 - 3.5.
    assert floats(report["arbitrage"]) == approx([26.5, 31, 3010, 1e4 * 26.5 / 3010, 2030])
    assert report["shortfall_bps"] is report["modelled"] is report["plan"] is None
    assert "a profit of 26.50 USDT" in report["verdict"]


def test_a_fee_without_a_price_is_named_and_not_counted(database_url):
    unpriced = Trade(0, -1, 10, fee=0.5, fill={"fee_currency": "BNB", "fee_value": None})
    rows = {"payments": [payment_row("A/USDT", "fee", 0.25, None, "BNB")]}
    leg = Leg("A/USDT", "sell", 1, [10], trades=[unpriced])
    report = report_of(store_run(database_url, [leg], rows))
    assert report["unvalued"] == [{"kind": "fee", "currency": "BNB", "amount": Decimal("0.75")}]
    assert report["shortfall"] == 0
    assert "0.75 BNB" in report["caveats"][0]


@pytest.mark.parametrize(("state", "cost"), [("completed", 4 * 0.25), ("cancelled", 0.25)])
def test_twap_goes_on_after_an_early_finish_but_not_after_a_cancellation(url, state, cost):
    leg = Leg("A/USDT", "sell", 4, [10], half_spread=0.25, trades=[Trade(0, -4, 9.75)])
    report = report_of(store_run(url, [leg], state=state))
    assert report["modelled"]["twap"]["shortfall"] == cost


def test_modelled_schedules_do_not_inherit_our_permanent_impact(url):
    # The whole fall from 10 to 9.6 is ours. Any complete schedule pays K q² / 2 for its own.
    leg = Leg("A/USDT", "sell", 4, [10, 9.6, 9.6, 9.6], trades=[Trade(0, -4, 9.8)])
    report = report_of(store_run(url, [leg], terms={"permanent_impact": [[0.1]]}))
    assert float(report["modelled"]["twap"]["shortfall"]) == approx(0.1 * 4**2 / 2)


def test_almgren_chriss_without_risk_aversion_is_twap(url):
    modelled = report_of(store_run(url, [SELL], {"fits": [fit_row([4])]}))["modelled"]
    assert modelled["almgren_chriss"]["shortfall_bps"] == approx(modelled["twap"]["shortfall_bps"])


def test_a_run_without_fits_is_compared_at_an_urgency_of_two(url):
    omega, mids = acosh(1 + 2**2 * 0.25**2 / 2), [10, 9, 8, 7]
    held = [sinh(omega * ticks) / sinh(omega * 4) for ticks in (3, 2, 1)]  # through each fall of 1
    report = report_of(store_run(url, [Leg("A/USDT", "sell", 1, mids)]))
    assert float(report["modelled"]["almgren_chriss"]["shortfall"]) == approx(sum(held))
