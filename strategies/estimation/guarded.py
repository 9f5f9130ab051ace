"""The default estimator: it uses mean reversion only as far as the evidence supports.

It is Johansen's regression, with a defence against each thing that makes a random walk look as if
it reverted. docs/model.md lists them.
"""

import math

import numpy as np

from strategies.arrays import Array, Mask
from strategies.estimation.fit import Fit, Spread, guarded_model, half_life, leading_weight
from strategies.estimation.noise import calmness, robust_covariance
from strategies.estimation.regression import Regression, whitener
from strategies.estimation.thresholds import by_chance, chi_squared_threshold
from strategies.estimation.window import Window
from strategies.guard import BREAKING_POINT
from strategies.model import OUModel

_STEPS_PER_ASSET = 10
_FALLBACK = "so prices are taken as random walks, as in Almgren-Chriss."


def guarded(window: Window) -> Fit:
    covariance, conditioned = robust_covariance(window)
    # A close that repeats the one before may be stale, and its catching up is no reversion.
    usable = window.seen[:, 2:] & (window.moves[:, :-2] != 0)
    assets, steps = window.common(usable, _STEPS_PER_ASSET)
    if not assets.any():
        note = f"The window has too few fresh prices to test this many assets, {_FALLBACK}"
        return _random_walks(window, conditioned, note + window.remarks(assets))
    regression = _regress(window, assets, steps, covariance)
    spreads, loadings = _examine(regression, window, assets)
    if not loadings:
        note = f"No combination of prices can be trusted to revert, {_FALLBACK}"
        return _random_walks(window, conditioned, note + window.remarks(assets), spreads)
    rank = len(loadings)
    mean = _resting_prices(spreads[:rank], window.last, conditioned)
    model = guarded_model(spreads, np.array(loadings), mean, conditioned)
    note = (
        f"{rank} of {len(regression.weights)} possible combinations revert{'s' * (rank == 1)} "
        f"beyond chance. One is set aside while over {BREAKING_POINT:g} deviations from its mean."
    )
    return Fit(model, "guarded", rank, regression.count, note + window.remarks(assets), spreads)


def _random_walks(
    window: Window, covariance: Array, note: str, spreads: tuple[Spread, ...] = ()
) -> Fit:
    model = OUModel(np.zeros_like(covariance), window.last, covariance)
    return Fit(model, "guarded", 0, int(window.counts.max()), note, spreads)


def _regress(window: Window, assets: Mask, steps: Mask, covariance: Array) -> Regression:
    """Each move on the level two bars before its end, which shares no bid-ask bounce with it."""
    moves, levels = window.moves[assets], window.levels[assets, 1:-2]
    emphasis = calmness(moves, window.seen[assets].min(axis=0), covariance[assets][:, assets])[2:]
    if steps.all():
        return Regression(moves[:, 2:], levels, emphasis)
    return Regression(moves[:, 2:].compress(steps, 1), levels.compress(steps, 1), emphasis[steps])


def _examine(
    regression: Regression, window: Window, assets: Mask
) -> tuple[tuple[Spread, ...], list[Array]]:
    """Test spreads in turn until one fails. Those in use come first, and have loadings."""
    spreads, loadings = [], []
    for place, statistic in enumerate(regression.robust_statistics().tolist()):
        walks = len(regression.weights) - place
        threshold = by_chance("95%" if place else "99%", walks)
        weights, loading = np.zeros((2, len(assets)))
        weights[assets] = regression.weights[place]
        pull = -float(regression.weights[place] @ regression.responses[place])
        centre = float(weights[assets] @ regression.centre)
        objection = _objection(statistic, threshold, pull, float(weights @ window.last) - centre)
        rate, lead = _rate(pull, window.step), leading_weight(weights, window.last)
        if not objection:
            trust = 1 - by_chance("mean", walks) / statistic
            loading[assets] = -trust * rate / pull * _credible_response(regression, place)
            loadings.append(loading * lead)
            rate *= trust
        spread = Spread(
            weights=tuple((weights / lead).tolist()),
            half_life=half_life(rate),
            mean=centre / lead,
            deviation=1 / abs(lead),
            used=not objection,
            reason=objection or f"it scores {statistic:.1f}, and chance explains {threshold:.1f}",
            statistic=statistic,
            threshold=threshold,
        )
        spreads.append(spread)
        if statistic <= threshold:
            break
    return tuple(sorted(spreads, key=lambda spread: not spread.used)), loadings


def _objection(statistic: float, threshold: float, pull: float, deviations: float) -> str:
    if statistic <= threshold:
        return f"it scores {statistic:.1f}, and random walks can reach {threshold:.1f} by chance"
    if pull <= 0:
        return "it predicts other prices but does not itself return to a mean"
    if abs(deviations) > BREAKING_POINT:
        return f"it is now {abs(deviations):.0f} deviations from its mean, and may have broken"
    return ""


def _rate(pull: float, step: float) -> float:
    """A spread that keeps `φ` of itself over a bar loses `pull = φ (1 − φ)` in the second bar."""
    return -math.log((1 + math.sqrt(max(1 - 4 * pull, 0))) / 2) / step


def _credible_response(regression: Regression, place: int) -> Array:
    """How prices move after a unit of the spread.

    The part along `Σβ` is the spread's own return to its mean. The rest forecasts the market, and
    is mostly noise: it is kept only if significant, and then shrunk as James and Stein do.
    """
    weights, response = regression.weights[place], regression.responses[place]
    along = regression.covariance @ weights
    own: Array = along * (weights @ response) / (weights @ along)
    freedom = len(regression.weights) - 1
    rest = whitener(regression.covariance) @ (response - own)
    evidence = regression.count * float(np.sum(rest**2))
    if not freedom or evidence <= chi_squared_threshold(freedom):
        return own
    shrunk: Array = own + (1 - freedom / evidence) * (response - own)
    return shrunk


def _resting_prices(spreads: tuple[Spread, ...], last: Array, covariance: Array) -> Array:
    """The likeliest prices, near the latest, at which every spread is at its mean."""
    weights = np.array([np.divide(spread.weights, spread.deviation) for spread in spreads])
    gaps = np.array([spread.mean / spread.deviation for spread in spreads]) - weights @ last
    multipliers = np.linalg.solve(weights @ covariance @ weights.T, gaps)
    resting: Array = last + covariance @ weights.T @ multipliers
    return resting
