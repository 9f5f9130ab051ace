"""When each leg trades next, or else what it waits for, by its trader's last checkpoint."""

import math
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa

from adapters.lots import minimum
from bot.engine.state.blockers import PACES, ROUTINE, in_words
from bot.engine.state.run import HELD
from bot.store.checkpoint import Checkpoint, StoredLeg
from bot.store.runs import Run
from bot.store.schema import inventory


class NextTrades:
    def __init__(self, connection: sa.Connection, run: Run, trader_alive: bool) -> None:
        checkpoint = Checkpoint.model_validate(run.checkpoint)
        self._run, self._alive, self._progress = run, trader_alive, checkpoint.progress
        self._legs = {leg.symbol: leg for leg in checkpoint.legs}
        self._tick = timedelta(seconds=run.tick_s)
        last = (inventory.c.run_id == run.id) & (inventory.c.tick == self._progress.last_tick)
        wanted = connection.execute(sa.select(inventory.c.symbol, inventory.c.wanted).where(last))
        self._wanted = {symbol: abs(trade) for symbol, trade in wanted}

    def of(self, row: sa.Row[Any]) -> dict[str, Any]:
        """Both are None for a leg that has nothing more to trade."""
        leg, time, wait = self._legs[row.symbol], None, None
        if not self._run.ended_at and _has_work(leg, row):
            time, wait = (None, wait) if (wait := self._hold(leg)) else self._next(leg)
        return {"next_trade_at": time, "waiting_for": wait}

    def _hold(self, leg: StoredLeg) -> str | None:
        if leg.unit_change:
            return "nothing: its unit has changed, so it trades no more"
        if not self._alive:
            return "a trader: `unwinder run` resumes it"
        is_released = leg.finish_tick is not None and leg.symbol in self._progress.released
        if self._run.state in HELD and not is_released:
            return f"`unwinder resume`: the run is {self._run.state}"
        blocker = self._progress.outage or leg.blocker
        if not blocker or blocker.code in {*ROUTINE, *PACES, *HELD}:
            return None
        return f"this to pass: {in_words(blocker.code)}"

    def _next(self, leg: StoredLeg) -> tuple[datetime | None, str | None]:
        run = self._run
        if run.state == "waiting":
            return run.starts_at, "the start"
        time = self._progress.next_tick_at or run.starts_at
        if not (wanted := self._wanted.get(leg.symbol, math.inf)):
            return None, "a price at which its strategy would trade"
        if leg.last_setback != "below_minimum":
            return time, None
        ticks = (float(minimum(leg.market, leg.price)) - abs(leg.backlog)) / wanted
        to_last = max((run.deadline - time) / self._tick - 1, 0)
        later = max(math.ceil(min(ticks - 1 - 1e-6, to_last)), 0) * self._tick
        return time + later, "its slices to add up to the exchange's minimum"


def _has_work(leg: StoredLeg, row: sa.Row[Any]) -> bool:
    return not leg.one_way or row.remaining >= minimum(leg.market, leg.price)
