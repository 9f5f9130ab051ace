import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from strategies.programme import best_trade
from tests.strategies.cases import positive_definite


def programmes(seed, rows, size=4):
    rng = np.random.default_rng(seed)
    J = positive_definite(rng, size) + rng.choice([0, 30]) * np.ones((size, size))
    ideal, inventory = rng.standard_normal((2, rows, size))
    lower, upper = rng.choice([0, 0.3, 1, np.inf], (2, rows, size))
    inventory *= rng.random((rows, size)) < 0.8
    return J, 2 * ideal, inventory, -lower, upper, rng.choice([0, 0.1, 1], size)


def scipys_trade(J, ideal, q, lower, upper, c):
    """With the trade split into what is sold too far, what is due, and what is bought too far."""
    low, high = np.maximum(np.minimum(-q, 0), lower), np.minimum(np.maximum(-q, 0), upper)
    floors, ceilings = np.r_[lower - low, low, 0 * c], np.r_[0 * c, high, upper - high]
    fees = np.r_[-c, 0 * c, c]

    def objective(parts):
        error = parts.reshape(3, -1).sum(axis=0) - ideal
        return error @ J @ error / 2 + fees @ parts, np.tile(J @ error, 3) + fees

    bounds, options = np.c_[floors, ceilings], {"ftol": 1e-15, "maxiter": 500}
    best = minimize(objective, 0 * fees, jac=True, bounds=bounds, method="SLSQP", options=options)
    return best.x.reshape(3, -1).sum(axis=0)


@pytest.mark.parametrize("seed", range(12))
def test_it_finds_the_optimum_alone_and_in_a_batch(seed):
    J, *rows, c = programmes(seed, 15)
    for batched, *row in zip(best_trade(J, *rows, c), *rows, strict=True):
        assert_allclose(batched, scipys_trade(J, *row, c), atol=1e-5)
        assert_allclose(best_trade(J, *row, c), batched, atol=1e-9)


@pytest.mark.parametrize("size", [1, 4, 30])
def test_bounds_hold_exactly_and_units_change_nothing(size):
    J, ideal, inventory, lower, upper, c = programmes(size, 40, size)
    units = np.logspace(-8, 5, size)
    rows = np.array([ideal, inventory, lower, upper]) / units
    trades = best_trade(J * np.outer(units, units), *rows, c * units)
    assert ((rows[2] <= trades) & (trades <= rows[3])).all()
    assert_allclose(trades * units, best_trade(J, ideal, inventory, lower, upper, c), atol=1e-8)
