"""What the dashboard answers at each path."""

import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from http import HTTPStatus
from threading import Lock

import sqlalchemy as sa
from prometheus_client import CONTENT_TYPE_LATEST

from bot.analysis.overview import list_runs, runs_table
from bot.dashboard.metrics import Metrics
from bot.errors import InputError, StoreUnavailable
from bot.pages.page import Page, plotly_script, render
from bot.pages.report import page_of_run
from bot.store import schema
from bot.store.database import explaining_failures
from bot.store.runs import Run, latest_run

HTML = "text/html; charset=utf-8"
RUN_PATH = re.compile(r"/run-([0-9]{1,9})")
REST_FACTOR = 4  # a reply is reused for this many times as long as it took to make
MOST_KEPT = 16


@dataclass(frozen=True)
class Reply:
    body: bytes
    status: HTTPStatus = HTTPStatus.OK
    kind: str = "text/plain; charset=utf-8"


class Site:
    def __init__(self, engine: sa.Engine, name: str | None) -> None:
        self._engine, self._name = engine, name
        self._metrics = Metrics()
        self._kept: dict[str, tuple[float, Reply]] = {}
        self._one_at_a_time = Lock()

    def get(self, path: str) -> Reply:
        if path == "/plotly.js":
            return Reply(plotly_script().encode(), kind="text/javascript; charset=utf-8")
        if path == "/healthz":
            return self._read(_health)
        if path == "/metrics":
            return self._read(lambda c: Reply(self._metrics.text(c), kind=CONTENT_TYPE_LATEST))
        if path in ("/", "/runs") or RUN_PATH.fullmatch(path):
            return self._rationed(path)
        return Reply(b"There is no such page.\n", HTTPStatus.NOT_FOUND)

    def _rationed(self, path: str) -> Reply:
        """However many tabs are open on a large run, the trader keeps most of the processor."""
        with self._one_at_a_time:
            started = time.monotonic()
            if path not in self._kept or self._kept[path][0] < started:
                reply = self._read(lambda connection: self._page(connection, path))
                ended = time.monotonic()
                self._kept = dict(list(self._kept.items())[-MOST_KEPT:])
                self._kept[path] = ended + REST_FACTOR * (ended - started), reply
            return self._kept[path][1]

    def _read(self, answer: Callable[[sa.Connection], Reply]) -> Reply:
        try:
            with explaining_failures(self._engine.url), self._engine.connect() as connection:
                return answer(connection)
        except (StoreUnavailable, InputError) as error:
            return Reply(f"{error}\n".encode(), HTTPStatus.SERVICE_UNAVAILABLE)

    def _page(self, connection: sa.Connection, path: str) -> Reply:
        run = self._run_at(connection, path)
        if run is None and RUN_PATH.fullmatch(path):
            return Reply(b"The database has no such run.\n", HTTPStatus.NOT_FOUND)
        page = _list_page(connection) if run is None else page_of_run(connection, run)
        return Reply(render(page, live=True).encode(), kind=HTML)

    def _run_at(self, connection: sa.Connection, path: str) -> Run | None:
        if match := RUN_PATH.fullmatch(path):
            query = schema.runs.select().where(schema.runs.c.id == int(match[1]))
            return connection.execute(query).first()
        return latest_run(connection, self._name) if path == "/" and self._name else None


def _health(connection: sa.Connection) -> Reply:
    connection.execute(sa.select(schema.runs.c.id).limit(1)).all()
    return Reply(b"ok\n")


def _list_page(connection: sa.Connection) -> Page:
    runs = list_runs(connection)
    return Page(
        kind="Dashboard",
        title="Runs",
        verdict="The runs in this database, newest first." if runs else "There are no runs yet.",
        tables=[runs_table(runs)] if runs else [],
        row_links=[f"run-{run['id']}" for run in runs],
    )
