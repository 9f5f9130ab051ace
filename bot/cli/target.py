"""How commands that only need the database name a run: by its config, or by URL and name."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    import sqlalchemy as sa

    from bot.store.runs import Run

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


def locate(target: str, name: str | None = None) -> tuple["sa.URL", str | None]:
    """The database, and the run's name if one is known."""
    from bot.config.loading import read_identity
    from bot.store.database import parse_url

    if "://" in target:
        return parse_url(target), name
    if Path(target).suffix in (".db", ".sqlite", ".sqlite3"):
        return parse_url(f"sqlite:///{target}"), name
    url, configured_name = read_identity(Path(target))
    return url, name or configured_name


@contextmanager
def reading(
    target: str, name: str | None, attempt: int | None = None
) -> Iterator[tuple["sa.Connection", "Run"]]:
    """A run, within one read-only snapshot of its database."""
    from bot.store.database import explaining_failures, open_existing
    from bot.store.runs import find_run

    url, name = locate(target, name)
    engine = open_existing(url)
    try:
        with explaining_failures(url), engine.connect() as connection:
            yield connection, find_run(connection, name, attempt)
    finally:
        engine.dispose()
