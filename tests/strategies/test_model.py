import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import expm, solve_continuous_lyapunov

from strategies import OUModel
from tests.strategies.cases import PAIR, PRICES, in_units, random_case

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"reversion": [[1, 0]]}, "reversion"),
        ({"reversion": [[1, 0], [1]]}, "reversion"),
        ({"mean": [1, np.nan]}, "mean"),
        ({"mean": []}, "mean"),
        ({"mean": ["a", "b"]}, "mean"),
        ({"covariance": [[1, 0.5], [0, 1]]}, "symmetric"),
        ({"covariance": [[1e10, 2], [2, 1e-10]]}, "semidefinite"),
        ({"covariance": [[1, 0], [0, -1e-20]]}, "semidefinite"),
        ({"covariance": [[0, 1], [1, 1]]}, "semidefinite"),
    ],
)
def test_a_bad_model_is_refused_by_name(change, named):
    with pytest.raises(ValueError, match=named):
        OUModel(**{"reversion": np.eye(2), "mean": [1, 2], "covariance": np.eye(2)} | change)


def test_a_model_does_not_change_with_the_arrays_it_was_made_from():
    mean = np.array([1.0, 2.0])
    model = OUModel(np.eye(2), mean, np.eye(2))
    mean[0] = 9
    assert model.mean.tolist() == [1, 2]


@pytest.mark.parametrize(("size", "rank"), [(3, 0), (3, 1), (3, 3), (12, 2), (12, 10), (12, 12)])
def test_the_rank_is_found_whatever_the_prices(size, rank):
    model = in_units(random_case(0, size, rank)[0], np.logspace(-8, 5, size))
    alpha, beta = model.factors
    assert alpha.shape == beta.shape == (size, rank)
    assert_allclose(alpha @ beta.T, model.reversion, rtol=1e-9)


@pytest.mark.parametrize("step", [1e-4, 0.3, 50])
def test_a_step_of_any_length_is_exact(step):
    decay, root = PAIR.transition(step)
    stationary = solve_continuous_lyapunov(PAIR.reversion, PAIR.covariance)
    assert_allclose(decay, expm(-PAIR.reversion * step), atol=1e-12)
    assert_allclose(root @ root.T, stationary - decay @ stationary @ decay.T, rtol=1e-9)


@pytest.mark.parametrize("paths", [None, 3])
def test_simulation_is_the_plain_recursion(paths):
    prices = PAIR.simulate(PRICES, 0.01, 2500, np.random.default_rng(0), paths)
    assert prices.shape == ((3, 2501, 2) if paths else (2501, 2))
    decay, root = PAIR.transition(0.01)
    now = PRICES
    for shock in np.random.default_rng(0).standard_normal((2500, paths or 1, 2)):
        now = PAIR.mean + (now - PAIR.mean) @ decay.T + shock @ root.T
    assert_allclose(prices[..., -1, :], now.squeeze(), rtol=1e-12)


@pytest.mark.parametrize("paths", [None, 3])
@pytest.mark.parametrize("steps", [0, 1, 700, 1025])
def test_more_steps_leave_the_first_ones_as_they_were(steps, paths):
    short, long = (
        PAIR.simulate(PRICES, 0.01, n, np.random.default_rng(0), paths) for n in (steps, 3000)
    )
    assert_array_equal(short, long[..., : steps + 1, :])


def test_the_example_loop_ends_flat_without_heavy_libraries():
    script = (
        "import runpy, sys; held = runpy.run_path('examples/own_loop.py')['held'];"
        "assert not held.any();"
        "assert not {'scipy', 'pandas', 'bot', 'adapters'} & set(sys.modules)"
    )
    result = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True)
    assert result.returncode == 0, result.stderr
