"""Fitting the model to a window of closing prices."""

from numpy.typing import ArrayLike

from strategies.estimation.classical import classical
from strategies.estimation.fit import Fit as Fit
from strategies.estimation.guarded import guarded
from strategies.estimation.window import NotEnoughData as NotEnoughData
from strategies.estimation.window import Window

_METHODS = ("guarded", "johansen", "ols")


def estimate(method: str, closes: ArrayLike, step: float) -> Fit:
    """Fit by `guarded`, `johansen` or `ols`.

    `closes` has a column for each asset and a row every `step` days, with NaN where a bar is
    missing. Raises `NotEnoughData` if not even a covariance can be had.
    """
    if method not in _METHODS:
        raise ValueError(f"there is no estimator named {method!r}; use {', '.join(_METHODS)}")
    window = Window(closes, step)
    return guarded(window) if method == "guarded" else classical(window, method)
