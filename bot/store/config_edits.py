"""Starting a run with a file that is not the one in force."""

import sqlalchemy as sa

from bot.config.changes import AT_A_START, Change, changes_between, patched
from bot.config.sections import Config
from bot.config.versions import edits_in, working_config
from bot.engine.state import RunState
from bot.engine.state.amendment import Amendment
from bot.errors import InputError
from bot.store.amendments import record, time_in, versions_of
from bot.store.ended_runs import after_the_end
from bot.store.runs import Run, locked

MOST_NAMED = 8


def hand_edits(connection: sa.Connection, row: Run, file: Config) -> list[Change]:
    """Those that a start applies. Any other is refused."""
    versions, written = versions_of(connection, row), file.for_the_record()
    edits, _ = edits_in(written, versions.in_force, versions.earlier)
    if refused := [each.key_in(written) for each in edits if not each.is_in(AT_A_START)]:
        mend = after_the_end(row) if row.ended_at else "apply them with `unwinder amend`"
        raise InputError(
            f"{file.name!r} began with other values of {', '.join(refused[:MOST_NAMED])}. "
            f"Put them back, or else {mend}"
        )
    return edits


def admit_file(connection: sa.Connection, row: Run, file: Config) -> None:
    """Its hand edits are recorded, so that a later start can tell one version from another."""
    in_force = versions_of(connection, row).in_force
    edited = patched(in_force, hand_edits(connection, row, file))
    if not row.ended_at and (changes := changes_between(in_force, edited)):
        amendment = Amendment("edit", [*map(str, changes)], edited)
        record(connection, row.id, amendment, time_in(row), [in_force])


def config_in_force(
    connection: sa.Connection, row: Run, file: Config, run: RunState
) -> tuple[Config, str]:
    """With what to say, if that is not what the file says."""
    versions = versions_of(connection, locked(connection, row.id))
    config = working_config(file, versions.of_attempt, run.legs)
    changes = changes_between(file.for_the_record(), versions.in_force)
    if row.ended_at or not changes:
        return config, ""
    named = [str(each) for each in changes[:MOST_NAMED]]
    return config, (
        f"The config file is an earlier version, so the run goes on with its amended terms "
        f"({'; '.join(named)}). If the file is what you mean, `unwinder amend` applies it"
    )
