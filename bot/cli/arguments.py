"""The arguments and flags that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from bot.errors import InputError

T = TypeVar("T")
ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="The run's TOML file.")]
Target = Annotated[
    str, typer.Argument(metavar="CONFIG", help="The run's TOML file, or a database URL or file.")
]
RunName = Annotated[str | None, typer.Option("--run", help="The run's name in the database.")]
Attempt = Annotated[
    int | None, typer.Option(help="An earlier run of this name, counted from 1.", min=1)
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Live = Annotated[
    bool, typer.Option("--live", help='Allow the real account, if the config says mode = "live".')
]
HtmlFile = Annotated[
    Path | None, typer.Option("--html", help="Also write it as one page that opens offline.")
]


def parse_flag(flag: str, parse: Callable[[str], T], text: str) -> T:
    """With one of the config's parsers, whose error then names the flag."""
    try:
        return parse(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None
