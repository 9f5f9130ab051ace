import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import eigh, logm

from strategies import Acou, AlmgrenChriss, Fit, NotEnoughData, OUModel, Problem, Tick, estimate
from strategies.guard import broken_spreads
from tests.strategies.cases import PAIR, in_units

METHODS = ["guarded", "johansen", "ols"]
STEP = 1 / 102


def pair_closes(days, seed=0):
    return PAIR.simulate(PAIR.mean, STEP, days * 102, np.random.default_rng(seed))


def walks(rng, assets, bars=1152):
    return 1000 + rng.standard_normal((bars, assets)).cumsum(axis=0)


def pegged(seed=0, bars=1152):
    """A coin, its twin with a spread of deviation 1 and a half-life of 7 bars, and another coin."""
    rng = np.random.default_rng(seed)
    closes = walks(rng, 3, bars)
    closes[:, 1] = closes[:, 0] + OUModel(0.1, 0, 0.2).simulate(0, 1, bars - 1, rng)[:, 0]
    return closes


def test_least_squares_is_the_papers_var():
    closes = pair_closes(4)
    terms = np.linalg.lstsq(np.c_[np.ones(408), closes[:-1]], closes[1:])[0]
    model, decay = estimate("ols", closes, STEP).model, terms[1:].T
    assert_allclose(model.reversion, -logm(decay) / STEP, rtol=1e-7)
    assert_allclose(model.mean, np.linalg.solve(np.eye(2) - decay, terms[0]), rtol=1e-9)
    residuals, root = closes[1:] - terms[0] - closes[:-1] @ decay.T, model.transition(STEP)[1]
    assert_allclose(root @ root.T, residuals.T @ residuals / 405, rtol=1e-6)


def test_johansen_gives_the_trace_statistics_and_the_vector():
    closes = pegged()
    moments = np.cov(np.diff(closes, axis=0).T, closes[:-1].T)
    moves, cross, levels = moments[:3, :3], moments[:3, 3:], moments[3:, 3:]
    values = eigh(cross.T @ np.linalg.solve(moves, cross), levels, eigvals_only=True)
    fit = estimate("johansen", closes, STEP)
    assert fit.rank == 1
    assert [(spread.used, spread.threshold) for spread in fit.spreads] == [(1, 29.8), (0, 15.49)]
    traces = [-1151 * np.log(1 - values[:left]).sum() for left in (3, 2)]
    assert_allclose([spread.statistic for spread in fit.spreads], traces, rtol=1e-8)
    assert_allclose(np.abs(fit.spreads[0].weights), [1, 1, 0], atol=0.05)


@pytest.mark.parametrize("method", METHODS)
def test_a_long_window_recovers_the_model(method):
    model = estimate(method, pair_closes(1500), STEP).model
    assert_allclose(model.reversion, PAIR.reversion, rtol=0.1, atol=0.25)
    assert_allclose(model.mean, PAIR.mean, atol=0.03)
    assert_allclose(model.covariance, PAIR.covariance, rtol=0.06)


def bursts(rng, closes):
    volatility = np.exp(np.repeat(rng.standard_normal((24, closes.shape[1])), 48, axis=0))
    return (rng.standard_t(4, closes.shape) * volatility).cumsum(axis=0)


def bounce(rng, closes):
    return closes + rng.choice([-1, 1], closes.shape)


def stale_twin(rng, closes):
    """The second asset is the first, but trades in only half of the bars."""
    traded = np.maximum.accumulate(np.arange(len(closes)) * (rng.random(len(closes)) < 0.5))
    closes[:, 1] = (closes[:, 0] + closes[:, 1] / 20)[traded]
    return closes


def bad_prints(rng, closes):
    closes[rng.integers(0, len(closes), 3), 0] *= 10
    return closes


@pytest.mark.parametrize(
    "spoil", [lambda _, closes: closes, bursts, bounce, stale_twin, bad_prints]
)
def test_guarded_finds_no_reversion_in_random_walks(spoil):
    rng, sizes = np.random.default_rng(0), [2] * 60 + [5] * 30 + [20] * 8 + [50] * 2
    ranks = [estimate("guarded", spoil(rng, walks(rng, size)), STEP).rank for size in sizes]
    assert np.count_nonzero(ranks) <= 2


def test_a_bad_print_hides_neither_the_variance_nor_the_spread():
    clean = estimate("guarded", pegged(), STEP)
    spoilt = estimate("guarded", bad_prints(np.random.default_rng(0), pegged()), STEP)
    assert spoilt.rank == clean.rank == 1
    assert_allclose(spoilt.model.covariance.diagonal(), clean.model.covariance.diagonal(), rtol=0.6)
    assert spoilt.spreads[0].half_life == pytest.approx(clean.spreads[0].half_life, rel=0.3)


@pytest.mark.parametrize("method", METHODS)
def test_a_step_across_a_night_is_left_out(method):
    days = walks(np.random.default_rng(0), 2, 4000).reshape(40, 100, 2)
    days[:, 70:] = np.nan
    days += 100 * np.random.default_rng(1).standard_normal((40, 1, 2))
    fit = estimate(method, days.reshape(-1, 2), 1)
    assert fit.observations == 40 * 69
    assert_allclose(fit.model.covariance, np.eye(2), atol=0.1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("history", ["none", "constant", "short"])
def test_an_asset_without_a_history_does_not_spoil_the_rest(method, history):
    closes = pegged()
    closes[:, 2] = {"none": np.nan, "constant": 7, "short": closes[:, 2]}[history]
    closes[: 1100 * (history == "short"), 2] = np.nan
    fit, alone = estimate(method, closes, STEP), estimate(method, closes[:, :2], STEP)
    assert_allclose(fit.model.reversion[:2, :2], alone.model.reversion, rtol=1e-3)
    assert not fit.model.reversion[:, 2].any()
    assert (fit.model.covariance[2, 2] > 0) == (history == "short")
    assert "asset 3" in fit.note


def test_more_assets_than_bars_give_a_well_conditioned_random_walk():
    fit = estimate("guarded", walks(np.random.default_rng(0), 60, bars=30), STEP)
    assert fit.rank == 0
    assert np.linalg.cond(fit.model.covariance) < 50


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("closes", [np.ones((0, 2)), np.ones((3, 2)), np.full((99, 2), np.nan)])
def test_too_little_history_is_said(method, closes):
    with pytest.raises(NotEnoughData):
        estimate(method, closes, STEP)


@pytest.mark.parametrize("method", METHODS)
def test_the_units_of_price_change_no_fit(method):
    units = np.array([1e-8, 1e5])
    expected = in_units(estimate(method, pair_closes(20), STEP).model, units)
    model = estimate(method, pair_closes(20) * units, STEP).model
    for name in "reversion", "mean", "covariance":
        assert_allclose(getattr(model, name), getattr(expected, name), rtol=1e-7)


def awkward_window(seed):
    rng = np.random.default_rng(seed)
    bars = rng.choice([8, 12, 40, 400])
    closes = pegged(seed, bars)
    ramp, zigzag = np.arange(bars), np.arange(bars) % 2
    odd = [closes[:, 0], 0 * ramp, ramp, zigzag, 1.01**ramp, closes[:, 2] // 9, ramp > bars - 3]
    closes = np.column_stack([closes, *odd])[:, rng.permutation(10)[: rng.integers(1, 6)]]
    closes[7:][rng.random(closes[7:].shape) < rng.choice([0, 0.1])] = np.nan
    return closes * 10.0 ** rng.integers(-8, 5, closes.shape[1])


@pytest.mark.parametrize("method", METHODS)
def test_any_fit_survives_json_and_trades_the_same(method):
    for closes in [pegged(), *map(awkward_window, range(60))]:
        fit, size = estimate(method, closes, STEP), closes.shape[1]
        restored = Fit.from_dict(json.loads(json.dumps(fit.to_dict(), allow_nan=False)))
        assert restored.to_dict() == fit.to_dict()
        assert restored.describe("ABCDE") == fit.describe("ABCDE")
        prices, units = closes[6], fit.model.units
        policy, q = Acou(Problem(1 / units, np.diag(units**2), 1, 1)), 1 / units
        trades = [policy.trade(Tick(f.model, q, prices, 1, 0.1, -q, 0)) for f in (fit, restored)]
        assert_array_equal(*trades)
        assert np.isfinite(trades).sum() == 2 * size


def test_a_fixed_model_keeps_its_rank():
    fit = Fit.from_dict(Fit.fixed(OUModel([[1, -2], [-1, 2]], [2, 1], np.eye(2))).to_dict())
    assert (fit.estimator, fit.rank, fit.model.reversion[0, 1]) == ("fixed", 1, -2)


def test_a_spread_is_measured_and_described():
    fit = estimate("guarded", pegged(bars=9000), STEP)
    spread = fit.spreads[0]
    assert spread.half_life == pytest.approx(np.log(2) / 0.1 * STEP, rel=0.15)
    assert spread.deviation == pytest.approx(1, rel=0.1)
    assert all(name in fit.describe(["COIN", "TWIN", "OTHER"])[2] for name in ("COIN", "TWIN"))


@pytest.mark.parametrize(("method", "guarded"), [("guarded", True), ("johansen", False)])
def test_only_the_guarded_model_stops_betting_on_a_broken_peg(method, guarded):
    closes = pegged()
    model = Fit.from_dict(estimate(method, closes, STEP).to_dict()).model
    problem = Problem([10, 10, 10], np.eye(3) / 100, 0.01, 1)
    for gap, broken in (2, False), (12, guarded):
        prices = closes[-1, [0, 0, 2]] - [0, gap, 0]
        tick = Tick(model, problem.inventory, prices, 1, STEP)
        assert broken_spreads(model, prices) == [0] * broken
        same = np.allclose(Acou(problem).trade(tick), AlmgrenChriss(problem).trade(tick))
        assert same == broken


@pytest.mark.parametrize("bars_since", [1, 12, 100, 500])
def test_a_refit_does_not_take_up_a_broken_peg(bars_since):
    closes = pegged()
    closes[-bars_since:, 1] -= 30
    assert estimate("guarded", closes, STEP).rank == 0
