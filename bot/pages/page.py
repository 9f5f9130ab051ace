"""What every page is made of, and how it becomes HTML."""

import base64
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path

import jinja2
from markupsafe import Markup

from bot.analysis.formats import Table
from bot.errors import InputError
from bot.pages.figures import Chart
from bot.text import printable

SQLITE_HEADER = b"SQLite format 3\0"


@dataclass(frozen=True)
class Tile:
    label: str
    figure: str
    detail: str = ""


@dataclass(frozen=True)
class Button:
    command: str
    address: str
    question: str
    consequence: str
    enabled: bool


@dataclass(frozen=True)
class Page:
    kind: str
    title: str
    verdict: str
    facts: Sequence[str] = ()
    caveats: Sequence[str] = ()
    tiles: Sequence[Tile] = ()
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()
    row_links: Sequence[str] = ()  # where each row of the first table leads
    closing: str = ""
    alarms: Sequence[str] = ()  # shown above all else
    buttons: Sequence[Button] = ()


def render(page: Page, *, live: bool = False, controls: bool = False) -> str:
    """A live page loads Plotly from its server and refreshes itself. Any other holds it all."""
    charts = _asset("charts.js")
    scripts = [charts, _asset("live.js")] if live else [plotly_script(), charts]
    scripts += [_asset("controls.js")] if controls else []
    template = _templates().get_template("page.html")
    return template.render(
        page=page,
        live=live,
        controls=controls,
        style=Markup(_asset("page.css")),
        scripts=[Markup(script) for script in scripts],
        policy=_security_policy(scripts, "'self'" if live else ""),
    )


def write_page(page: Page, path: Path) -> None:
    content = render(page).encode(errors="replace")
    try:
        if _holds_something_else(path):
            raise InputError(f"{path} is not a web page, and would be destroyed: name another file")
        path.write_bytes(content)
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror}; name a file in a folder you can write to"
        ) from None


@cache
def plotly_script() -> str:
    return (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def _holds_something_else(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(len(SQLITE_HEADER))
    named_a_page = path.suffix.lower() in (".html", ".htm") and start != SQLITE_HEADER
    return bool(start) and not (named_a_page or start.lower().startswith(b"<!doctype html"))


def _security_policy(scripts: list[str], server: str) -> str:
    """The browser runs these scripts and no others, and fetches nothing but from `server`."""
    digests = [base64.b64encode(hashlib.sha256(script.encode()).digest()) for script in scripts]
    hashes = " ".join(f"'sha256-{digest.decode()}'" for digest in digests)
    return (
        f"default-src 'none'; script-src {server} {hashes}; style-src 'unsafe-inline'; "
        f"img-src data: blob:; base-uri 'none'{f'; connect-src {server}' if server else ''}"
    )


def _asset(name: str) -> str:
    return (files("bot.pages") / "assets" / name).read_text(encoding="utf-8")


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment
