"""The built-in strategies. Each also takes a tick with one row of inventory for every path."""

from typing import Any

import numpy as np

from strategies.arrays import Array
from strategies.guard import GuardedModel
from strategies.model import OUModel
from strategies.outlook import Outlook, Remaining, outlook_for
from strategies.policy import Policy, Problem, Tick
from strategies.programme import best_trade, is_feasible_and_free

_OUTLOOKS_KEPT = 8  # for one model: one for each set of broken spreads


class Twap(Policy):
    description = "Trades each asset at an even pace"
    needs_model = False

    def trade(self, tick: Tick) -> Array:
        return share_of_inventory(tick, even_share(tick))


class Acou(Policy):
    description = "Almgren-Chriss that also uses mean reversion and cointegration"

    def __init__(self, problem: Problem, options: Any = None) -> None:
        super().__init__(problem, options)
        self._setting: tuple[OUModel | None, float, bytes] | None = None
        self._outlooks: dict[tuple[int, ...], Outlook] = {}

    def trade(self, tick: Tick) -> Array:
        trade, tails = self._scheduled(tick), self.problem.tails
        if tails is None:
            return trade
        is_tail = np.abs(tick.inventory + trade) < tails
        if np.count_nonzero(is_tail):
            return np.where(is_tail, share_of_inventory(tick, 1), trade)
        return trade

    def _scheduled(self, tick: Tick) -> Array:
        remaining = Remaining.of(tick.time_to_go, tick.length)
        if remaining.ticks == 1 and self.problem.terminal_penalty is None:
            return share_of_inventory(tick, 1)
        if not isinstance(tick.model, GuardedModel):
            return self._optimal(tick, remaining, ())
        broken = tick.model.broken(tick.prices)
        if not broken.any():
            return self._optimal(tick, remaining, ())
        trade = np.zeros_like(tick.inventory)
        for pattern in np.unique(np.atleast_2d(broken), axis=0):
            optimal = self._optimal(tick, remaining, tuple(np.flatnonzero(pattern).tolist()))
            np.copyto(trade, optimal, where=(broken == pattern).all(axis=-1, keepdims=True))
        return trade

    def _believed(self, model: OUModel, broken: tuple[int, ...]) -> OUModel:
        if broken and isinstance(model, GuardedModel):
            return model.without_spreads(broken)
        return model

    def _optimal(self, tick: Tick, remaining: Remaining, broken: tuple[int, ...]) -> Array:
        outlook = self._outlook(tick, broken)
        ideal = outlook.ideal(tick.inventory, tick.prices, remaining)
        limits = tick.inventory, tick.lower, tick.upper, tick.crossing_cost
        if ideal.shape == tick.inventory.shape:
            return _within_limits(outlook, remaining, ideal, *limits)
        trade = np.zeros_like(tick.inventory)
        if ideal.size:
            of_traded = (values[..., tick.tradable] for values in limits)
            trade[..., tick.tradable] = _within_limits(outlook, remaining, ideal, *of_traded)
        return trade

    def _outlook(self, tick: Tick, broken: tuple[int, ...]) -> Outlook:
        setting = tick.model, tick.length, tick.tradable.tobytes()
        if setting != self._setting or len(self._outlooks) > _OUTLOOKS_KEPT:
            self._setting, self._outlooks = setting, {}
        if broken not in self._outlooks:
            model = self._believed(tick.model or _riskless(len(tick.tradable)), broken)
            self._outlooks[broken] = outlook_for(self.problem, model, tick.length, tick.tradable)
        return self._outlooks[broken]


class AlmgrenChriss(Acou):
    description = "Weighs market impact against the basket's risk, taking prices as random walks"

    def _believed(self, model: OUModel, broken: tuple[int, ...]) -> OUModel:
        return model.without_reversion() if model.reverts else model


def _within_limits(outlook: Outlook, remaining: Remaining, ideal: Array, *limits: Array) -> Array:
    if is_feasible_and_free(ideal, *limits):
        return ideal
    return best_trade(outlook.curvature(remaining), ideal, *limits)


def even_share(tick: Tick) -> float:
    ticks, last = Remaining.of(tick.time_to_go, tick.length)
    return 1 / max(ticks - 1 + last, 1)


def share_of_inventory(tick: Tick, share: float | Array) -> Array:
    wanted = np.minimum(np.maximum(-share * tick.inventory, tick.lower), tick.upper)
    return np.where(tick.tradable, wanted, 0.0)


def _riskless(size: int) -> OUModel:
    return OUModel(np.zeros((size, size)), np.zeros(size), np.zeros((size, size)))
