"""`amend` and `finish`: each shows what it will do, and asks."""

import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from bot.cli.arguments import AsJson, ConfigFile, Live, RunName, Target, parse_flag
from bot.cli.output import answer, can_ask, say, say_aside
from bot.errors import InputError
from bot.text import printable

Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do it without asking.")]


def amend(
    config: ConfigFile, yes: Yes = False, live: Live = False, as_json: AsJson = False
) -> None:
    """Apply the edited config to the run, after showing what changes."""
    from bot.config.loading import load_config
    from bot.planning.amendment import carry_out, propose

    proposal = propose(load_config(config), live=live)
    name, changes = proposal.row.name, proposal.amendment.changes
    message = "Nothing changes: the run has these terms already. [notify] applies at a start."
    if changes:
        warnings = [f"Warning: {warning}" for warning in proposal.warnings]
        _confirm(f"Amend {name}", [*changes, *warnings], yes, as_json)
        message = carry_out(proposal)
    result = {"name": name, "command": "amend", "changes": changes, "message": message}
    answer(result, as_json, lambda _: say(message))


def finish(
    target: Target,
    assets: Annotated[
        list[str] | None,
        typer.Option("--asset", metavar="SYMBOL", help="Only this one. It can be repeated."),
    ] = None,
    within: Annotated[
        str | None, typer.Option(metavar="DURATION", help='Such as "20s". Five ticks by default.')
    ] = None,
    yes: Yes = False,
    name: RunName = None,
    as_json: AsJson = False,
) -> None:
    """Trade what is left soon. Floors and limits still hold."""
    from bot.config.values import parse_period
    from bot.store.database import transaction
    from bot.store.finishing import leave_finish, preview_finish
    from bot.store.locate import locate
    from bot.store.runs import find_run

    period = None if within is None else parse_flag("--within", parse_period, within)
    url, name = locate(target, name)
    with transaction(url) as connection:
        row = find_run(connection, name)
        changes = preview_finish(connection, row, assets or (), period)
    _confirm(f"Finish {row.name}", changes, yes, as_json)
    with transaction(url, writes=True, upgrade=True) as connection:
        message = leave_finish(connection, row, assets or (), period)
    result = {"name": row.name, "command": "finish", "changes": changes, "message": message}
    answer(result, as_json, lambda _: say(message))


def _confirm(title: str, lines: Sequence[str], yes: bool, as_json: bool) -> None:
    shown = "\n  ".join([f"{title}:", *lines])
    print(printable(shown), file=sys.stderr if as_json else sys.stdout, flush=True)
    if yes:
        return
    if not can_ask():
        raise InputError("there is no terminal to ask on, so nothing was changed: add --yes")
    if not typer.confirm("Go ahead?", err=True):
        say_aside("Nothing was changed.")
        raise typer.Exit(1)
