"""Reading a database's URL."""

from pathlib import Path

import sqlalchemy as sa
from sqlalchemy.exc import ArgumentError

from bot.errors import InputError


def parse_url(text: str, folder: Path | None = None) -> sa.URL:
    """A database URL. A relative SQLite path starts at `folder`, or else the current one."""
    mend = "write sqlite:///unwinder.db or postgresql://user@host/name"
    try:
        url = sa.make_url(text)
    except (ArgumentError, ValueError):
        raise InputError(f"this is not a database URL: {mend}") from None
    backend = url.get_backend_name()
    if backend in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if backend != "sqlite":
        raise InputError(f"{backend} databases are not supported: {mend}")
    if not url.database or url.database == ":memory:":
        raise InputError(f"a run cannot be recovered from a database in memory: {mend}")
    path = (folder or Path.cwd()) / Path(url.database.replace("\\", "/")).expanduser()
    return sa.URL.create("sqlite", database=str(path))
