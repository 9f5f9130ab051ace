"""Opening a database, and keeping its schema at this release's revision."""

import pkgutil
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import SQLAlchemyError

import migrations.versions
from bot.errors import InputError, StoreUnavailable

BUSY_TIMEOUT_S = 5
# A trader that freezes inside a transaction must not keep its locks from the standby.
POSTGRES_TIMEOUTS = "SET idle_in_transaction_session_timeout = '10s'; SET lock_timeout = '15s'"
MIGRATION_LOCK = 0x756E77696E64
# Later revisions only added tables, which `runs.rows_if_any` takes as empty.
OLDEST_READABLE = "0002"


def describe(url: sa.URL) -> str:
    """The database's name for messages, without a password."""
    return str(sqlite_path(url) or url.set(drivername="postgresql", query={}))


def sqlite_path(url: sa.URL) -> Path | None:
    return Path(str(url.database)) if url.get_backend_name() == "sqlite" else None


def open_for_trading(url: sa.URL) -> sa.Engine:
    """Creates the database or upgrades it, as needed."""
    engine = _connect(url, writes=True)
    path = sqlite_path(url)
    if path and not path.parent.is_dir():
        raise InputError(f"database: there is no folder {path.parent}; create it first")
    with explaining_failures(url):
        if _revision(engine) != _known_revisions()[-1]:
            _upgrade(engine)
    return engine


def open_existing(url: sa.URL, *, writes: bool = False, any_revision: bool = False) -> sa.Engine:
    """Never creates or migrates. Without `writes`, a transaction is a read-only snapshot."""
    engine = find_existing(url, writes=writes, any_revision=any_revision)
    if engine is None:
        raise InputError(
            f"there is no Unwinder database at {describe(url)}: "
            "check the path, or start a run with `unwinder run`"
        )
    return engine


def find_existing(url: sa.URL, *, writes: bool, any_revision: bool) -> sa.Engine | None:
    path = sqlite_path(url)
    if path and not path.is_file():
        return None
    engine = _connect(url, writes=writes)
    with explaining_failures(url):
        revision = _revision(engine)
    if revision is None:
        engine.dispose()
        return None
    if revision < OLDEST_READABLE and not any_revision:
        raise InputError(
            f"{describe(url)} was written by an older release, and reading does not change it: "
            "`unwinder upgrade` brings it up to date"
        )
    return engine


@contextmanager
def transaction(
    url: sa.URL, *, writes: bool = False, upgrade: bool = False
) -> Iterator[sa.Connection]:
    """Opens the database for this one transaction."""
    engine = open_for_trading(url) if upgrade else open_existing(url, writes=writes)
    with disposing(engine), transaction_on(engine) as connection:
        yield connection


@contextmanager
def transaction_on(engine: sa.Engine) -> Iterator[sa.Connection]:
    """On an engine that was opened without `writes`, it is a read-only snapshot."""
    with explaining_failures(engine.url), engine.begin() as connection:
        yield connection


@contextmanager
def disposing(engine: sa.Engine) -> Iterator[sa.Engine]:
    try:
        yield engine
    finally:
        engine.dispose()


@contextmanager
def explaining_failures(url: sa.URL) -> Iterator[None]:
    """Turns the driver's errors into `StoreUnavailable`, without the statement or the password."""
    try:
        yield
    except (SQLAlchemyError, sqlite3.Error) as error:
        cause = str(getattr(error, "orig", None) or error).strip().partition("\n")[0]
        if "not a database" in cause:
            raise InputError(f"{describe(url)} is not a database: name another file") from None
        raise StoreUnavailable(f"cannot use the database {describe(url)}: {cause}") from None


def _connect(url: sa.URL, *, writes: bool) -> sa.Engine:
    return _sqlite(url, writes) if sqlite_path(url) else _postgres(url, writes)


def _sqlite(url: sa.URL, writes: bool) -> sa.Engine:
    engine = sa.create_engine(url, connect_args={"timeout": BUSY_TIMEOUT_S})

    @sa.event.listens_for(engine, "connect")
    def set_up(connection: sqlite3.Connection, _: Any) -> None:
        connection.isolation_level = None  # or the driver would leave DDL out of transactions
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA synchronous = FULL" if writes else "PRAGMA query_only = ON")

    @sa.event.listens_for(engine, "begin")
    def begin(connection: sa.Connection) -> None:
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")

    return engine


def _postgres(url: sa.URL, writes: bool) -> sa.Engine:
    snapshot = {"isolation_level": "REPEATABLE READ", "postgresql_readonly": True}
    try:
        engine = sa.create_engine(
            url,
            pool_pre_ping=True,
            connect_args={"connect_timeout": 10, "tcp_user_timeout": 15_000},
            execution_options={} if writes else snapshot,
        )
    except ImportError:
        raise InputError(
            'PostgreSQL needs its driver: in Unwinder\'s folder, pip install ".[postgres]"'
        ) from None

    @sa.event.listens_for(engine, "connect")
    def set_up(connection: Any, _: Any) -> None:
        connection.execute("SET TIME ZONE 'UTC'")
        if writes:
            connection.execute(POSTGRES_TIMEOUTS)
        connection.commit()

    return engine


def _known_revisions() -> list[str]:
    """Oldest first, from the file names (`r0001_...`), which spares importing Alembic."""
    modules = pkgutil.iter_modules(migrations.versions.__path__)
    return sorted(module.name[1:5] for module in modules)


def _revision(engine: sa.Engine) -> str | None:
    with engine.connect() as connection:
        if not sa.inspect(connection).has_table("alembic_version"):
            return None
        revision: str | None = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
    if revision not in (None, *_known_revisions()):
        engine.dispose()
        raise InputError(
            f"{describe(engine.url)} was written by a newer release of Unwinder or by another "
            f"program (revision {revision}), and is left untouched: upgrade Unwinder, or name "
            "another database"
        )
    return revision


def _upgrade(engine: sa.Engine) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", migrations.__path__[0].replace("%", "%%"))
    with engine.connect() as connection:
        driver: Any = connection.connection.driver_connection
        if sqlite_path(engine.url):
            _enter_wal_mode(driver)
            driver.execute("PRAGMA foreign_keys = OFF")  # rebuilding a table must not cascade
        with connection.begin():
            if not sqlite_path(engine.url):
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(MIGRATION_LOCK)))
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
    engine.dispose()


def _enter_wal_mode(driver: sqlite3.Connection, tries: int = 1000) -> None:
    """With WAL, readers never hold up the trader. The switch ignores the busy timeout."""
    for tries_left in reversed(range(tries)):
        try:
            driver.execute("PRAGMA journal_mode = WAL")
        except sqlite3.OperationalError:
            if not tries_left:
                raise
        else:
            return
