"""Fitting the model to a window of closing prices."""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from strategies.estimation.classical import classical
from strategies.estimation.fit import Fit as Fit
from strategies.estimation.guarded import guarded
from strategies.estimation.noise import robust_covariance
from strategies.estimation.window import NotEnoughData as NotEnoughData
from strategies.estimation.window import Window

_METHODS = ("guarded", "johansen", "ols")


def estimate(method: str, closes: ArrayLike, step: float, recent: int | None = None) -> Fit:
    """Fit by `guarded`, `johansen` or `ols`.

    `closes` has a column for each asset and a row every `step` days, with NaN where a bar is
    missing. With `recent`, the covariance is that of so many of the last rows. Raises
    `NotEnoughData` if not even a covariance can be had.
    """
    if method not in _METHODS:
        raise ValueError(f"there is no estimator named {method!r}; use {', '.join(_METHODS)}")
    window = Window(closes, step)
    fit = guarded(window) if method == "guarded" else classical(window, method)
    if recent and recent < window.levels.shape[1]:
        with suppress(NotEnoughData):
            return _with_risk_of(Window(np.asarray(closes)[-recent:], step), fit)
    return fit


def _with_risk_of(window: Window, fit: Fit) -> Fit:
    """An asset that has not moved in this window keeps the variance that it had."""
    robust = fit.estimator == "guarded"
    covariance = robust_covariance(window)[1] if robust else window.covariance(window.moves)
    kept = np.diag(fit.model.covariance.diagonal() * ~window.moving)
    return fit.with_covariance(covariance + kept)
