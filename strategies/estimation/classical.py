"""The paper's estimators: least squares through VAR(1), and Johansen's trace test.

Both believe what they see. Least squares finds reversion in any random walk.
"""

import numpy as np

from strategies.arrays import Array, Mask, diagonal_units
from strategies.estimation.fit import Fit, Spread, half_life, leading_weight
from strategies.estimation.regression import Regression
from strategies.estimation.thresholds import trace_threshold
from strategies.estimation.window import Window
from strategies.flow import flow, symmetric
from strategies.model import OUModel

_STEPS_PER_ASSET = 2
_LEAST_PERSISTENCE = 0.05  # of a spread over one bar; anything faster cannot be measured


def classical(window: Window, method: str) -> Fit:
    assets, steps = window.common(window.seen, _STEPS_PER_ASSET)
    covariance = window.covariance(window.moves)
    if not assets.any():
        note = "Too few steps, or too many assets, for a regression: prices are random walks."
        model = OUModel(np.zeros_like(covariance), window.last, covariance)
        return Fit(model, method, 0, int(window.counts.max()), note + window.remarks(assets))
    moves, levels = window.moves * assets[:, None], window.levels[:, :-1] * assets[:, None]
    regression = Regression(moves[:, steps], levels[:, steps])
    spreads = _spreads(regression, window, tested=method == "johansen")
    rank = sum(spread.used for spread in spreads)
    note = (
        f"The trace test at the 5% level found {rank} of {len(spreads)} possible combinations."
        if method == "johansen"
        else "Least squares tests no combination, and finds reversion even in random walks."
    )
    model = _model(regression, rank, window, assets, covariance)
    return Fit(model, method, rank, regression.count, note + window.remarks(assets), spreads)


def _spreads(regression: Regression, window: Window, tested: bool) -> tuple[Spread, ...]:
    """With the test, they end at the first one that fails."""
    traces = -regression.count * np.cumsum(np.log1p(-regression.explained)[::-1])[::-1]
    spreads = []
    for place, weights in enumerate(regression.weights):
        trace, threshold = float(traces[place]), trace_threshold(len(traces) - place)
        used = not tested or trace > threshold
        verdict = f"its trace statistic is {trace:.2f}, and {threshold:.2f} is needed"
        persistence = max(1 + weights @ regression.responses[place], _LEAST_PERSISTENCE)
        lead = leading_weight(weights, window.last)
        spread = Spread(
            weights=tuple((weights / lead).tolist()),
            half_life=half_life(float(-np.log(persistence)) / window.step),
            mean=float(weights @ regression.centre) / lead,
            deviation=1 / abs(lead),
            used=used,
            reason=verdict if tested else "least squares applies no test",
            statistic=trace,
            threshold=threshold if tested else None,
        )
        spreads.append(spread)
    rank = next((place for place, each in enumerate(spreads) if not each.used), len(spreads))
    return tuple(spreads[:rank]) + tuple(spreads[rank : rank + 1])


def _model(
    regression: Regression, rank: int, window: Window, assets: Mask, covariance: Array
) -> OUModel:
    """The continuous model whose steps are the fitted VAR(1). Other assets are independent."""
    if not rank:
        return OUModel(np.zeros_like(covariance), window.last, covariance)
    weights, responses = regression.weights[:rank], regression.responses[:rank].T
    change = weights @ responses
    reversion = -responses @ _log_ratio(change) @ weights / window.step
    # The prices at which the spreads are expected to stay where they are.
    shift = responses @ np.linalg.pinv(change @ change) @ weights @ regression.drift
    mean = np.where(assets, regression.centre - shift, window.last)
    residual = regression.covariance - responses @ responses.T
    residual *= regression.count / (regression.count - rank - 1)
    others = covariance * ~assets * ~assets[:, None]
    return OUModel(reversion, mean, _diffusion(reversion, residual, window.step) + others)


def _log_ratio(change: Array) -> Array:
    """`log(I + M) M⁻¹`, with each eigenvalue of `I + M` kept where it has a real logarithm."""
    values, axes = np.linalg.eig(change)
    measurable = 1 + values.real > _LEAST_PERSISTENCE
    logarithms = np.log(np.where(measurable, 1 + values, _LEAST_PERSISTENCE))
    ratios = np.divide(logarithms, values, out=np.ones_like(values), where=np.abs(values) > 1e-8)
    ratio: Array = (axes * ratios @ np.linalg.pinv(axes)).real
    return ratio


def _diffusion(reversion: Array, residual: Array, step: float) -> Array:
    """The `Σ` that gives this residual over one step, by fixed-point iteration."""
    units = diagonal_units(residual)[:, None]
    drift, target = -(reversion / units * units.T).T, residual / units / units.T
    zero, covariance = np.zeros_like(target), np.zeros_like(target)
    # Undoing half a step of decay inverts the integral to second order.
    undo = flow(-drift, zero, zero, step / 2).Phi
    for _ in range(3):
        missing = target - flow(drift, zero, covariance, step).H
        covariance = covariance + undo.T @ missing @ undo / step
    variances, axes = np.linalg.eigh(symmetric(covariance))
    root = axes * np.sqrt(np.maximum(variances, 0)) * units * (residual.diagonal() > 0)[:, None]
    diffusion: Array = root @ root.T
    return diffusion
