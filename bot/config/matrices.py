"""The checks on the strategy's matrices: their shape, symmetry and definiteness."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from bot.config.sections import StrategySection


def matrices_fit(strategy: StrategySection, size: int, has_wallet: bool) -> Iterator[str]:
    model = strategy.model
    matrices: dict[str, tuple[Any, Callable[[Any], str | None] | None]] = {
        "impact": (strategy.impact, _not_definite),
        "permanent_impact": (strategy.permanent_impact, _not_symmetric),
        "terminal_penalty": (strategy.terminal_penalty, _not_semidefinite),
        "model.covariance": (model and model.covariance, _not_semidefinite),
        "model.reversion": (model and model.reversion, None),
    }
    for key, (rows, flaw_in) in matrices.items():
        if not isinstance(rows, list):
            continue
        if has_wallet:
            yield f"strategy.{key}: a wallet's assets are not known in advance; list them instead"
        elif len(rows) != size or any(len(row) != size for row in rows):
            yield f"strategy.{key}: write {size} rows of {size} numbers, in the order of the assets"
        elif flaw_in and (flaw := flaw_in(np.array(rows))):
            yield f"strategy.{key}: the matrix must be {flaw}; check its entries"


def _not_symmetric(matrix: Any) -> str | None:
    return None if np.allclose(matrix, matrix.T, rtol=1e-9, atol=0) else "symmetric"


def _least_eigenvalue(matrix: Any) -> float:
    """With the diagonal scaled to one, so that the assets' units do not matter."""
    scale = np.sqrt(np.abs(np.diag(matrix)))
    scale[scale == 0] = 1
    return float(np.linalg.eigvalsh(matrix / np.outer(scale, scale))[0])


def _not_semidefinite(matrix: Any) -> str | None:
    sound = _least_eigenvalue(matrix) > -1e-10
    return _not_symmetric(matrix) or (None if sound else "positive semi-definite")


def _not_definite(matrix: Any) -> str | None:
    sound = _least_eigenvalue(matrix) > 1e-10
    return _not_symmetric(matrix) or (None if sound else "positive definite")
