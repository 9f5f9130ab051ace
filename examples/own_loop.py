"""Sell two cointegrated stocks over a day, using `strategies` alone in a loop of your own."""

import numpy as np

from strategies import Acou, OUModel, Problem, Tick, estimate

BARS = 102  # five-minute bars in a trading day; time is in days
WINDOW = 20 * BARS

# Stands in for your price feed: twenty days of history, and then today.
market = OUModel([[0.33, 3.95], [-2.52, 10.23]], [54.23, 27.45], [[0.47, 0.2], [0.2, 0.14]])
closes = market.simulate(market.mean, 1 / BARS, WINDOW + BARS, np.random.default_rng(1))

held = np.array([75_000.0, 75_000.0])
impact = np.diag([4e-7, 2e-7])
policy = Acou(Problem(inventory=held, impact=impact, risk_aversion=5e-6, horizon=1))
mark, cash = held @ closes[WINDOW], 0.0

for bar in range(BARS):
    history = closes[bar : WINDOW + bar + 1]
    if bar % 12 == 0:
        fit = estimate("guarded", history, step=1 / BARS)
    tick = Tick(fit.model, held, history[-1], 1 - bar / BARS, 1 / BARS, lower=-held, upper=0)
    trade = policy.trade(tick)  # negative: send these as sell orders, and book what fills
    held = held + trade
    cash -= trade @ history[-1] + trade @ impact @ trade * BARS

print(*fit.describe(["BNP", "GLE"]), sep="\n")
print(f"Left: {held.tolist()}. Shortfall: {1e4 * (1 - cash / mark):.1f} bp")
