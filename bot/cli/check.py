"""`unwinder check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bot.cli.arguments import AsJson, ConfigFile, Live
from bot.cli.output import answer, can_ask, say, say_aside, show_check
from bot.errors import InputError
from bot.text import printable

if TYPE_CHECKING:
    from bot.planning.findings import Finding


def check(
    config: ConfigFile,
    live: Live = False,
    trade: Annotated[
        bool, typer.Option("--trade", help="Also try two smallest orders, after asking.")
    ] = False,
    record: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the requests and replies, for a bug report."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Try every request that a run needs, on your own account."""
    from bot.config.loading import load_config
    from bot.runner.check import command
    from bot.runner.logs import Log

    settings = load_config(config, prices_needed=False)
    if trade and not can_ask():
        raise InputError("--trade asks before it sends an order, so it needs a terminal")
    result, exit_status = command.check(
        settings,
        live=live,
        confirm=_confirm if trade else None,
        record=record,
        listener=Log(settings.name, every_order=False),
        show=(lambda finding: None) if as_json else _show,
    )
    answer(result, as_json, lambda _: say(result["verdict"], "bold"))
    if record:
        note = f"Wrote {record}. It holds no keys or account ids, but it does show your balances."
        say_aside(note)
    raise typer.Exit(exit_status)


def _show(finding: "Finding") -> None:
    show_check(finding.level, finding.message)


def _confirm(offer: str) -> bool:
    return typer.confirm(printable(f"\n{offer}\nSend these orders?"), err=True)
