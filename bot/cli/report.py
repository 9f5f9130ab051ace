"""`unwinder report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bot.cli.arguments import AsJson, Attempt, HtmlFile, RunName, Target
from bot.cli.output import answer, say, say_aside, show_titled
from bot.errors import InputError

if TYPE_CHECKING:
    from bot.analysis.formats import Table
    from bot.pages.page import Page


def report(
    target: Target,
    name: RunName = None,
    attempt: Attempt = None,
    every: Annotated[
        bool, typer.Option("--all", help="Planned against actual cost, across the database's runs.")
    ] = False,
    html: HtmlFile = None,
    as_json: AsJson = False,
) -> None:
    """Show what a run brought in, what it cost and why, from its database alone."""
    if every and attempt:
        raise InputError("--all compares runs, and --attempt picks one: leave one of them out")
    if every:
        answer(_all_runs(target, name, html), as_json, _show_all)
    else:
        answer(_one_run(target, name, attempt, html), as_json, _show_one)


def _one_run(target: str, name: str | None, attempt: int | None, html: Path | None) -> Any:
    from bot.analysis.record import read_record
    from bot.analysis.report import analyse
    from bot.store.locate import reading

    with reading(target, name, attempt) as (connection, run):
        record = read_record(connection, run)
        result = analyse(connection, record)
    if html:
        from bot.pages.report import report_page

        _write(report_page(record, result), html)
    return result


def _all_runs(target: str, name: str | None, html: Path | None) -> Any:
    from bot.analysis.comparison import compare_runs
    from bot.store.database import transaction
    from bot.store.locate import locate
    from bot.store.runs import find_run

    with transaction(locate(target)[0]) as connection:
        result = compare_runs(connection, name and find_run(connection, name).name)
    if html:
        from bot.pages.comparison import comparison_page

        _write(comparison_page(result), html)
    return result


def _write(page: "Page", path: Path) -> None:
    from bot.pages.page import write_page

    write_page(page, path)
    say_aside(f"Wrote {path}")


def _show_one(result: dict[str, Any]) -> None:
    from bot.analysis.alarms import alarms
    from bot.analysis.tables import figure_tables, trouble_tables

    say("{name} ({mode}, {prices} prices, {strategy})".format_map(result), "dim")
    for alarm in alarms(result):
        say(alarm, "bold red")
    _show(result, figure_tables(result) + trouble_tables(result))


def _show_all(result: dict[str, Any]) -> None:
    from bot.analysis.comparison_words import comparison_tables

    _show(result, comparison_tables(result))


def _show(result: dict[str, Any], tables: list["Table"]) -> None:
    say(result["verdict"], "bold")
    for caveat in result["caveats"]:
        say(caveat, "yellow")
    for table in tables:
        show_titled(table)
