"""The solver against SciPy, its low-rank paths, and the time of a decision.

Times are CPU time on one thread, the least of several repeats.
"""

import time
import timeit

import numpy as np
from scipy.integrate import solve_ivp
from threadpoolctl import threadpool_limits

from strategies import Acou, OUModel, Problem, Tick, estimate, solve
from strategies.scaling import impact_from_bps, risk_aversion_for

# The paper's two values of Γ / η, per day. The larger, the more steps SciPy needs.
CDU1, PAIR = 2e4, 2.5e8


def seconds(work, repeats=7):
    timer = timeit.Timer(work, timer=time.process_time)
    number = max(1, int(0.05 / max(timer.timeit(1), 1e-5)))
    return min(timer.repeat(repeats, number)) / number


def case(assets, rank, stiffness=CDU1):
    """Like the paper's pair, in unit prices: 2% a day, half-lives of hours, 10 bp, urgency 2."""
    rng = np.random.default_rng(assets)
    factors = rng.standard_normal((assets, 2 * assets))
    covariance = 0.02**2 * (0.5 + 0.5 * factors @ factors.T / (2 * assets))
    spreads = np.linalg.qr(rng.standard_normal((assets, assets)))[0][:, :rank]
    tilt = rng.standard_normal((assets, rank)) / np.sqrt(assets)
    reversion = (spreads * rng.uniform(1, 10, rank) + tilt) @ spreads.T
    size, prices = np.full(assets, 1e5), np.ones(assets)
    impact = np.diag(impact_from_bps(rng.uniform(5, 15, assets), size, prices, 1))
    aversion = risk_aversion_for(2, size, impact, covariance, 1)
    return reversion, covariance, impact, stiffness * impact, aversion


def ours(reversion, covariance, impact, penalty, aversion):
    """The model is built afresh, so that its checks and its factoring are timed too."""
    solution = solve(
        OUModel(reversion, np.ones(len(impact)), covariance), impact, penalty, aversion, 1
    )
    return np.array([solution.A, solution.B, solution.C])


def scipys(R, Sigma, eta, Gamma, gamma, rtol=1e-9):
    """The paper's equations for A, B and C, in units where `η` and `γΣ` are of a size."""
    size, unit = len(R), eta.diagonal().mean()
    liquidity, risk, identity = np.linalg.inv(eta / unit), gamma * Sigma / unit, np.eye(size)

    def slope(_, state):
        A, B, C = state.reshape(3, size, size)
        exposure, pace, carry = (B + identity) @ risk, A @ liquidity, C @ R
        dA = exposure @ (B + identity).T / 2 - pace @ A
        dB = (B + identity) @ R + 2 * exposure @ C - pace @ B
        dC = carry + carry.T + 2 * C @ risk @ C - B.T @ liquidity @ B / 4
        return -np.concatenate([dA, dB, dC]).ravel()

    start = np.concatenate([-Gamma / unit, 0 * R, 0 * R]).ravel()
    end = solve_ivp(slope, (0, 1), start, "DOP853", t_eval=[1], rtol=rtol, atol=rtol / 1000).y
    return end.reshape(3, size, size) * np.array([unit, 1, 1 / unit])[:, None, None]


def row(work, time_s, baseline_s, target, remark=""):
    ratio = f"{baseline_s / time_s:7.1f}"
    print(f"{work:44}{time_s * 1e3:10.3f}{baseline_s * 1e3:13.1f}{ratio}{target:8}  {remark}")


def against_scipy(assets, stiffness):
    terms = case(assets, assets, stiffness)
    exact = scipys(*terms, rtol=1e-12)
    error = (np.abs(ours(*terms) - exact).max((1, 2)) / np.abs(exact).max((1, 2))).max()
    times = seconds(lambda: ours(*terms), 15), seconds(lambda: scipys(*terms), 3)
    row(f"{assets} assets, Γ/η {stiffness:.1e}, against DOP853", *times, 40, f"error {error:.0e}")


def against_full_rank():
    full, five, none = (case(200, rank) for rank in (200, 5, 0))
    baseline = seconds(lambda: ours(*full))
    row("200 assets, rank 5, against full rank", seconds(lambda: ours(*five)), baseline, 4)
    row("200 assets, rank 0, against full rank", seconds(lambda: ours(*none)), baseline, 15)


def market(assets, rank):
    reversion, covariance, impact, _, aversion = case(assets, rank)
    model = OUModel(reversion, np.ones(assets), covariance)
    closes = model.simulate(model.mean, 1 / 288, 1151, np.random.default_rng(0))
    return closes, Problem(np.full(assets, 1e5), impact, aversion, 1)


def decision(method):
    """From cold: refit on 1,152 bars, solve for 8,640 ticks of 10 s, and sell only."""
    closes, problem = market(100, 5)
    q = problem.inventory

    def decide():
        fit = estimate(method, closes, 1 / 288)
        Acou(problem).trade(Tick(fit.model, q, closes[-1], 1, 1 / 8640, -q, 0, 1e-3))
        return fit.rank

    row(
        f"A decision at 100 assets, {method}; 10 s tick",
        seconds(decide),
        10,
        20,
        f"rank {decide()}",
    )


def ticks(rank, lower):
    closes, problem = market(5, rank)
    model, q = OUModel(case(5, rank)[0], closes[0], case(5, rank)[1]), problem.inventory
    day = [
        Tick(model, q, closes[0], n / 1440, 1 / 1440, lower, 0, 1e-3) for n in range(1440, 0, -1)
    ]

    def run():
        policy = Acou(problem)
        return [policy.trade(tick) for tick in day]

    limit = "one leg blocked" if 0 in lower else "no limit binding"
    print(f"A tick of 5 assets, rank {rank}, {limit}: {seconds(run) / len(day) * 1e6:.0f} µs")


def main():
    with threadpool_limits(1):
        print(f"{'Work':44}{'Ours, ms':>10}{'Baseline, ms':>13}{'Ratio':>7}{'Target':>8}")
        for assets in 2, 10, 50, 100:
            against_scipy(assets, CDU1)
            against_scipy(assets, PAIR)
        against_full_rank()
        for method in "guarded", "ols":
            decision(method)
        for rank in 0, 2:
            ticks(rank, lower=[-1e5] * 5)
            ticks(rank, lower=[0] + [-1e5] * 4)


if __name__ == "__main__":
    main()
