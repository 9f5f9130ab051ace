"""Unwinder's application. `read_run` is all of it that is public in Python."""

from os import PathLike, fspath
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["read_run"]


def read_run(
    source: str | PathLike[str], name: str | None = None, attempt: int | None = None
) -> "dict[str, pd.DataFrame]":
    """A run's tables by name, from one snapshot of its database. Nothing is written.

    `source` is the run's config, a database URL or an SQLite file. `name` picks a run in a database
    that holds several, and `attempt` an earlier one of that name. Numbers are floats, times UTC.
    """
    from bot.analysis.frames import frames_of
    from bot.store.locate import reading

    with reading(fspath(source), name, attempt) as (connection, run):
        return frames_of(connection, run)
