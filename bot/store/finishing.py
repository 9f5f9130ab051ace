"""`unwinder finish`: asking the trader, through the database, to trade the rest soon."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import sqlalchemy as sa

from bot.config.values import base_of, parse_symbol
from bot.engine.ending import Ending
from bot.engine.finishing import USUAL_TICKS
from bot.engine.state import Leg, RunState
from bot.engine.state.amendment import Amendment
from bot.engine.state.run import HELD
from bot.errors import InputError
from bot.store.amendments import as_amended, record, require_steerable, time_in, who_acts
from bot.store.runs import Run, locked
from bot.store.schema import runs
from bot.text import plain, span

UNIT_CHANGED = "is left alone: its unit has changed, so its amount no longer means what it did"


def preview_finish(
    connection: sa.Connection,
    row: Run,
    symbols: Sequence[str] = (),
    within: timedelta | None = None,
    now: datetime | None = None,
) -> list[str]:
    """What `leave_finish` would do, in words."""
    return _finish(connection, row, symbols, within, now or time_in(row)).changes


def leave_finish(
    connection: sa.Connection,
    row: Run,
    symbols: Sequence[str] = (),
    within: timedelta | None = None,
    now: datetime | None = None,
) -> str:
    """Of every leg unless some are named, and within five ticks by default."""
    row = locked(connection, row.id)
    now = now or time_in(row)
    amendment = _finish(connection, row, symbols, within, now)
    record(connection, row.id, amendment, now)
    if amendment.after_pause:  # a trader obeys commands last, and would undo the finish
        connection.execute(runs.update().where(runs.c.id == row.id).values(command=None))
    return f"Asked to finish: {'; '.join(amendment.changes)}. {who_acts(connection, row)}"


def _finish(
    connection: sa.Connection,
    row: Run,
    symbols: Sequence[str],
    within: timedelta | None,
    now: datetime,
) -> Amendment:
    require_steerable(connection, row, "finish")
    if row.state == "waiting":
        raise InputError(
            f"{row.name!r} is waiting for its start. To trade now, `unwinder cancel` it, "
            "remove schedule.start, and `unwinder run --continue`"
        )
    run, config = as_amended(connection, row, now)
    within = within or USUAL_TICKS * run.schedule.tick
    named = [_leg_named(run, name) for name in symbols] or run.legs
    legs = [leg for leg in named if leg.is_open or leg.awaits_return(now)]
    spared = [f"{leg.symbol} {UNIT_CHANGED}" for leg in named if leg.unit_changed]
    if not legs:
        raise InputError("; ".join(["there is nothing left to finish", *spared]))
    others = any(leg.is_open and leg not in legs for leg in run.legs)
    if others and now >= Ending(run, config.limits).cutoff:
        raise InputError("the run's time is up: finish every asset, or `amend` the deadline")
    is_late = not others and now >= run.schedule.deadline
    after_pause = row.command == "pause"
    held = {"pause": "paused", "resume": "running"}.get(row.command, run.state)
    changes = [f"{', '.join(map(rest_of, legs))} within {span(within)}", *spared]
    return Amendment(
        "finish",
        changes + _in_a_hold(held, others),
        symbols=[leg.symbol for leg in legs],
        deadline=now + within + run.schedule.tick if is_late else None,
        within=within,
        after_pause=after_pause,
    )


def _leg_named(run: RunState, name: str) -> Leg:
    """By its symbol, however it is spelt, or by its coin."""
    spellings = {name.strip().upper()}
    try:
        spellings.add(parse_symbol(name))
    except ValueError:
        spellings.add(name)
    for leg in run.legs:
        if spellings & {leg.symbol, leg.symbol.partition(":")[0], base_of(leg.symbol)}:
            return leg
    raise InputError(f"--asset: the run has no {name!r}; it has {', '.join(run.by_symbol)}")


def rest_of(leg: Leg) -> str:
    if not (left := leg.workable):
        return f"trade no more {leg.market.base}"
    return f"{'sell' if left > 0 else 'buy'} {plain(abs(left))} {leg.market.base}"


def _in_a_hold(state: str, others: bool) -> list[str]:
    if state not in HELD:
        return []
    rest = f", and the other legs stay {state} until `unwinder resume`" if others else ""
    return [f"the run is {state}, but this goes ahead{rest}"]
