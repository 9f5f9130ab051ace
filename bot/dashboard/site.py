"""What the dashboard shows, each from one snapshot of the database."""

import time
from collections.abc import Callable
from dataclasses import replace
from http import HTTPStatus
from threading import Lock

import sqlalchemy as sa
from starlette.exceptions import HTTPException

from bot.analysis.overview import list_runs, runs_table
from bot.analysis.totals import Totals
from bot.dashboard.metrics import metrics_text
from bot.pages.buttons import buttons_for
from bot.pages.page import Page, render
from bot.pages.report import page_of_run
from bot.store import schema
from bot.store.database import transaction_on
from bot.store.runs import Run, latest_run

REST_FACTOR = 4  # a page is reused for this many times as long as it took to make
MOST_KEPT = 16


class Site:
    def __init__(self, engine: sa.Engine, name: str | None, *, controls: bool = False) -> None:
        self._engine, self._name, self._controls = engine, name, controls
        self._totals = Totals()
        self._kept: dict[int | str, tuple[float, str]] = {}
        self._one_at_a_time = Lock()

    def front_page(self) -> str:
        return self._rationed("front", self._front)

    def list_page(self) -> str:
        return self._rationed("list", self._list)

    def run_page(self, run_id: int) -> str:
        return self._rationed(run_id, lambda c: self._report(c, run_with_id(c, run_id)))

    def health(self) -> str:
        with transaction_on(self._engine) as connection:
            connection.execute(sa.select(schema.runs.c.id).limit(1)).all()
        return "ok"

    def metrics(self) -> bytes:
        with transaction_on(self._engine) as connection:
            return metrics_text(connection, self._totals)

    def forget_pages(self) -> None:
        self._kept = {}

    def _rationed(self, key: int | str, make: Callable[[sa.Connection], Page]) -> str:
        """However many tabs are open on a large run, the trader keeps most of the processor."""
        with self._one_at_a_time:
            started = time.monotonic()
            kept = self._kept = dict(list(self._kept.items())[-MOST_KEPT:])
            if key not in kept or kept[key][0] < started:
                with transaction_on(self._engine) as connection:
                    text = render(make(connection), live=True, controls=self._controls)
                ended = time.monotonic()
                kept[key] = ended + REST_FACTOR * (ended - started), text
            return kept[key][1]

    def _front(self, connection: sa.Connection) -> Page:
        run = latest_run(connection, self._name) if self._name else None
        return self._report(connection, run) if run else self._list(connection)

    def _report(self, connection: sa.Connection, run: Run) -> Page:
        page = page_of_run(connection, run)
        return replace(page, buttons=buttons_for(run)) if self._controls else page

    def _list(self, connection: sa.Connection) -> Page:
        runs = self._totals.added_to(connection, list_runs(connection))
        verdict = "The runs in this database, newest first." if runs else "There are no runs yet."
        tables, links = [runs_table(runs)] if runs else [], [f"run-{run['id']}" for run in runs]
        return Page("Dashboard", "Runs", verdict, tables=tables, row_links=links)


def run_with_id(connection: sa.Connection, run_id: int) -> Run:
    run = connection.execute(schema.runs.select().where(schema.runs.c.id == run_id)).first()
    if run is None:
        raise HTTPException(HTTPStatus.NOT_FOUND, "The database has no such run.\n")
    return run
