"""The forecast and the Monte Carlo."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from strategies import Acou, Policy, Twap
from strategies.forecast import fair_value, forecast
from strategies.guard import GuardedModel
from strategies.montecarlo import monte_carlo
from strategies.rehearsal import Rehearsal
from tests.strategies.cases import BLOCK, IMPACT, PAIR, PRICES, pair_problem


def simulate(policy, paths, ticks=20, model=PAIR, **terms):
    rng = np.random.default_rng(0)
    return monte_carlo(policy, model, PRICES, 1 / ticks, paths=paths, rng=rng, **terms)


class PathByPath(Policy):
    def trade(self, tick):
        assert tick.inventory.shape == tick.lower.shape == (2,)
        return Acou(self.problem).trade(tick)


class Reckless(Policy):
    def trade(self, tick):
        return np.array([-1e9, 1e9])


@pytest.mark.parametrize(("ticks", "points"), [(2.5, 4), (48, 49), (98_292, 157)])
def test_the_forecast_of_an_even_sale(ticks, points):
    result = forecast(Twap(pair_problem()), None, PRICES, 1 / ticks)
    assert len(result.times) == points
    assert_allclose(result.inventory, np.outer(1 - result.times, BLOCK), atol=1e-6)
    assert result.impact_costs(IMPACT) == pytest.approx(BLOCK @ IMPACT * BLOCK)


@pytest.mark.parametrize("aversion", [2e-5, 2e-2, 20])
def test_a_forecast_in_coarse_steps_agrees_with_one_of_every_tick(aversion):
    model, ticks = PAIR.without_reversion(), 2000
    policy, terms = Acou(pair_problem(aversion)), {"one_way": True, "most_sold": [np.inf, 500]}
    coarse = forecast(policy, model, PRICES, 1 / ticks, **terms)
    moves = list(Rehearsal(policy, model, 1 / ticks, **terms).run(np.array(PRICES)))
    impact = sum(move.trade @ IMPACT * move.trade * ticks for move in moves)
    variance = sum(move.inventory @ model.covariance @ move.inventory / ticks for move in moves)
    assert coarse.impact_costs(IMPACT) == pytest.approx(impact, rel=0.01)
    assert coarse.deviation(model) == pytest.approx(variance**0.5, rel=0.01)


@pytest.mark.parametrize("model", [PAIR, PAIR.without_reversion()])
def test_the_forecast_deviation_is_that_of_the_simulation(model):
    policy = Twap(pair_problem())
    simulated = simulate(policy, 20_000, model=model).profit.std()
    assert forecast(policy, model, PRICES, 1 / 20).deviation(model) == pytest.approx(
        simulated, rel=0.02
    )


def test_without_limits_the_mean_path_is_the_forecast():
    policy = Acou(pair_problem())
    expected = forecast(policy, PAIR, PRICES, 1 / 20).inventory
    assert_allclose(simulate(policy, 10_000).mean_inventory, expected, atol=1500)


@pytest.mark.parametrize(("inventory", "penalty"), [(BLOCK, None), (BLOCK, 1e-6), ([0, 0], 0)])
def test_the_simulated_certainty_equivalent_is_theta(inventory, penalty):
    problem = pair_problem(2e-5, penalty, inventory)
    result = simulate(Acou(problem), 10_000, ticks=200)
    error = result.profit.std() / 100
    theta = fair_value(problem, PAIR, PRICES)
    assert result.certainty_equivalent == pytest.approx(theta, abs=4 * error)


@pytest.mark.parametrize(
    "model", [PAIR, GuardedModel([[-0.3, 1]], [[4, 10]], [0.01], PAIR.mean, PAIR.covariance)]
)
def test_a_plugin_runs_path_by_path_to_the_same_profits(model):
    terms = {"one_way": [True, False], "lowest": -5000, "highest": 80_000, "crossing_cost": 0.002}
    together, alone = (
        simulate(policy(pair_problem()), 8, 10, model, **terms) for policy in (Acou, PathByPath)
    )
    assert_allclose(together.profit, alone.profit, rtol=1e-9)
    assert (np.diff(together.inventory[..., 0]) <= 0).all()
    assert -5000.001 < together.inventory.min() <= together.inventory.max() < 80_000.001


def test_a_plugin_is_held_to_the_limits():
    result = simulate(Reckless(pair_problem()), 2, lowest=-10, highest=80_000)
    assert result.mean_inventory[-1].tolist() == [-10, 80_000]


def test_permanent_impact_costs_the_same_on_every_path():
    K, policy = np.array([[2e-7, 1e-7], [1e-7, 3e-7]]), Acou(pair_problem())
    extra = simulate(policy, 9).profit - simulate(policy, 9, permanent_impact=K).profit
    assert_allclose(extra, BLOCK @ K @ BLOCK / 2)
