"""`unwinder data`: inspecting candle files and fetching them."""

import math
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bot.cli.arguments import AsJson, ConfigFile, parse_flag
from bot.cli.output import answer, say, say_aside, show_table
from bot.errors import InputError
from bot.text import iso, printable, span, to_json

if TYPE_CHECKING:
    from adapters import Clock, Exchange
    from adapters.files import Reading, ReadOptions
    from bot.config.sections import Config

app = typer.Typer(
    help="Inspect candle files, or fetch them.", no_args_is_help=True, rich_markup_mode=None
)

DEFAULT_DAYS = 30
GAPS_SHOWN = 20


def _text_option(metavar: str, explanation: str) -> Any:
    return typer.Option(metavar=metavar, help=explanation)


@app.command()
def show(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="One symbol's files.")],
    as_json: AsJson = False,
    symbol: Annotated[
        str | None, _text_option("BASE/QUOTE", "Which to take from a file or zip with several.")
    ] = None,
    date_order: Annotated[
        str | None, _text_option("ORDER", "day-first, month-first or year-first.")
    ] = None,
    timezone: Annotated[
        str | None, _text_option("ZONE", "Of times that state none. UTC by default.")
    ] = None,
    decimal: Annotated[str | None, _text_option(".|,", "The decimal mark in 1,234.")] = None,
    duplicates: Annotated[
        str | None, _text_option("first|last", "Which of two different rows for one time to keep.")
    ] = None,
    columns: Annotated[
        str | None, _text_option("NAMES", "Their order, as in time,open,high,low,close,-,volume.")
    ] = None,
    volume: Annotated[
        str | None, _text_option("base|quote|none", "The unit of a volume that is in doubt.")
    ] = None,
    stamps: Annotated[
        str | None, _text_option("open|close", "Which end of its candle a time marks.")
    ] = None,
    bad_rows: Annotated[
        str | None, _text_option("refuse|skip", "What to do with rows that are not candles.")
    ] = None,
) -> None:
    """Say how candle files are understood, and list their gaps."""
    from adapters.files import read_candles

    options = _read_options(
        date_order=date_order,
        timezone=timezone,
        decimal=decimal,
        duplicates=duplicates,
        columns=columns,
        volume=volume,
        stamps=stamps,
        bad_rows=bad_rows,
    )
    answer(_summary(read_candles(files, options, symbol)), as_json, _print_summary)


@app.command()
def download(
    config_file: ConfigFile,
    days: Annotated[
        int | None,
        typer.Option(min=1, max=10_000, help=f"How far back to go. {DEFAULT_DAYS} by default."),
    ] = None,
    since: Annotated[str | None, _text_option("TIME", "Or where to start: 2024-03-01.")] = None,
    until: Annotated[str | None, _text_option("TIME", "Where to end. Now by default.")] = None,
    to: Annotated[
        Path | None,
        _text_option("FOLDER", "By default [paper] prices, or else candles beside the config."),
    ] = None,
    bar: Annotated[
        str | None, _text_option("LENGTH", "Of a candle. By default [strategy] bar.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Fetch candles for the config's assets. Run it again to resume or to bring them up to date."""
    from bot.config.loading import load_config
    from bot.config.values import parse_period
    from bot.venues.connecting import connect
    from bot.venues.wall_clock import WallClock

    config, clock = load_config(config_file, prices_needed=False), WallClock()
    length = config.strategy.bar if bar is None else parse_flag("--bar", parse_period, bar)
    period = _period(days, since, until, clock.now())
    with closing(connect(config, "public", clock, recording=None)) as exchange:
        symbols = _symbols(config, exchange)
        paths = _fetch(exchange, symbols, length, period, to or _folder(config), clock)
    _print_downloads(paths, as_json)


def _read_options(**flags: str | None) -> "ReadOptions":
    from pydantic import ValidationError

    from adapters.files import ReadOptions
    from bot.config.mistakes import explain

    given = {key: value for key, value in flags.items() if value is not None}
    try:
        return ReadOptions.model_validate(given)
    except ValidationError as error:
        mistakes = (mistake.partition(":") for mistake in explain(error, ReadOptions))
        lines = (f"--{key.replace('_', '-')}:{mend}" for key, _, mend in mistakes)
        raise InputError("\n".join(lines)) from None


def _summary(reading: "Reading") -> dict[str, Any]:
    from adapters.clock import from_ms

    candles = reading.candles
    volume = math.fsum(candles.volume)
    return {
        "rows": len(candles),
        "bar": span(candles.bar),
        "first": from_ms(candles.time_ms[0]),
        "last": from_ms(candles.time_ms[-1]),
        "last_close": float(candles.close[-1]),
        "volume": None if math.isnan(volume) else volume,
        "skipped_rows": reading.skipped_rows,
        "closes_alone": reading.closes_alone,
        "gaps": [
            {"start": start, "end": end, "missing": round((end - start) / candles.bar)}
            for start, end in reading.gaps()
        ],
        "files": [{"name": name, "notes": notes} for name, notes in reading.files.items()],
        "notes": reading.notes,
    }


def _print_summary(summary: dict[str, Any]) -> None:
    for file in summary["files"]:
        say(file["name"], "bold")
        say("".join(f"  {note}\n" for note in file["notes"]))
    for note in summary["notes"]:
        say(note)
    volume = summary["volume"]
    say(f"Candles     {summary['rows']:,} of {summary['bar']}")
    say(f"First       {iso(summary['first'])}")
    say(f"Last        {iso(summary['last'])}")
    say(f"Last close  {summary['last_close']:.15g}")
    say(f"Volume      {'unknown' if volume is None else f'{volume:,.15g} in base units'}")
    _print_gaps(summary["gaps"])


def _print_gaps(gaps: list[dict[str, Any]]) -> None:
    if not gaps:
        say("Gaps        none")
        return
    say(f"Gaps        {len(gaps):,}; candles missing: {sum(gap['missing'] for gap in gaps):,}")
    longest = sorted(gaps, key=lambda gap: -gap["missing"])[:GAPS_SHOWN]
    longest.sort(key=lambda gap: gap["start"])
    rows = [(iso(gap["start"]), iso(gap["end"]), f"{gap['missing']:,}") for gap in longest]
    show_table(("From", "Until", "Missing"), rows, left=(0, 1))
    if len(gaps) > GAPS_SHOWN:
        say(f"These are the {GAPS_SHOWN} longest; --json lists them all.")


def _period(
    days: int | None, since: str | None, until: str | None, now: datetime
) -> tuple[datetime, datetime]:
    if days and since:
        raise InputError("--days and --since both say where to start: give one of them")
    end = min(_time("--until", until), now) if until else now
    start = _time("--since", since) if since else end - timedelta(days=days or DEFAULT_DAYS)
    if start >= end:
        raise InputError(f"--since: {iso(start)} is not before {iso(end)}; give an earlier time")
    return start, end


def _time(flag: str, text: str) -> datetime:
    """A date alone is its midnight in UTC."""
    from bot.config.values import parse_time

    is_date = len(text) == len("2024-03-01")
    return parse_flag(flag, parse_time, f"{text}T00:00Z" if is_date else text)


def _folder(config: "Config") -> Path:
    from bot.config.sections import resolve_path

    prices = config.paper.prices
    return resolve_path(config.folder, "candles" if prices in ("simulated", "exchange") else prices)


def _symbols(config: "Config", exchange: "Exchange") -> list[str]:
    """Candles are fetched without keys, so a wallet is what `paper.balances` says it is."""
    from bot.config.wallet import assets_for

    held = [asset.symbol for asset, _ in assets_for(config, config.paper.balances)]
    if symbols := config.symbols + (list(exchange.markets(held)) if held else []):
        return symbols
    raise InputError(
        "wallet: candles are fetched without keys, so the account is not read; name coins that "
        "the exchange lists under paper.balances, as { BTC = 2.5 }"
    )


def _fetch(
    exchange: "Exchange",
    symbols: list[str],
    bar: timedelta,
    period: tuple[datetime, datetime],
    folder: Path,
    clock: "Clock",
) -> dict[str, Path]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    from adapters import Unavailable, files

    def fetch(symbol: str) -> Path:
        task = progress.add_task(escape(printable(symbol)), total=1)

        def advance(share: float) -> None:
            progress.update(task, completed=share)

        return files.download(exchange, symbol, bar, *period, folder, advance, clock.sleep)

    try:
        with Progress(console=Console(stderr=True)) as progress:
            return {symbol: fetch(symbol) for symbol in symbols}
    except Unavailable as error:
        say_aside(f"The exchange is not answering ({error}). Run the command again to resume.")
        raise typer.Exit(1) from None


def _print_downloads(paths: dict[str, Path], as_json: bool) -> None:
    from adapters.files import read_candles

    files = []
    for symbol, path in paths.items():
        summary = _summary(read_candles([path]))
        held = {key: summary[key] for key in ("rows", "bar", "first", "last", "gaps")}
        files.append({"symbol": symbol, "path": str(path), **held})
    if as_json:
        print(to_json({"files": files}))
        return
    rows = [
        (file["symbol"], f"{file['rows']:,}", iso(file["first"]), iso(file["last"]), file["path"])
        for file in files
    ]
    show_table(("Symbol", "Candles", "First", "Last", "File"), rows, left=(0, 4))
