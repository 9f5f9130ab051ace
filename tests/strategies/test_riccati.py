import json
from pathlib import Path

import numpy as np
import pytest
from numpy.linalg import eigvalsh, inv
from numpy.testing import assert_allclose
from scipy.integrate import quad_vec, solve_ivp
from scipy.linalg import expm, sqrtm

from strategies import OUModel, merton, solve
from tests.strategies.cases import IMPACT, PAIR, PRICES, in_units, random_case

REFERENCE = Path(__file__).parents[3] / "shared" / "reference" / "riccati.json"


def six_equations(model, liquidity, penalty, gamma, time_to_go):
    """The paper's system, integrated by SciPy."""
    R, mean, Sigma, d = model.reversion, model.mean, model.covariance, len(model.mean)

    def unpack(y):
        return *y[: 3 * d * d].reshape(3, d, d), *y[3 * d * d : -1].reshape(2, d), y[-1]

    def slope(_, y):
        A, B, C, D, E, _ = unpack(y)
        held = B + np.eye(d)
        slopes = (
            gamma / 2 * held @ Sigma @ held.T - A @ liquidity @ A,
            held @ R + 2 * gamma * held @ Sigma @ C - A @ liquidity @ B,
            R.T @ C + C @ R + 2 * gamma * C @ Sigma @ C - B.T @ liquidity @ B / 4,
            -held @ R @ mean + gamma * held @ Sigma @ E - A @ liquidity @ D,
            -2 * C @ R @ mean + R.T @ E + 2 * gamma * C @ Sigma @ E - B.T @ liquidity @ D / 2,
            -E @ R @ mean - np.trace(Sigma @ C) + gamma / 2 * E @ Sigma @ E - D @ liquidity @ D / 4,
        )
        return np.concatenate([np.ravel(each) for each in slopes])

    end = np.concatenate([-penalty.ravel(), np.zeros(2 * d * d + 2 * d + 1)])
    return unpack(solve_ivp(slope, (time_to_go, 0), end, "DOP853", rtol=1e-11, atol=1e-13).y[:, -1])


def assert_solves(solution, expected):
    for name, value in zip("ABCDEF", expected, strict=True):
        assert_allclose(getattr(solution, name), value, rtol=1e-8, atol=1e-9, err_msg=name)


@pytest.mark.skipif(not REFERENCE.exists(), reason="needs the 120-digit reference values")
def test_every_reference_point_is_matched():
    for case in json.loads(REFERENCE.read_text()):
        model = OUModel(case["R"], case["S_bar"], case["Sigma"])
        for point in case["points"]:
            solution = solve(model, case["eta"], case["Gamma"], case["gamma"], point["time_to_go"])
            for name in "ABCDEF":
                assert_allclose(getattr(solution, name), point[name], 1e-6 if name == "F" else 1e-8)
            assert_allclose(solution.rate(case["q"], case["S"]), point["rate"], 1e-8)


@pytest.mark.parametrize(("size", "rank"), [(1, 1), (3, 0), (3, 1), (3, 3), (18, 18)])
def test_it_solves_the_papers_six_equations(size, rank):
    model, impact, penalty, gamma = random_case(size + rank, size, rank)
    solution = solve(model, impact, penalty, gamma, 1.5)
    A, B, C, D, E, F = expected = six_equations(model, inv(impact), penalty, gamma, 1.5)
    assert_solves(solution, expected)
    q, S = np.random.default_rng(0).standard_normal((2, size))
    assert_allclose(solution.rate(q, S), inv(impact) @ (2 * A @ q + B @ S + D) / 2, rtol=1e-7)
    theta = q @ A @ q + q @ B @ S + S @ C @ S + D @ q + E @ S + F
    assert solution.certainty_equivalent(q, S) == pytest.approx(theta, rel=1e-7)


@pytest.mark.parametrize("rank", [0, 2])
def test_an_asset_that_cannot_be_traded_has_no_liquidity(rank):
    model, impact, penalty, gamma = random_case(1, 3, rank)
    impact[2], impact[:, 2] = 0, 0
    solution = solve(model, impact, penalty, gamma, 1, tradable=[True, True, False])
    assert_solves(solution, six_equations(model, np.linalg.pinv(impact), penalty, gamma, 1))


@pytest.mark.parametrize(("variance", "gamma"), [(0, 2), (1, 0), (1, 2)])
def test_singular_covariance_and_no_risk_aversion(variance, gamma):
    model, impact, penalty, _ = random_case(2)
    model = OUModel(model.reversion, model.mean, np.full((3, 3), variance))
    solution = solve(model, impact, penalty, gamma, 1)
    assert_solves(solution, six_equations(model, inv(impact), penalty, gamma, 1))


@pytest.mark.parametrize("time_to_go", [1e-3, 1, 200])
def test_without_reversion_it_is_appendix_a(time_to_go):
    model, impact, penalty, gamma = random_case(3, rank=0)
    root = sqrtm(impact)
    rate = sqrtm(gamma / 2 * inv(root) @ model.covariance @ inv(root))
    decay, C = expm(-rate * time_to_go), inv(root) @ penalty @ inv(root)
    xi = inv(rate) / 2 @ (np.eye(3) - decay @ decay) + decay @ inv(C + rate) @ decay
    solution = solve(model, impact, penalty, gamma, time_to_go)
    assert_allclose(solution.A, root @ (rate - inv(xi)) @ root, rtol=1e-9)


@pytest.mark.parametrize("seed", range(20))
def test_the_solution_lies_between_the_bounds_of_theorem_2(seed):
    model, impact, penalty, gamma = random_case(seed, rank=1 + seed % 3)
    R, Sigma, zero, time = model.reversion, model.covariance, np.zeros((3, 3)), 0.1 + seed / 5
    solution = solve(model, impact * 10.0 ** -(seed % 7), penalty, gamma, time)
    P = np.block([[solution.A, solution.B / 2], [solution.B.T / 2, solution.C]])
    risk = quad_vec(lambda s: expm(-R * s) @ Sigma @ expm(-R.T * s), 0, time)[0]
    drift = (expm(-R * time) - np.eye(3)) / 2
    holding = np.block([[-gamma / 2 * risk - penalty, drift], [drift.T, zero]])
    frictionless = np.block([[zero, zero], [zero, time / (2 * gamma) * R.T @ inv(Sigma) @ R]])
    assert min(eigvalsh(P - holding).min(), eigvalsh(frictionless - P).min()) > -1e-9


@pytest.mark.parametrize("seed", range(12))
def test_the_units_of_price_change_nothing(seed):
    model, impact, penalty, gamma = random_case(seed, rank=seed % 4)
    rng = np.random.default_rng(seed)
    units, (q, S) = rng.permutation([1e-8, 3, 1e5]), rng.standard_normal((2, 3))
    squares = np.outer(units, units)
    plain = solve(model, impact, penalty, gamma, 1)
    scaled = solve(in_units(model, units), impact * squares, penalty * squares, gamma, 1)
    assert_allclose(scaled.rate(q / units, S * units) * units, plain.rate(q, S), rtol=1e-9)
    theta = scaled.certainty_equivalent(q / units, S * units)
    assert theta == pytest.approx(plain.certainty_equivalent(q, S), rel=1e-9)


@pytest.mark.parametrize("rank", [0, 2])
def test_ending_flat_is_the_limit_of_a_large_penalty(rank):
    model, impact, _, gamma = random_case(4, rank=rank)
    flat, large = (solve(model, impact, penalty, gamma, 1) for penalty in (None, 1e11 * np.eye(3)))
    assert_solves(flat, [getattr(large, name) for name in "ABCDEF"])


def test_at_the_deadline_only_the_penalty_is_left():
    assert_solves(solve(PAIR, IMPACT, np.eye(2), 2e-5, 0), [-np.eye(2), 0, 0, 0, 0, 0])


def test_as_impact_vanishes_the_position_aimed_at_is_mertons():
    solution = solve(PAIR, IMPACT * 1e-9, np.zeros((2, 2)), 2e-3, 0.5)
    aim = -np.linalg.solve(2 * solution.A, solution.B @ PRICES + solution.D)
    assert_allclose(aim, merton(PAIR, PRICES, 2e-3, 0.5), rtol=1e-3)


@pytest.mark.parametrize(
    "change",
    [
        {"impact": np.diag([1, 0])},
        {"impact": np.ones((2, 2))},
        {"impact": np.eye(3)},
        {"terminal_penalty": -np.eye(2)},
        {"risk_aversion": -1},
        {"time_to_go": np.nan},
    ],
)
def test_bad_terms_are_refused_by_name(change):
    terms = {"impact": IMPACT, "terminal_penalty": np.eye(2), "risk_aversion": 1, "time_to_go": 1}
    with pytest.raises(ValueError, match=next(iter(change))):
        solve(PAIR, **terms | change)
