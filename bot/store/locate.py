"""Finding a run by its config, or by a database and a name."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa

from bot.config.database_url import parse_url
from bot.store.database import transaction
from bot.store.runs import Run, find_run


def locate(target: str, name: str | None = None) -> tuple[sa.URL, str | None]:
    """The database, and the run's name if one is known."""
    from bot.config.loading import read_identity

    if "://" in target:
        return parse_url(target), name
    if Path(target).suffix in (".db", ".sqlite", ".sqlite3"):
        return parse_url(f"sqlite:///{target}"), name
    url, configured_name = read_identity(Path(target))
    return url, name or configured_name


@contextmanager
def reading(
    target: str, name: str | None, attempt: int | None = None
) -> Iterator[tuple[sa.Connection, Run]]:
    """A run, within one read-only snapshot of its database."""
    url, name = locate(target, name)
    with transaction(url) as connection:
        yield connection, find_run(connection, name, attempt)
