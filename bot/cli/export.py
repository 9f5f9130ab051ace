"""`unwinder export` and `unwinder runs`."""

import io
import sys
from enum import StrEnum
from typing import Annotated

import typer

from bot.cli.arguments import AsJson, Attempt, RunName, Target
from bot.cli.output import say, show_table
from bot.text import to_json

TableName = StrEnum("TableName", ["fills", "orders", "inventory", "fits", "events", "payments"])


def export(
    target: Target,
    table: Annotated[
        TableName, typer.Argument(metavar="TABLE", help="The table to print.", case_sensitive=False)
    ],
    name: RunName = None,
    attempt: Attempt = None,
    as_json: AsJson = False,
) -> None:
    """Print one of a run's tables as CSV."""
    from bot.analysis.export import select_rows, write_csv, write_json
    from bot.store.locate import reading

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # a file's encoding must not follow the locale
    write = write_json if as_json else write_csv
    with reading(target, name, attempt) as (connection, run):
        write(select_rows(connection, run, table.value), sys.stdout)


def runs(target: Target, as_json: AsJson = False) -> None:
    """List the runs in a database, with their proceeds and cost."""
    from bot.analysis.overview import list_runs, runs_table
    from bot.analysis.totals import Totals
    from bot.store.database import transaction
    from bot.store.locate import locate

    with transaction(locate(target)[0]) as connection:
        found = Totals().added_to(connection, list_runs(connection))
    if as_json:
        print(to_json({"runs": found}))
    elif found:
        table = runs_table(found)
        show_table(table.headings, table.rows, table.left)
    else:
        say("The database holds no runs yet: `unwinder run` starts one.")
