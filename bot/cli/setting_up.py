"""`init`, `plugins` and `upgrade`."""

from pathlib import Path
from typing import Annotated

import typer

from bot.cli.arguments import AsJson, Target
from bot.cli.output import answer, say, show_table
from bot.errors import InputError
from bot.text import to_json


def example_config(wallet: bool = False) -> str:
    """A wallet's differs only in the basket, so that the two never drift apart."""
    text = _shipped("example.toml")
    if not wallet:
        return text
    before, _, rest = text.partition("[[assets]]")
    after = rest[rest.index("[orders]") :]
    before = before.replace("three coins", "a whole wallet").replace("the assets", "the wallet")
    return before + _shipped("wallet.toml") + "\n" + after


def _shipped(name: str) -> str:
    from importlib.resources import files

    return (files("bot.config") / name).read_text(encoding="utf-8")


def init(
    path: Annotated[Path, typer.Argument(help="Where to write it.")] = Path("config.toml"),
    wallet: Annotated[
        bool, typer.Option("--wallet", help="One that sells a whole wallet, not a list of coins.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Write a commented config that runs offline as it is."""
    path = path / "config.toml" if path.is_dir() else path
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(example_config(wallet))
    except FileExistsError:
        raise InputError(f"{path} exists, and is left as it is: name another file") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; name another place") from None
    if as_json:
        print(to_json({"config": str(path)}))
    else:
        say(f"Wrote {path}. Next: `unwinder plan {path}`, then `unwinder run {path}`.")


def plugins(as_json: AsJson = False) -> None:
    """List the strategies and exchange adapters that are installed."""
    from bot.config.plugins import catalogue

    found = catalogue()
    if as_json:
        print(to_json(found))
        return
    for kind, entries in found.items():
        rows = [
            [e["name"], e["package"], e["description"], ", ".join(e["options"])] for e in entries
        ]
        show_table((kind.capitalize(), "Package", "What it does", "Options"), rows, left=range(4))


def upgrade(target: Target, as_json: AsJson = False) -> None:
    """Bring an older release's database up to date. `run` does this too."""
    from bot.store.database import describe, open_existing, open_for_trading
    from bot.store.locate import locate

    url, _ = locate(target)
    open_existing(url, any_revision=True).dispose()
    open_for_trading(url).dispose()
    answer({"database": describe(url)}, as_json, lambda _: say(f"{describe(url)} is up to date."))
