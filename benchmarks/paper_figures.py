"""The paper's numerical results: prints their table, and draws docs/images/paper-*.png."""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from strategies import Acou, AlmgrenChriss, OUModel, Problem, solve
from strategies.forecast import fair_value
from strategies.montecarlo import certainty_equivalent, monte_carlo

IMAGES = Path(__file__).parent.parent / "docs" / "images"
COLOURS = "#0072b2", "#d55e00", "#009e73"


class Case(NamedTuple):
    model: OUModel
    problem: Problem
    prices: list
    minutes: int  # in the trading day

    def simulate(self, paths, policy=Acou):
        terms = policy(self.problem), self.model, self.prices, 1 / self.minutes
        return monte_carlo(*terms, paths=paths, rng=np.random.default_rng(1))


def cdu1(inventory=0, reversion=5.1, impact=5e-3):
    problem = Problem(inventory, impact, 2e-5, 1, terminal_penalty=100 if inventory else 0)
    return Case(OUModel(reversion, 79_887, 243.67**2), problem, [79_835], 23 * 60)


def pair(inventory=0, risk_aversion=2e-3):
    model = OUModel([[0.33, 3.95], [-2.52, 10.23]], [54.23, 27.45], [[0.47, 0.2], [0.2, 0.14]])
    penalty = np.eye(2) * (100 if inventory else 0)
    problem = Problem([inventory] * 2, np.diag([4e-7, 2e-7]), risk_aversion, 1, penalty)
    return Case(model, problem, [54.4, 27.48], 510)


def at_the_papers_rate(case, paths):
    """Profits when `v` is traded evenly through each minute, and not all at its start."""
    model, problem, step = case.model, case.problem, 1 / case.minutes
    terms = problem.impact, problem.terminal_penalty, problem.risk_aversion
    rng, (decay, root) = np.random.default_rng(1), model.transition(step)
    away, q, profit = np.tile(case.prices - model.mean, (paths, 1)), problem.inventory, 0
    for minute in range(case.minutes):
        solution = solve(model, *terms, time_to_go=1 - minute * step)
        v = (q @ solution.A + away @ solution.B.T / 2) @ np.linalg.inv(problem.impact)
        move = away @ decay.T + rng.standard_normal(away.shape) @ root.T - away
        profit += ((q + v * step / 2) * move - v @ problem.impact * v * step).sum(axis=1)
        away, q = away + move, q + v * step
    return profit


def statistics(profit, aversion):
    """The mean, the deviation and the certainty equivalent, each with its standard error."""
    utility = np.exp(-aversion * (profit - profit.min()))
    squares = (profit - profit.mean()) ** 2
    values = profit.mean(), profit.std(), certainty_equivalent(profit, aversion)
    spreads = (
        profit.std(),
        squares.std() / 2 / profit.std(),
        utility.std() / utility.mean() / aversion,
    )
    return [
        f"{v:,.0f} ± {s / len(profit) ** 0.5:,.0f}" for v, s in zip(values, spreads, strict=True)
    ]


def table(paths):
    cases = {
        "CDU1 arbitrage, η = 5e-3": cdu1(),
        "CDU1 arbitrage, η = 4e-3": cdu1(impact=4e-3),
        "BNP/GLE arbitrage, γ = 2e-3": pair(),
        "CDU1 liquidation": cdu1(2250),
        "BNP/GLE liquidation, γ = 2e-5": pair(75_000, 2e-5),
    }
    print(f"{'':30}", *(f"{name:>20}" for name in ("mean", "sd", "certainty equivalent", "θ")))
    profits = {name: case.simulate(paths).profit for name, case in cases.items()}
    for name, case in cases.items():
        print_row(name, case, profits[name])
    print_row("BNP/GLE arbitrage, at the rate", pair(), at_the_papers_rate(pair(), paths))
    return profits


def print_row(name, case, profit):
    theta = f"{fair_value(case.problem, case.model, case.prices):,.0f}"
    cells = *statistics(profit, case.problem.risk_aversion), theta
    print(f"{name:30}", *(f"{cell:>20}" for cell in cells))


def draw_liquidations(panels):
    for colour, reversion in zip(COLOURS, (0, 3, 10), strict=True):
        run = cdu1(2250, reversion).simulate(1)
        panels[0].plot(run.times, run.inventory[0], color=colour, label=f"R = {reversion}")
    panels[0].set(title="CDU1 liquidation", ylabel="contracts")
    for panel, aversion, name in zip(panels[1:], (2e-5, 2e-3), ("2e-5", "2e-3"), strict=True):
        draw_pair(panel, pair(75_000, aversion).simulate(1), "-", "")
        draw_pair(panel, pair(75_000, aversion).simulate(1, AlmgrenChriss), ":", ", Almgren-Chriss")
        panel.set(title=f"BNP/GLE liquidation, γ = {name}", ylim=(-10, 105))


def draw_arbitrages(panels):
    for colour, reversion in zip(COLOURS, (0, 3, 10), strict=True):
        run = cdu1(0, reversion).simulate(1)
        panels[0].plot(run.times, run.inventory[0], color=colour, label=f"R = {reversion}")
    panels[0].set(title="CDU1 arbitrage", ylabel="contracts")
    draw_pair(panels[1], pair().simulate(1), "-", "")
    panels[1].set(title="BNP/GLE arbitrage, γ = 2e-3")


def draw_pair(panel, run, style, suffix):
    for colour, name, shares in zip(COLOURS, ("BNP", "GLE"), run.inventory[0].T, strict=False):
        panel.plot(run.times, shares / 1000, style, color=colour, label=name + suffix)
    panel.set(ylabel="thousand shares")


def draw_inventories(name, draw, count):
    figure = Figure(figsize=(11, 3.2), layout="constrained")
    draw(panels := figure.subplots(1, count))
    for panel in panels:
        panel.set(xlabel="share of the day", xlim=(0, 1))
        panel.legend(fontsize="small", frameon=False)
    save(figure, name)


def draw_profits(profits):
    figure = Figure(figsize=(11, 5), layout="constrained")
    shown = {name: profit for name, profit in profits.items() if "4e-3" not in name}
    for panel, (name, profit) in zip(figure.subplots(2, 2).flat, shown.items(), strict=True):
        panel.hist(profit / 1000, bins=80, color=COLOURS[0])
        panel.axvline(profit.mean() / 1000, color=COLOURS[1], label="mean")
        currency = "dollars" if "CDU1" in name else "euros"
        panel.set(title=name, xlabel=f"profit, thousand {currency}", ylabel="paths")
        panel.legend(frameon=False)
    save(figure, "profits")


def save(figure, name):
    for panel in figure.axes:
        panel.spines[["top", "right"]].set_visible(False)
    figure.savefig(IMAGES / f"paper-{name}.png", dpi=80)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=100_000)
    with threadpool_limits(1):
        draw_profits(table(parser.parse_args().paths))
        draw_inventories("liquidation", draw_liquidations, 3)
        draw_inventories("arbitrage", draw_arbitrages, 2)
