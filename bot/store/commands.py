"""Steering a run through its row in the database."""

from datetime import UTC, datetime

import sqlalchemy as sa

from bot.engine.state.run import HELD
from bot.errors import InputError
from bot.store.lease import Lease, live_holder
from bot.store.runs import Run, checkpoint_time, count_unsettled, locked, pending_rows
from bot.store.schema import UNSETTLED, events, orders, runs
from bot.text import counted


def leave_command(connection: sa.Connection, row: Run, command: str) -> str:
    """Leaves the command for the trader, and says what will come of it."""
    row = locked(connection, row.id)
    if row.ended_at and command == "cancel" and (count := _abandon_orders(connection, row)):
        return f"Gave up on {counted(count, 'unknown order')}: check the exchange yourself."
    if row.ended_at:
        raise InputError(f"{row.name!r} has already ended, {row.state}: nothing to {command}")
    if row.command == "cancel" and command != "cancel":
        raise InputError(
            f"{row.name!r} is being cancelled; `unwinder run --continue` trades the rest"
        )
    if command == "resume" and row.state not in HELD and not _may_pause(connection, row):
        return f"{row.name!r} is neither paused nor halted. If it is stopped, `unwinder run` it."
    trader = live_holder(connection, row.id)
    if command == "cancel" and not trader and not count_unsettled(connection, row.id):
        _cancel_outright(connection, row)
        return "Cancelled."
    connection.execute(runs.update().where(runs.c.id == row.id).values(command=command))
    if trader:
        return f"Asked process {trader.pid} on {trader.host} to {command}, within a tick."
    unsettled = " Orders may be open or unknown until then." if command == "cancel" else ""
    return f"No bot is trading this run; the next `unwinder run` will {command}.{unsettled}"


def _may_pause(connection: sa.Connection, row: Run) -> bool:
    """A pause has been asked for, and no trader has obeyed it yet."""
    pending = pending_rows(connection, row)
    return row.command == "pause" or any(each.details["after_pause"] for each in pending)


def _abandon_orders(connection: sa.Connection, row: Run) -> int:
    """For those that the exchange will never settle, which would block another attempt for good."""
    if not count_unsettled(connection, row.id):
        return 0
    Lease(connection, row.id).release(connection)
    unsettled = orders.update().where(orders.c.run_id == row.id, orders.c.state.in_(UNSETTLED))
    given_up = {"state": "abandoned", "reason": "given up by the user", "closed_at": row.ended_at}
    return connection.execute(unsettled.values(given_up)).rowcount


def _cancel_outright(connection: sa.Connection, row: Run) -> None:
    Lease(connection, row.id).release(connection)  # so that a frozen trader cannot wake and write
    time = checkpoint_time(row)
    reason = "at the user's request, while no bot was trading it"
    ended = {"state": "cancelled", "reason": reason, "ended_at": time, "command": None}
    update = runs.update().where(runs.c.id == row.id)
    connection.execute(update.values(updated_at=datetime.now(UTC), **ended))
    last = sa.select(sa.func.max(events.c.number))
    number = connection.scalar(last.where(events.c.run_id == row.id)) or 0
    event = events.insert().values(run_id=row.id, number=number + 1, time=time)
    connection.execute(event.values(level="warning", kind="ended", message=f"Cancelled: {reason}"))
