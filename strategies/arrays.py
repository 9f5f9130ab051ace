"""The array types, and the checks that turn what a caller gives into them."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

#: How far a correlation matrix may be from symmetric or semidefinite through rounding alone.
ROUNDING = 1e-9


def vector(name: str, value: ArrayLike, size: int | None = None) -> Array:
    """A read-only copy, with one finite number for each asset."""
    array = _finite(name, value, dimensions=1)
    if array.ndim != 1 or not array.size or size not in (None, array.size):
        count = f" ({size} in all)" if size else ""
        raise ValueError(f"{name} must be a list of one number for each asset{count}")
    return array


def matrix(name: str, value: ArrayLike, size: int) -> Array:
    """A read-only copy, with one row and one column for each asset."""
    array = _finite(name, value, dimensions=2)
    if array.shape != (size, size):
        raise ValueError(
            f"{name} must be a {size} × {size} matrix, with a row and a column for each asset; "
            f"its shape is {array.shape}"
        )
    return array


def semidefinite(name: str, value: ArrayLike, size: int) -> Array:
    """A symmetric positive semidefinite matrix, judged whatever the units of its assets."""
    array = matrix(name, value, size)
    if np.count_nonzero(array) == np.count_nonzero(array.diagonal() > 0):
        return array
    unit = np.sqrt(np.abs(array.diagonal())) + 1e-150
    scaled = array / unit / unit[:, None]
    if np.abs(scaled - scaled.T).max() > ROUNDING:
        raise ValueError(f"{name} must be symmetric")
    scaled.flat[:: size + 1] += ROUNDING
    try:
        np.linalg.cholesky(scaled)
    except np.linalg.LinAlgError:
        raise ValueError(
            f"{name} must be positive semidefinite: no negative number on its diagonal, "
            "and no entry off it that implies a correlation beyond ±1"
        ) from None
    return array


def amount(name: str, value: float, *, positive: bool = False) -> float:
    """A finite number that is not negative."""
    if not math.isfinite(value) or value < 0 or (positive and value == 0):
        least = "above zero" if positive else "of zero or more"
        raise ValueError(f"{name} must be a finite number {least}, not {value}")
    return float(value)


def diagonal_units(square: Array) -> Array:
    """The units in which a semidefinite matrix has ones, or zeros, on its diagonal."""
    return np.where(square.diagonal() > 0, np.sqrt(np.abs(square.diagonal())), 1.0)


def _finite(name: str, value: ArrayLike, dimensions: int) -> Array:
    try:
        array = np.array(value, dtype=np.float64, order="C", ndmin=dimensions)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must hold numbers only, in rows of equal length") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must hold finite numbers only")
    array.flags.writeable = False
    return array
