"""What a file's name says: its symbol, its timeframe, and whether it holds candles."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import TypeVar

from adapters.errors import SetupError

AnyPath = TypeVar("AnyPath", bound=PurePath)

EXTENSION = re.compile(r"(?:\.(?:csv|tsv|txt|jsonl?|feather|arrow|parquet|pq|zip|gz|bz2|xz))+$")
ALIASES = {"xxbt": "btc", "xbt": "btc", "xdg": "doge"}  # Kraken's
CASH = {"usd", "usdt", "usdc", "busd", "fdusd", "tusd", "eur", "gbp", "jpy", "chf", "cad", "aud"}
PERPETUAL = re.compile(r"\b(?:futures?|perps?|perpetuals?|swap|um)\b|^ p\b")
NOT_CANDLES = re.compile(
    r"\b(?:mark|funding|(?:agg)?trades|metrics|open interest|readme"
    r"|(?:mark|index|premium)(?:price|index)\w*|fundingrate|book(?:ticker|depth))\b"
)
# These are not candles either, but only in a file's own name: a folder may be called "index".
NOT_SPOT_OR_PERPETUAL = re.compile(r"\bindex\b|^ (?!19|20)\d{6}\b")
FILLER = re.compile(
    r"\d+[a-z]{0,7}|[dhmwq]\d*|minute|hour(?:ly)?|day|daily|weekly|yahoo|yfinance|classic|stooq"
    r"|nasdaq|nyse|bats|amex|us|stock|data|prices?|history|historical|candles|klines|ohlcv?|part"
)
TIMEFRAME = re.compile(r"\b(\d{1,4})(mo|[smhdw])(?:ec|in|r|our|ay|k|eek|nth)?(?:ute|ond)?s?\b")
TIMEFRAME_WORD = re.compile(r" (d$|(?:minute|hour|hourly|day|daily|weekly)\b)")
SECONDS_IN = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 7 * 86400, "mo": 30 * 86400}
# Kraken and TradingView write a bare count of minutes.
MINUTES = re.compile(r", ?(\d{1,4})(?![\da-z])|[a-z]_(1|5|15|30|60|240|720|1440)$")


@dataclass(frozen=True, slots=True)
class _Match:
    names_quote: bool
    perpetual: bool


def find_files(folder: Path, symbol: str) -> list[Path]:
    """The symbol's files in the folder and below it, of the shortest timeframe there is."""
    tables = sorted(filter(is_table_name, _files_under(folder)))
    if found := choose(tables, symbol):
        return [folder / path for path in found]
    base, quote = _pair(symbol.upper())
    seen = ", ".join(str(path) for path in tables[:5]) + (", ..." if tables[5:] else "")
    raise SetupError(
        f"{folder} has no candle file for {symbol}: looked for names such as {base}_{quote}.csv "
        f"and {base}{quote}-5m-2024-01.zip, and found {seen or 'no tables at all'}. Name the file "
        "in the asset's `files` key, or fetch candles with `unwinder data download`"
    )


def choose(paths: Iterable[AnyPath], symbol: str) -> list[AnyPath]:
    matches = {path: match for path in paths if (match := _match(path, symbol.lower()))}
    for perpetual in (True, False) if ":" in symbol else (False,):
        for names_quote in (True, False):
            wanted = _Match(names_quote, perpetual)
            if found := [path for path, match in matches.items() if match == wanted]:
                return _finest(found)
    return []


def is_table_name(path: PurePath) -> bool:
    hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)
    about = path.stem.lower() in ("readme", "license", "notes")
    return bool(EXTENSION.search(path.name.lower())) and not (hidden or about)


def timeframe_s(name: str) -> int | None:
    """The length of a candle, if the name states it."""
    stem = _stem(name)
    if minutes := MINUTES.search(stem):
        return int(minutes[1] or minutes[2]) * 60
    if stem.endswith(", 1m"):
        return SECONDS_IN["mo"]
    if found := TIMEFRAME.search(_words(stem)):
        return int(found[1]) * SECONDS_IN[found[2]] or None
    found = TIMEFRAME_WORD.search(_words(stem))
    return SECONDS_IN[found[1][0]] if found else None


def squeezed(name: str) -> str:
    """One spelling for a symbol or a coin, whatever its case and punctuation."""
    pair = name.partition(":")[0] if "/" in name else name
    joined = _words(pair.lower()).replace(" ", "")
    return re.sub("|".join(ALIASES), lambda alias: ALIASES[alias[0]], joined)


def _files_under(folder: Path) -> Iterable[Path]:
    visited = set()
    for parent, folders, files in os.walk(folder, followlinks=True):
        if (real := Path(parent).resolve()) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        inside = Path(parent).relative_to(folder)
        yield from (inside / name for name in files)


def _match(path: PurePath, symbol: str) -> _Match | None:
    base, quote = _pair(symbol)
    stem, folders = _words(_stem(path.name)), _words(str(path.parent).lower())
    pair = rf"\b(?:{_spellings(base)})(?: ?|(?<=xxbt)z)(?:{_spellings(quote)})(?:\b|(?=perp\b))"
    if found := re.search(pair, stem):
        before, after = stem[: found.start()], stem[found.end() :]
    elif _all_filler(stem) and (found := re.search(pair, folders)):
        before, after = "", f"{folders[found.end() :]} {stem}"
    elif quote in CASH and (alone := re.search(rf"\b(?:{_spellings(base)})\b", stem)):
        before, after = stem[: alone.start()], stem[alone.end() :]
        if not _all_filler(f"{before} {after}"):
            return None
    else:
        return None
    rest = f"{after} {before}"
    if NOT_CANDLES.search(f"{rest} {folders}") or NOT_SPOT_OR_PERPETUAL.search(rest):
        return None
    settled = after.split()[:1] == [quote]
    return _Match(bool(found), settled or bool(PERPETUAL.search(f"{rest} {folders}")))


def _finest(paths: list[AnyPath]) -> list[AnyPath]:
    """Shorter candles can be merged into longer ones. Files that state no length are kept."""
    if any(re.search(r"[a-z]_2$", _stem(path.name)) for path in paths):
        return paths  # numbered parts, not counts of minutes
    lengths = {path: timeframe_s(path.name) or _folder_timeframe_s(path) for path in paths}
    shortest = min(filter(None, lengths.values()), default=None)
    return [path for path in paths if lengths[path] in (shortest, None)]


def _folder_timeframe_s(path: PurePath) -> int | None:
    stated = (timeframe_s(part) for part in path.parent.parts if part[0].isdigit())
    return next(filter(None, stated), None)


def _pair(symbol: str) -> tuple[str, str]:
    base, _, quote = symbol.partition(":")[0].partition("/")
    return base, quote


def _spellings(coin: str) -> str:
    names = [_words(coin), *(alias for alias, usual in ALIASES.items() if usual == coin)]
    return "|".join(re.escape(name).replace(r"\ ", " ?") for name in names)


def _all_filler(words: str) -> bool:
    return all(FILLER.fullmatch(word) for word in words.split())


def _stem(name: str) -> str:
    return EXTENSION.sub("", name.lower())


def _words(text: str) -> str:
    return re.sub(r"[\W_]+", " ", text).strip()
