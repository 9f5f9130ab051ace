"""What a strategy is given, and what it must answer. Time is in days."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict

from strategies.arrays import Array, Mask, amount, semidefinite, vector
from strategies.model import OUModel
from strategies.volume import Volume


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """What stays fixed through a run."""

    inventory: Array  #: `q₀`, holdings less target: positive is to be sold
    impact: Array  #: `η`: trading `Δq` in a time `Δt` costs `Δqᵀ η Δq / Δt`
    risk_aversion: float  #: `γ`, in 1 / quote currency
    horizon: float
    terminal_penalty: Array | None  #: `Γ`, net of permanent impact; `None` must end flat
    tails: Array | None  #: for each asset, a remainder that is not worth spreading out

    def __init__(
        self,
        inventory: ArrayLike,
        impact: ArrayLike,
        risk_aversion: float,
        horizon: float,
        terminal_penalty: ArrayLike | None = None,
        tails: ArrayLike | None = None,
    ) -> None:
        inventory = vector("inventory", inventory)
        if terminal_penalty is not None:
            terminal_penalty = semidefinite("terminal_penalty", terminal_penalty, len(inventory))
        vars(self).update(
            inventory=inventory,
            impact=semidefinite("impact", impact, len(inventory)),
            risk_aversion=amount("risk_aversion", risk_aversion),
            horizon=amount("horizon", horizon, positive=True),
            terminal_penalty=terminal_penalty,
            tails=None if tails is None else vector("tails", tails, len(inventory)),
        )


@dataclass(frozen=True, eq=False, init=False)
class Tick:
    """One moment of decision. Left out, trades are unbounded and free, and all assets tradable."""

    model: OUModel | None
    inventory: Array  #: `q`, holdings less target
    prices: Array  #: mids, less our own permanent impact
    time_to_go: float  #: this tick included; at most `length` in the last tick and after it
    length: float
    lower: Array  #: the most that may be sold in this tick, as a negative number or zero
    upper: Array  #: the most that may be bought
    crossing_cost: Array  #: fee and half spread for one unit, in quote currency
    tradable: Mask  #: false for an asset that is only watched, or frozen for good
    volume: Volume | None  #: the market's, for a policy that `needs_volume`

    def __init__(
        self,
        model: OUModel | None,
        inventory: ArrayLike,
        prices: ArrayLike,
        time_to_go: float,
        length: float,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        crossing_cost: ArrayLike = 0.0,
        tradable: ArrayLike = True,
        volume: Volume | None = None,
    ) -> None:
        inventory = np.asarray(inventory, np.float64)
        size = inventory.shape[-1]
        vars(self).update(
            model=model,
            inventory=inventory,
            prices=_per_asset("prices", prices, size),
            time_to_go=float(time_to_go),
            length=amount("length", length, positive=True),
            lower=_per_asset("lower", lower, size),
            upper=_per_asset("upper", upper, size),
            crossing_cost=_per_asset("crossing_cost", crossing_cost, size),
            tradable=_per_asset("tradable", tradable, size, np.bool_),
            volume=volume,
        )


class Policy(ABC):
    """A strategy: it turns each tick into a trade."""

    class Options(BaseModel):
        """The keys of `[strategy.options]`. Subclass it to declare some."""

        model_config = ConfigDict(extra="forbid", frozen=True)

    #: A line for `unwinder plugins`.
    description: ClassVar[str] = ""
    #: Whether `Tick.model` is used. If not, a run can start without any price history.
    needs_model: ClassVar[bool] = True
    #: Whether `Tick.volume` is used. Then each candle is read as soon as it has closed.
    needs_volume: ClassVar[bool] = False

    def __init__(self, problem: Problem, options: Any = None) -> None:
        self.problem = problem
        self.options: Any = self.Options() if options is None else options

    @abstractmethod
    def trade(self, tick: Tick) -> Array:
        """This tick's `Δq` for each asset, within the tick's bounds. A sale is negative.

        It must depend on the problem, the options and the tick alone, and never on earlier
        calls: a run that is resumed has to send the same orders.
        """


def _per_asset(name: str, value: ArrayLike, size: int, kind: type = np.float64) -> Any:
    array: Any = np.asarray(value, kind)
    if not array.ndim:
        return np.full(size, array)
    if array.shape[-1] != size:
        raise ValueError(f"{name} must have one entry for each of the {size} assets")
    return array
