"""One trader to a run. Every write of the trader's proves, in its transaction, that it holds it."""

import os
import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Any

import psutil
import sqlalchemy as sa
from sqlalchemy.exc import SQLAlchemyError

from bot.errors import RunHeld
from bot.store.schema import leases, runs

RENEW_EVERY_S = 5
# Longer than any order may wait between its commit and its sending.
LIFETIME = timedelta(seconds=20)


class Lease:
    def __init__(self, connection: sa.Connection, run_id: int) -> None:
        """Takes it, unless a live trader has it."""
        lock_run(connection, run_id)
        if holder := live_holder(connection, run_id):
            raise RunHeld(
                f"process {holder.pid} on {holder.host} is trading this run; "
                "`unwinder run --standby` waits to take over"
            )
        self.run_id, token = run_id, f"{_machine()}:{secrets.token_hex(16)}"
        self._ours = (leases.c.run_id == run_id) & (leases.c.token == token)
        connection.execute(leases.delete().where(leases.c.run_id == run_id))
        lease = leases.insert().values(run_id=run_id, token=token, host=socket.gethostname())
        lease = lease.values(pid=os.getpid(), process_started=psutil.Process().create_time())
        connection.execute(lease.values(renewed_at=database_time(connection)))

    def renew(self, connection: sa.Connection) -> None:
        lock_run(connection, self.run_id)
        renewal = leases.update().where(self._ours).values(renewed_at=database_time(connection))
        if not connection.execute(renewal).rowcount:
            raise RunHeld("another process has taken over this run, so this one stops")

    def release(self, connection: sa.Connection) -> None:
        connection.execute(leases.delete().where(self._ours))

    @contextmanager
    def held(self, engine: sa.Engine) -> Iterator[None]:
        """Renewed in the background, through slow requests and long ticks, and then given back."""
        done = threading.Event()
        renewer = threading.Thread(target=self._keep, args=(engine, done), daemon=True)
        renewer.start()
        try:
            yield
        finally:
            done.set()
            renewer.join()
            with suppress(SQLAlchemyError), engine.begin() as connection:
                self.release(connection)

    def _keep(self, engine: sa.Engine, done: threading.Event) -> None:
        while not done.wait(RENEW_EVERY_S):
            # The trader meets the same failure at its next write, and reacts there.
            with suppress(SQLAlchemyError, RunHeld), engine.begin() as connection:
                self.renew(connection)


def lock_run(connection: sa.Connection, run_id: int) -> None:
    """Until the transaction ends. On SQLite a writer has the whole database already."""
    if connection.dialect.name != "sqlite":
        connection.execute(sa.select(runs.c.id).where(runs.c.id == run_id).with_for_update())


def live_holder(connection: sa.Connection, run_id: int) -> sa.Row[Any] | None:
    """The lease's row, if its trader is alive."""
    lease = connection.execute(leases.select().where(leases.c.run_id == run_id)).first()
    if lease is None or database_time(connection) - lease.renewed_at > LIFETIME:
        return None
    machine, is_named, _ = lease.token.partition(":")  # the first release named none
    is_here = lease.host == socket.gethostname() and (not is_named or machine == _machine())
    return None if is_here and _has_died(lease) else lease


def database_time(connection: sa.Connection) -> datetime:
    """The one clock that machines sharing a database agree on."""
    if connection.dialect.name == "sqlite":
        return datetime.now(UTC)
    now: datetime = connection.execute(sa.select(sa.func.clock_timestamp())).scalar_one()
    return now


@cache
def _machine() -> str:
    """Where a process id means one thing: containers may share a hostname, but not their ids."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text(encoding="ascii").strip()
        return f"{boot}-{Path('/proc/self/ns/pid').stat().st_ino}"
    except OSError:
        return "host"


def _has_died(lease: sa.Row[Any]) -> bool:
    try:
        process = psutil.Process(lease.pid)
        is_another = abs(process.create_time() - lease.process_started) > 2
        return bool(is_another or process.status() == psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return True
    except psutil.AccessDenied:
        return False
