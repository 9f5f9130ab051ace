"""The estimators on simulated markets: `python benchmarks/estimator.py [STUDY ...]`.

gain        how much of the true parameters' saving each keeps in the paper's market
chance      how often each finds reversion in random walks
thresholds  the constants of strategies/estimation/thresholds.py
speed       the time of a refit
"""

import argparse
import time
import timeit
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from strategies import Acou, AlmgrenChriss, OUModel, Problem, Tick, estimate
from strategies.estimation.regression import Regression
from strategies.estimation.thresholds import EDGE, by_chance
from strategies.scaling import risk_aversion_for

PAIR = OUModel([[0.33, 3.95], [-2.52, 10.23]], [54.23, 27.45], [[0.47, 0.2], [0.2, 0.14]])
BLOCK, IMPACT = np.array([75_000.0, 75_000.0]), np.diag([4e-7, 2e-7])
TICKS, REFIT = 102, 12  # five-minute bars in a trading day, and in an hour
DECAY = PAIR.transition(1 / TICKS)[0]


def cost_bps(policy_class, fit, prices):
    """Of selling the block over the last day of prices, with the model `fit(history)`.

    Each price move counts at its true expectation, which leaves the mean and removes most noise.
    """
    start, inventory, cost = len(prices) - TICKS, BLOCK, 0.0
    for done in range(TICKS):
        now = prices[start + done]
        if done % REFIT == 0:
            model = fit(prices[done : start + done + 1])
        if done == 0:
            aversion = risk_aversion_for(2, BLOCK, IMPACT, model.covariance, 1)
            policy = policy_class(Problem(BLOCK, IMPACT, aversion, 1))
        tick = Tick(model, inventory, now, 1 - done / TICKS, 1 / TICKS, -inventory, 0)
        trade = policy.trade(tick)
        inventory = inventory + trade
        drift = (DECAY - np.eye(2)) @ (now - PAIR.mean)
        cost += trade @ IMPACT @ trade * TICKS - inventory @ drift
    return 1e4 * cost / (BLOCK @ prices[start])


def fitted(method, closes, recent=None):
    return estimate(method, closes, 1 / TICKS, recent).model


def gain(runs):
    methods = {method: partial(fitted, method) for method in ("guarded", "johansen", "ols")}
    automatic = {"auto": partial(fitted, "guarded", recent=4 * TICKS)}  # as `window = "auto"` fits
    print(f"Saving over Almgren-Chriss in bp, {runs} days, sell only, hourly refits")
    for days in 20, 4:
        fits = {"true": lambda _: PAIR} | methods | (automatic if days == 20 else {})
        rng, savings = np.random.default_rng(days), []
        for _ in range(runs):
            prices = PAIR.simulate(PAIR.mean, 1 / TICKS, (days + 6) * TICKS, rng)[5 * TICKS + 1 :]
            baseline = cost_bps(AlmgrenChriss, fits["true"], prices)
            savings.append([baseline - cost_bps(Acou, fit, prices) for fit in fits.values()])
        true = np.array(savings)[:, 0]
        for name, saved in zip(fits, np.transpose(savings), strict=True):
            share = saved.mean() / true.mean()
            error, share_error = (
                np.std([saved, (saved - share * true) / true.mean()], 1) / runs**0.5
            )
            kept = f"{share:6.0%} ± {share_error:.0%}"
            print(f"{days:3}-day window {name:9}{saved.mean():6.1f} ± {error:.1f}{kept}")


def random_walks(rng, assets, bursts, bounce, bars=1152):
    """Bursts are a slow volatility common to all, one of each asset's own, and fat tails."""
    moves = rng.standard_normal((bars, assets))
    if bursts:
        log_volatility = OUModel(np.eye(assets + 1), np.zeros(assets + 1), np.eye(assets + 1))
        logs = log_volatility.simulate(log_volatility.mean, 0.02, bars - 1, rng)
        moves = rng.standard_t(4, moves.shape) * np.exp(logs[:, :1] + logs[:, 1:] / 2)
    prices = 1000 + moves.cumsum(axis=0)
    return prices + bounce * rng.choice([-1, 1], prices.shape)


def chance(runs):
    sizes = 2, 5, 10, 20, 50
    print(f"Share of {runs} windows of 1,152 bars with reversion found: guarded (johansen)")
    print(" " * 18, *(f"{size:>7} assets" for size in sizes))
    for name, bursts, bounce in ("plain", 0, 0), ("bursts", 1, 0), ("bounce", 0, 1), ("both", 1, 1):
        rng, cells = np.random.default_rng(1), []
        for size in sizes:
            windows = (random_walks(rng, size, bursts, bounce) for _ in range(runs))
            found = [[estimate(m, w, 1).rank > 0 for m in ("guarded", "johansen")] for w in windows]
            cells.append("{:7.1%} ({:4.0%})".format(*np.mean(found, axis=0)))
        print(f"{name:18}", *cells)


def thresholds(runs, bars=1000):
    """The largest `n λ` is taken as `−n log(1 − λ)`, which is nearer its limit."""
    rng, sizes, points = np.random.default_rng(2), np.array([1, 2, 3, 4, 6, 9, 13, 20, 30]), []
    for size in sizes:
        largest = []
        for _ in range(max(20 * runs // size, 4 * runs)):
            moves = rng.standard_normal((size, bars + 30 * size))
            regression = Regression(moves[:, 1:], moves.cumsum(axis=1)[:, :-1])
            largest.append(-regression.count * np.log1p(-regression.explained[0]))
        points.append([np.mean(largest), *np.quantile(largest, [0.95, 0.99])])
    for curve, values in zip(("mean", "95%", "99%"), np.transpose(points), strict=True):
        factor, constant = np.polyfit(
            np.cbrt(sizes), values - EDGE * sizes, 1, w=1 / np.cbrt(sizes)
        )
        print(f"{curve}: ({factor:.1f}, {constant:.1f}); walks: simulated / in use")
        print(
            *(f"{k}: {v:.1f}/{by_chance(curve, k):.1f}" for k, v in zip(sizes, values, strict=True))
        )


def speed(runs):
    rng = np.random.default_rng(3)
    for name in "rank 0", "rank 1":
        closes = random_walks(rng, 5, bursts=False, bounce=False)
        if name == "rank 1":
            spread = OUModel(0.1, 0, 1).simulate(0, 1, len(closes) - 1, rng)
            closes[:, 1] = closes[:, 0] + spread[:, 0]
        refit = partial(estimate, "guarded", closes, 1 / 288)
        best = min(timeit.repeat(refit, timer=time.process_time, number=10, repeat=runs // 20)) / 10
        print(f"Guarded refit of 1,152 bars of 5 assets, {name}: {best * 1e3:.2f} ms")


if __name__ == "__main__":
    studies = {study.__name__: study for study in (gain, chance, thresholds, speed)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("studies", nargs="*", default=["gain", "chance", "speed"])
    parser.add_argument("--runs", type=int, default=500)
    arguments = parser.parse_args()
    with threadpool_limits(1):
        for study in arguments.studies:
            studies[study](arguments.runs)
