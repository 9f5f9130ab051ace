"""What the test statistics reach by chance, on `k` random walks.

The largest `n λ` behaves as the top eigenvalue of a Wishart matrix: it grows as `(1 + √2)² k`, and
fluctuates on the scale of `k^⅓`. The two other constants of each curve are fitted to simulated
random walks, by `python benchmarks/estimator.py thresholds --runs 1000`.
"""

import math

EDGE = (1 + math.sqrt(2)) ** 2

#: For each curve, the factor of `k^⅓` and the constant.
CURVES = {"mean": (-3.0, 0.2), "95%": (3.7, -1.4), "99%": (6.6, -0.8)}

# The 95% points of the trace statistic with an unrestricted constant, which the paper uses
# (MacKinnon, Haug and Michelis).
_TRACE = (3.841, 15.49, 29.80, 47.85, 69.82, 95.75, 125.6, 159.5, 197.4, 239.2, 285.1, 335.0)


def by_chance(curve: str, walks: int) -> float:
    """The mean, or a quantile, of the largest `n λ`."""
    factor, constant = CURVES[curve]
    return EDGE * walks + factor * math.cbrt(walks) + constant


def trace_threshold(walks: int) -> float:
    """Beyond the table, the statistic's leading term `2k²` and the table's last slope."""
    return _TRACE[walks - 1] if walks <= len(_TRACE) else 2 * walks**2 + 3.9 * walks + 0.2


def chi_squared_threshold(freedom: int) -> float:
    """The 99.9% point, by Wilson and Hilferty's approximation."""
    variance = 2 / (9 * freedom)
    return freedom * (1 - variance + 3.09 * math.sqrt(variance)) ** 3
