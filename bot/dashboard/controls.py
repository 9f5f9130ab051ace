"""Steering a run from its page, through the database, as the commands do."""

import sqlalchemy as sa

from bot.dashboard.site import run_with_id
from bot.errors import InputError
from bot.store.commands import leave_command
from bot.store.database import transaction
from bot.store.finishing import leave_finish
from bot.store.runs import locked


def steer(url: sa.URL, run_id: int, command: str) -> str:
    """By id, so that a page left open cannot steer a later attempt. Says what will happen."""
    with transaction(url, writes=True, upgrade=command == "finish") as connection:
        run = locked(connection, run_with_id(connection, run_id).id)
        if run.ended_at:  # a second cancel would give up on its unknown orders
            raise InputError(f"{run.name!r} has already ended, {run.state}")
        if command == "finish":
            return leave_finish(connection, run)
        return leave_command(connection, run, command)
