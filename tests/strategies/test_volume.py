"""The day's pattern of volume, the strategies that follow it, and the law of impact."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from strategies import Problem, estimate
from strategies.forecast import forecast
from strategies.impact import daily_volatility, permanent_impact, temporary_impact
from strategies.participation import Pov, Vwap
from strategies.volume import Volume, daily_profile, traded_volumes
from tests.strategies.cases import PAIR

NAN = np.nan
BUSY_AFTERNOONS = Volume(np.array([[100, NAN], [300, NAN]]), deadline=0.75)
PROBLEM = Problem([12, -12], np.eye(2), 0, horizon=0.5)


def trades(policy, volume):
    return forecast(policy, None, [1, 1], 0.125, one_way=True, volume=volume).trades.T


def test_a_missing_candle_is_no_volume_but_a_missing_figure_is_unknown():
    closes = np.array([[NAN, 1, 1], [1, 1, 1], [NAN, 1, 1], [1, 1, 1]])
    volumes = np.array([[NAN, 5, 0], [2, NAN, 0], [NAN, 5, 0], [4, 5, 0]])
    expected = [[NAN, 5, NAN], [2, NAN, NAN], [0, 5, NAN], [4, 5, NAN]]
    assert_allclose(traded_volumes(closes, volumes), expected)


def test_the_profile_is_by_time_of_day_and_fills_its_holes_with_the_average():
    bars = np.array([[3.0], [NAN], [1], [2], [5], [NAN]])  # from noon, four a day
    assert_allclose(daily_profile(bars, 4 * 1000 + 2, 4)[:, 0], 4 * np.array([1, 2, 4, 2.75]))


def test_usual_volume_adds_up_across_midnight():
    assert BUSY_AFTERNOONS.usual(2, 1.5)[0] == pytest.approx(75 + 200 + 25)


@pytest.mark.parametrize("kind", [Vwap, Pov])
def test_usual_volume_is_followed_and_unknown_volume_gives_an_even_pace(kind):
    assert_allclose(trades(kind(PROBLEM), BUSY_AFTERNOONS), [[-1.5, -1.5, -4.5, -4.5], [3] * 4])


def test_pov_keeps_to_its_share_of_the_actual_volume():
    quiet = Volume(BUSY_AFTERNOONS.profile, 0.75, latest=np.array([80, NAN]))
    assert_allclose(trades(Pov(PROBLEM, Pov.Options(share=0.1)), quiet), [[-1] * 4, [3] * 4])
    assert trades(Pov(PROBLEM), quiet)[0].sum() == pytest.approx(-12)


@pytest.mark.parametrize("hours", [0.5, 1, 4, 24, 240])
def test_a_hundredth_of_a_days_volume_costs_about_the_law_over_any_horizon(hours):
    cost = permanent_impact(0.01, 0.04) / 2 + temporary_impact(0.01, 0.04, hours / 24)
    assert 0.5 < cost / (0.6 * 0.04 * 0.1) < 2


def test_volatility_survives_gaps_and_a_bad_print():
    closes = np.exp(np.random.default_rng(0).normal(0, 0.03 / 288**0.5, 5000).cumsum())
    closes[:500], closes[1000::3], closes[2001] = NAN, NAN, 1000
    assert daily_volatility(closes, 288) == pytest.approx(0.03, rel=0.08)
    assert daily_volatility(closes[:503], 288) is None


@pytest.mark.parametrize("method", ["guarded", "ols"])
def test_reversion_is_of_the_whole_window_and_risk_of_its_end(method):
    closes = PAIR.simulate(PAIR.mean, 0.01, 4000, np.random.default_rng(1))
    whole, both = (estimate(method, closes, 0.01, recent) for recent in (None, 400))
    moves = np.diff(closes[-400:], axis=0)
    assert whole.rank == both.rank > 0
    assert_allclose(both.model.reversion, whole.model.reversion)
    assert_allclose(both.model.covariance, moves.T @ moves / 399 / 0.01, rtol=1e-3)
