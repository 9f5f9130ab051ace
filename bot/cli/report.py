"""`unwinder report`."""

import sys
from typing import Any

from bot.cli.output import answer, say, show_table
from bot.cli.target import AsJson, Attempt, HtmlFile, RunName, Target
from bot.text import printable


def report(
    target: Target,
    name: RunName = None,
    attempt: Attempt = None,
    html: HtmlFile = None,
    as_json: AsJson = False,
) -> None:
    """Show what a run cost and why, from its database alone."""
    from bot.analysis.record import read_record
    from bot.analysis.report import analyse
    from bot.store.locate import reading

    with reading(target, name, attempt) as (connection, run):
        record = read_record(connection, run)
        result = analyse(connection, record)
    if html:
        from bot.pages.page import write_page
        from bot.pages.report import report_page

        write_page(report_page(record, result), html)
        print(printable(f"Wrote {html}"), file=sys.stderr)
    answer(result, as_json, _show)


def _show(result: dict[str, Any]) -> None:
    from bot.analysis.tables import figure_tables, trouble_tables

    say("{name} ({mode}, {prices} prices, {strategy})".format_map(result), "dim")
    say(result["verdict"], "bold")
    for caveat in result["caveats"]:
        say(caveat, "yellow")
    for table in figure_tables(result) + trouble_tables(result):
        say()
        say(table.title, "bold")
        if table.note:
            say(table.note, "dim")
        show_table(table.headings, table.rows, table.left)
