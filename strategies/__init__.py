"""What to trade: the price model, its estimators, the Riccati solver and the policies.

Arrays in, arrays out, with time in days. Inventory is holdings less target, so a positive one is
to be sold, and a sale is a negative trade.
"""

from strategies.estimation import Fit, NotEnoughData, estimate
from strategies.model import OUModel
from strategies.policies import Acou, AlmgrenChriss, Twap
from strategies.policy import Policy, Problem, Tick
from strategies.riccati import Solution, merton, solve

__all__ = [
    "Acou",
    "AlmgrenChriss",
    "Fit",
    "NotEnoughData",
    "OUModel",
    "Policy",
    "Problem",
    "Solution",
    "Tick",
    "Twap",
    "estimate",
    "merton",
    "solve",
]
