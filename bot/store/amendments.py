"""The owner's amendments. Each is one row, which a trader takes up at its next step or start."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from pydantic import TypeAdapter

from bot.config.changes import Record
from bot.config.sections import Config
from bot.config.versions import completed, working_config
from bot.engine.amending import apply
from bot.engine.state import RunState
from bot.engine.state.amendment import Amendment
from bot.errors import InputError
from bot.store import rows
from bot.store.lease import live_holder
from bot.store.recovery import recover
from bot.store.runs import Run, checkpoint_time, pending_rows, rows_if_any, rows_of
from bot.store.schema import amendments, legs, runs

_STORED = TypeAdapter(Amendment)
_LATER = (
    amendments.select()
    .where(amendments.c.run_id == sa.bindparam("run"), amendments.c.number > sa.bindparam("known"))
    .order_by(amendments.c.number)
)


@dataclass(frozen=True)
class Versions:
    """The records of a run's config."""

    of_attempt: list[Record]  # from its start to the one in force
    earlier: list[Record]  # those that the owner has amended away, also in attempts it continues

    @property
    def in_force(self) -> Record:
        return self.of_attempt[-1]


def versions_of(connection: sa.Connection, row: Run) -> Versions:
    """Limits that were only ever edited by hand can be edited back, so they are not `earlier`."""
    found = [each for each in rows_if_any(connection, amendments, row.id) if each.replaces]
    first = [each.replaces[0] for each in found[:1] if each.kind != "continue"]
    of_attempt = first + [each.details["config"] for each in found] or [row.config]
    while found and found[-1].kind == "edit":
        found.pop()
    earlier = [record for each in found for record in each.replaces]
    return Versions([*map(completed, of_attempt)], [*map(completed, earlier)])


def amendments_after(connection: sa.Connection, run_id: int, known: int) -> list[Amendment]:
    found = connection.execute(_LATER, {"run": run_id, "known": known})
    return [_STORED.validate_python(each.details) for each in found]


def as_amended(
    connection: sa.Connection, row: Run, now: datetime, file: Config | None = None
) -> tuple[RunState, Config]:
    """The run and its config as they stand once a trader has taken up every amendment."""
    run, _ = recover(connection, row)
    file = file or Config.model_validate(row.config)
    config = working_config(file, versions_of(connection, row).of_attempt, run.legs)
    for each in pending_rows(connection, row):
        config = apply(run, config, _STORED.validate_python(each.details), now)
    return run, config


def record(
    connection: sa.Connection,
    run_id: int,
    amendment: Amendment,
    time: datetime,
    replaces: Sequence[Record] = (),
) -> None:
    """The caller holds the run's lock. The run's own row shows the new terms at once."""
    count = sa.select(sa.func.count()).select_from(rows_of(amendments, run_id).subquery())
    row = {"run_id": run_id, "number": connection.execute(count).scalar_one() + 1, "time": time}
    details = _STORED.dump_python(amendment, mode="json")
    insert = amendments.insert().values(row)
    connection.execute(insert.values(kind=amendment.kind, details=details, replaces=[*replaces]))
    terms: dict[str, Any] = {"config": amendment.config, "deadline": amendment.deadline}
    if changed := {column: value for column, value in terms.items() if value}:
        connection.execute(runs.update().where(runs.c.id == run_id).values(changed))


def show_at_once(connection: sa.Connection, row: Run, amendment: Amendment, now: datetime) -> None:
    """So that readers see the new amounts, however long it is until a trader takes them up."""
    if amendment.symbols:
        for leg in as_amended(connection, row, now)[0].legs:
            ours = legs.update().where(legs.c.run_id == row.id, legs.c.symbol == leg.symbol)
            connection.execute(ours.values(rows.of_leg(leg)))
        connection.execute(runs.update().where(runs.c.id == row.id).values(plan=None))


def time_in(row: Run) -> datetime:
    """Now, by the run's clock. A replay has its own."""
    is_replay = row.exchange == "paper"
    return checkpoint_time(row) if is_replay else datetime.now(UTC)


def require_steerable(connection: sa.Connection, row: Run, command: str) -> None:
    if row.ended_at or row.command == "cancel":
        state = f"has already ended, {row.state}" if row.ended_at else "is being cancelled"
        rest = "" if row.state == "completed" else "; `unwinder run --continue` trades what is left"
        raise InputError(f"{row.name!r} {state}: nothing to {command}{rest}")
    progress, is_traded = row.checkpoint["progress"], live_holder(connection, row.id)
    if is_traded and progress.get("closing"):
        raise InputError(f"{row.name!r} is just ending: `unwinder status` says how")
    if is_traded and "amendments" not in progress:
        raise InputError(
            f"the trader of {row.name!r} is of an older release, which cannot {command}: "
            f"stop it, {command}, and start it again"
        )


def who_acts(connection: sa.Connection, row: Run) -> str:
    if trader := live_holder(connection, row.id):
        return f"Process {trader.pid} on {trader.host} takes it up within a tick."
    return "No bot is trading this run; the next `unwinder run` takes it up."
