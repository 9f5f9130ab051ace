"""What a file's name says: its symbol, its timeframe, and whether it holds candles."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import TypeVar

from adapters.errors import SetupError

AnyPath = TypeVar("AnyPath", bound=PurePath)

EXTENSION = re.compile(
    r"(?:\.(?:csv|tsv|txt|(?:nd)?jsonl?|feather|arrow|parquet|pq|xls[xm]|zip|gz|bz2|xz|zstd?))+$"
)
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
    r"|last|monthly"
)
TIMEFRAME = re.compile(r"\b(\d{1,5})(mo|[smhdw])(?:ec|in|r|our|ay|k|eek|nth)?(?:ute|ond)?s?\b")
TIMEFRAME_WORD = re.compile(r" (d$|(?:minute|hour|hourly|day|daily|weekly)\b)")
SECONDS_IN = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 7 * 86400, "mo": 30 * 86400}
# Kraken and TradingView write a bare count of minutes.
MINUTES = re.compile(r", ?(\d{1,4})(?![\da-z])|[a-z]_(1|5|15|30|60|240|720|1440)$")
# MetaTrader 4 joins the minutes to the symbol, and 5 writes M5 or H1; 2024_H1 is half a year.
METATRADER_4 = re.compile(
    rf"([a-z](?:{'|'.join(sorted(CASH))}|nzd|btc)(?:[a-z]|\.[a-z]*)?)"
    r"(1|5|15|30|60|240|1440|10080|43200)(?= \(\d+\)$|$)"
)
METATRADER_5 = re.compile(
    r"(?<!\d{4}[_ -])(?:(?<=[a-z]{6})(?<!us)|(?<=[_ ,.-]))"
    r"(m(?:[1-6]|1[025]|[23]0)|h(?:[1-468]|12)|[dw]1|mn1?|daily|weekly|monthly)(?![a-z\d])"
)
NAMED_PERIODS = {"mn": "1mo", "mn1": "1mo", "monthly": "1mo", "weekly": "1w", "daily": "1d"}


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
    return _stated_s(_stem(name)) or _stated_s(_spelled_out(_stem(name)))


def is_from_metatrader(name: str) -> bool:
    stem = _stem(name)
    period = METATRADER_5.search(stem)
    says_so = re.search(r"(?<![a-z])(?:mt[45]|metatrader)", stem)
    return bool(says_so or METATRADER_4.search(stem) or (period and period[1][-1].isdigit()))


def own_label(name: str, kind: str, labels: list[str], symbol: str | None) -> str:
    """Of a file's sheets or lists, the only one, or the one that is named for the symbol."""
    paths = {PurePath(_words(label) + ".csv"): label for label in labels}
    if len(labels) == 1:
        return labels[0]
    for wanted in (symbol, symbol.partition("/")[0]) if symbol else ():
        ending = [
            label for label in labels if squeezed(label.rpartition(" ")[2]) == squeezed(wanted)
        ]
        if len(own := [paths[path] for path in choose(paths, symbol or "")] or ending) == 1:
            return own[0]
    raise SetupError(
        f"{name} has candles in several {kind}, such as {labels[0]!r} and {labels[1]!r}: keep one, "
        "or if they are named for symbols, name one in the asset's `symbol` key or with --symbol"
    )


def _spelled_out(stem: str) -> str:
    """With MetaTrader's timeframe set apart as others write it: EURUSD60 is EURUSD 60m."""

    def period(found: re.Match[str]) -> str:
        return f" {NAMED_PERIODS.get(found[1]) or found[1][1:] + found[1][0]} "

    spelled = METATRADER_4.sub(r"\1 \2m", METATRADER_5.sub(period, stem, count=1))
    # Some brokers add a letter to the symbol.
    return stem if spelled == stem else re.sub(r"(?<=^[a-z]{6})[mc](?=[_ ])", "", spelled)


def _stated_s(stem: str) -> int | None:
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
    stem = _stem(path.name)
    return _match_stem(path, stem, symbol) or _match_stem(path, _spelled_out(stem), symbol)


def _match_stem(path: PurePath, stem: str, symbol: str) -> _Match | None:
    base, quote = _pair(symbol)
    stem, folders = _words(stem), _words(str(path.parent).lower())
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
    exported = {_stem(path.name) for path in paths if not _is_workbook(path)}
    paths = [path for path in paths if not (_is_workbook(path) and _stem(path.name) in exported)]
    if any(re.search(r"[a-z]_2$", _stem(path.name)) for path in paths):
        return paths  # numbered parts, not counts of minutes
    lengths = {path: timeframe_s(path.name) or _folder_timeframe_s(path) for path in paths}
    shortest = min(filter(None, lengths.values()), default=None)
    return [path for path in paths if lengths[path] in (shortest, None)]


def _is_workbook(path: PurePath) -> bool:
    return path.suffix.lower().startswith(".xls")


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
