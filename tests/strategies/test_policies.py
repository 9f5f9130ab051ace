import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from strategies import Acou, AlmgrenChriss, OUModel, Problem, Tick, Twap, solve
from strategies.scaling import impact_from_bps, risk_aversion_for
from tests.strategies.cases import (
    BLOCK,
    IMPACT,
    PAIR,
    PRICES,
    in_units,
    inventories,
    pair_problem,
    random_case,
)

POLICIES = [Acou, AlmgrenChriss, Twap]


@pytest.mark.parametrize("penalty", [None, 0, 100])
def test_the_trade_tends_to_the_papers_rate(penalty):
    problem, length = pair_problem(penalty=penalty), 1e-6
    trade = Acou(problem).trade(Tick(PAIR, BLOCK, PRICES, 0.5, length))
    solution = solve(PAIR, IMPACT, problem.terminal_penalty, problem.risk_aversion, 0.5)
    assert_allclose(trade / length, solution.rate(BLOCK, PRICES), rtol=1e-4)


@pytest.mark.parametrize("length", [1, 0.4, 1 / 13, 0.03])
@pytest.mark.parametrize("penalty", [None, 0, 1e-6])
def test_without_reversion_the_schedule_is_the_best_of_all_schedules(length, penalty):
    """Minimises impact plus risk over the whole path at once, as one linear system."""
    path = inventories(AlmgrenChriss(pair_problem(penalty=penalty)), PAIR, PRICES, length)
    count = len(path) - 1
    spans = np.minimum(length, 1 - length * np.arange(count))
    differences = np.diff(np.eye(count + 1), axis=0)
    cost = np.kron(differences.T / spans @ differences, IMPACT)
    cost += np.kron(np.diag([0, *spans]), 1e-5 * PAIR.covariance)
    cost[-2:, -2:] += np.eye(2) * (1e9 if penalty is None else penalty)
    best = np.linalg.solve(cost[2:, 2:], -cost[2:, :2] @ BLOCK)
    assert_allclose(path[1:].ravel(), best, atol=0.02)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("model", [None, PAIR.without_reversion()])
def test_without_risk_aversion_all_trade_evenly(policy, model):
    path = inventories(policy(pair_problem(0)), model, PRICES, 0.4)
    assert_allclose(path, np.outer([1, 0.6, 0.2, 0], BLOCK), atol=1e-6)


@pytest.mark.parametrize("urgency", [0, 2, 1000])
@pytest.mark.parametrize("bps", [0.01, 10])
@pytest.mark.parametrize("risk", ["full", "singular", "none"])
@pytest.mark.parametrize("rank", [0, 2])
def test_any_basket_ends_flat_and_only_moves_toward_its_target(urgency, bps, risk, rank):
    model = random_case(5, rank=rank)[0]
    covariance = {"full": model.covariance, "singular": np.ones((3, 3)), "none": np.zeros((3, 3))}
    model = OUModel(model.reversion, model.mean, 1e-3 * covariance[risk])
    model = in_units(model, np.array([1e-8, 1, 1e5]))
    prices = model.mean * [1.01, 0.99, 1]
    q = np.array([1e5, -2e4, 5e4]) / prices
    impact = np.diag(impact_from_bps(bps, q, prices, 1))
    problem = Problem(q, impact, risk_aversion_for(urgency, q, impact, model.covariance, 1), 1)
    for length in 2, 1 / 3, 1 / 25:
        path = inventories(Acou(problem), model, prices, length, True, crossing_cost=prices / 1000)
        assert (np.diff(path / q, axis=0) <= 0).all()
        assert not path[-1].any()


@pytest.mark.parametrize("ticks", [2, 8, 48])
def test_an_urgent_two_way_schedule_does_not_diverge(ticks):
    path = inventories(Acou(pair_problem(2e-3)), PAIR, PRICES, 1 / ticks)
    assert np.abs(path[1:]).max() < BLOCK[0]
    assert not path[-1].any()


@pytest.mark.parametrize("rank", [0, 2])
def test_the_units_of_price_change_no_trade(rank):
    model, impact, _, gamma = random_case(6, rank=rank)
    paths = []
    for units in np.ones(3), np.array([1e5, 1e-8, 3]):
        problem = Problem([1, -2, 3] / units, impact * np.outer(units, units), gamma, 1)
        terms = {"crossing_cost": units / 50, "tradable": [True, True, rank == 0]}
        paths.append(
            inventories(Acou(problem), in_units(model, units), units, 0.1, **terms) * units
        )
    assert_allclose(*paths, atol=1e-9)


@pytest.mark.parametrize("policy", POLICIES)
def test_an_answer_does_not_depend_on_what_was_asked_before(policy):
    rng, problem = np.random.default_rng(0), pair_problem()
    used, other = policy(problem), PAIR.without_reversion()
    for time in [*range(70, 0, -1), *rng.integers(1, 70, 30), *rng.uniform(0, 70, 30)]:
        model, tradable = (other if rng.random() < 0.05 else PAIR), [True, rng.random() > 0.05]
        tick = Tick(model, BLOCK, PRICES, time / 70, 1 / 70, -BLOCK, 0, 0.01, tradable)
        assert_array_equal(used.trade(tick), policy(problem).trade(tick))


def test_a_hedge_waits_for_its_blocked_leg():
    twins = OUModel(np.zeros((2, 2)), [1, 1], [[1, 0.999], [0.999, 1]])
    policy = Acou(Problem([1, -1], np.eye(2), 1e4, 1))
    free, blocked = (
        policy.trade(Tick(twins, [1, -1], [1, 1], 1, 0.1, [lower, 0], [0, 1])) for lower in (-1, 0)
    )
    assert blocked[0] == 0
    assert 0 < blocked[1] < free[1] / 20


def test_the_fee_on_what_must_be_traded_does_not_slow_it():
    policy = AlmgrenChriss(pair_problem())
    free, dear = (inventories(policy, PAIR, PRICES, 0.1, crossing_cost=fee) for fee in (0, 5))
    assert_array_equal(free, dear)


@pytest.mark.parametrize("penalty", [None, 0])
def test_a_bet_must_earn_its_fee_twice(penalty):
    """With one tick to hold and nothing to fear, the gain per unit is the expected move."""
    model, gain = OUModel(1, 100, 0), 1 - np.exp(-1)
    policy = Acou(Problem(0, 1, 0, 2, penalty))
    time, impact = (2, 2) if penalty is None else (1, 1)
    for fee in 0, 0.2, 0.4:
        trade = policy.trade(Tick(model, [0], [99], time, 1, crossing_cost=fee))
        assert trade[0] == pytest.approx(max(gain - 2 * fee, 0) / (2 * impact))


def test_a_watched_price_informs_the_trade_and_is_never_traded():
    policy = Acou(Problem([0, 75_000], np.diag([0, 2e-7]), 2e-5, 1))
    cheap, dear = (
        policy.trade(Tick(PAIR, [0, 75_000], [bnp, 27.45], 1, 0.01, tradable=[False, True]))
        for bnp in (54, 54.5)
    )
    assert cheap[0] == dear[0] == 0
    assert cheap[1] < dear[1]


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("time", [0.1, 0.03, 0, -1])
def test_from_the_last_tick_on_it_trades_all_that_it_may(policy, time):
    tick = Tick(PAIR, [500, -700], PRICES, time, 0.1, lower=[-400, 0], upper=[0, 900])
    assert policy(pair_problem()).trade(tick).tolist() == [-400, 700]


@pytest.mark.parametrize("policy", POLICIES)
def test_nothing_tradable_is_no_trade(policy):
    assert not policy(pair_problem()).trade(Tick(PAIR, BLOCK, PRICES, 1, 0.1, tradable=False)).any()


def test_no_bet_is_placed_past_the_deadline():
    assert not Acou(pair_problem(penalty=0)).trade(Tick(PAIR, BLOCK, PRICES, 0, 0.1)).any()


def test_a_price_that_is_no_number_is_refused():
    with pytest.raises(ValueError, match="finite"):
        Acou(pair_problem()).trade(Tick(PAIR, BLOCK, [np.nan, 27], 1, 0.1))


def test_urgency_and_basis_points_mean_what_they_say():
    impact = np.diag(impact_from_bps(10, [-50], [200], 0.5))
    assert 50 * impact[0, 0] * 50 / 0.5 == pytest.approx(10e-4 * 50 * 200)
    model = OUModel(0, 200, 30)
    problem = Problem(-50, impact, risk_aversion_for(2, [-50], impact, model.covariance, 0.5), 0.5)
    path = inventories(Acou(problem), model, [200], 0.005)[:, 0]
    assert_allclose(path, -50 * np.sinh(np.linspace(2, 0, 101)) / np.sinh(2), rtol=1e-4)
