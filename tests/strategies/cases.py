"""Markets and problems that several test files share."""

import numpy as np

from strategies import OUModel, Problem, Tick

PAIR = OUModel([[0.33, 3.95], [-2.52, 10.23]], [54.23, 27.45], [[0.47, 0.2], [0.2, 0.14]])
IMPACT = np.diag([4e-7, 2e-7])
BLOCK = np.array([75_000.0, 75_000.0])
PRICES = np.array([54.4, 27.48])


def pair_problem(risk_aversion=2e-5, penalty=None, inventory=BLOCK):
    penalty = None if penalty is None else penalty * np.eye(2)
    return Problem(inventory, IMPACT, risk_aversion, 1, penalty)


def positive_definite(rng, size):
    factors = rng.standard_normal((size, size + 2))
    return factors @ factors.T / size


def random_case(seed, size=3, rank=3):
    """A model, `η`, `Γ` and `γ`, all of order one and none diagonal."""
    rng = np.random.default_rng(seed)
    spreads = rng.standard_normal((size, rank)) / np.sqrt(size)
    reversion = (3 * spreads + rng.standard_normal((size, rank)) / 2) @ spreads.T
    model = OUModel(reversion, rng.uniform(1, 2, size), positive_definite(rng, size))
    return model, positive_definite(rng, size), 3 * positive_definite(rng, size), rng.uniform(1, 4)


def in_units(model, units):
    """The same market with each price multiplied by its unit."""
    column = units[:, None]
    return OUModel(
        model.reversion * column / units, model.mean * units, model.covariance * column * units
    )


def inventories(policy, model, prices, length, one_way=False, **terms):
    """The path of a policy at constant prices."""
    path, horizon = [policy.problem.inventory], policy.problem.horizon
    for done in range(int(np.ceil(horizon / length - 1e-9))):
        q = path[-1]
        bounds = {"lower": np.minimum(-q, 0), "upper": np.maximum(-q, 0)} if one_way else {}
        tick = Tick(model, q, prices, horizon - done * length, length, **bounds, **terms)
        path.append(q + policy.trade(tick))
    return np.array(path)
