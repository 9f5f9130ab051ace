"""A strategy plugin. It also works uninstalled, as `name = "front_loaded.py"`."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from strategies import Policy, Tick


class FrontLoaded(Policy):
    description = "Trades a multiple of the even pace on whatever is left"
    needs_model = False

    class Options(Policy.Options):
        haste: float = Field(2, ge=1, le=100)

    def trade(self, tick: Tick) -> NDArray[np.float64]:
        share = min(self.options.haste * tick.length / tick.time_to_go, 1)
        return np.clip(-share * tick.inventory, tick.lower, tick.upper)
