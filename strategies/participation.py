"""The strategies that follow the market's volume. Where it is not known, they trade evenly."""

from typing import Annotated

import numpy as np
from pydantic import Field

from strategies.arrays import Array
from strategies.policies import even_share, share_of_inventory
from strategies.policy import Policy, Tick


class Vwap(Policy):
    description = "Trades each asset in step with its usual volume at that time of day"
    needs_model, needs_volume = False, True

    def trade(self, tick: Tick) -> Array:
        if not tick.volume or even_share(tick) == 1:
            return share_of_inventory(tick, even_share(tick))
        now = tick.volume.usual(tick.time_to_go, tick.length)
        to_go = tick.volume.usual(tick.time_to_go, tick.time_to_go)
        return _or_evenly(tick, _ratio(now, to_go))


class Pov(Policy):
    description = "Trades a share of each asset's actual volume"
    needs_model, needs_volume = False, True

    class Options(Policy.Options):
        #: Left out, it is the share that ends at the deadline if the volume is as usual.
        share: Annotated[float, Field(gt=0, le=1)] | None = None

    def trade(self, tick: Tick) -> Array:
        share = self.options.share
        if not tick.volume or (even_share(tick) == 1 and not share):
            return share_of_inventory(tick, even_share(tick))
        volume, left, horizon = tick.volume, np.abs(tick.inventory), self.problem.horizon
        if not share:
            at_first = _ratio(np.abs(self.problem.inventory), volume.usual(horizon, horizon))
            share = np.fmax(at_first, _ratio(left, volume.usual(tick.time_to_go, tick.time_to_go)))
        return _or_evenly(tick, _ratio(share * volume.actual(tick.time_to_go, tick.length), left))


def _ratio(part: Array, whole: Array) -> Array:
    return part / np.where(whole > 0, whole, np.nan)


def _or_evenly(tick: Tick, shares: Array) -> Array:
    return share_of_inventory(tick, np.where(np.isnan(shares), even_share(tick), shares.clip(0, 1)))
