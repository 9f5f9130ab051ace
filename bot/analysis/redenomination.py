"""Keeping prices in a new unit, after a split or a redenomination, out of a run's figures."""

import math

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from bot.engine.observe.units import LEAST_JUMP, REMEMBERED_FOR
from bot.store import schema
from bot.store.blockers import read_blockers
from bot.store.runs import Run

CODE = "unit_changed"


def unit_changes(connection: sa.Connection, run: Run) -> dict[str, float]:
    """By symbol, the Unix time at which the trader noticed. An outage can hide the blocker."""
    event = schema.events.c
    told = sa.select(event.symbol, event.time).where(event.run_id == run.id, event.kind == CODE)
    blockers = read_blockers(connection, run).items()
    found = [(symbol, held["since"]) for symbol, held in blockers if held["code"] == CODE]
    found += [(row.symbol, row.time) for row in connection.execute(told)]
    return {symbol: time.timestamp() for symbol, time in sorted(found, reverse=True) if symbol}


def in_new_unit(
    times: NDArray[np.float64], mids: NDArray[np.float64], arrival: float, noticed: float
) -> NDArray[np.bool_]:
    """Which ticks. The price can jump a while before the balance does, and the trader notices."""
    quoted = ~np.isnan(mids) & (times < noticed)
    jumps = np.abs(np.diff(np.log([arrival, *mids[quoted]])))
    jumps[times[quoted] < noticed - REMEMBERED_FOR.total_seconds()] = 0
    jumped = jumps.max(initial=0) >= math.log(LEAST_JUMP)
    return np.asarray(times >= (times[quoted][jumps.argmax()] if jumped else noticed))
