"""Which column is which."""

import re
import unicodedata
from collections.abc import Sequence

from adapters.files.names import CASH, squeezed
from adapters.files.options import PRICES, SET_COLUMNS, ReadOptions
from adapters.files.table import Layout, Source

NAMES = {
    role: re.compile(pattern)
    for role, pattern in {
        "open": r"(?:price)?open(?:ing)?(?:price)?|o|eroffnung|ouverture|apertura",
        "high": r"(?:price)?high(?:est)?(?:price)?|h|max|hoch|(?:plus)?haut|maximo",
        "low": r"(?:price)?low(?:est)?(?:price)?|l|min|tief|(?:plus)?bas|minimo",
        "close": r"(?:price)?clos(?:e|ing)(?:price|last)?|c|schluss(?:kurs)?|cloture|cierre",
        "last": r"last(?:price)?|price|zuletzt|dernier|ultimo",
        "opening": r"(?:open(?:ing)?|start|begin)(?:time|date|ts)\w*|(?:time|date)(?:open|start)",
        "date": r"date|day|datum|fecha",
        "time": r"(?:unix|epoch|utc|gmt|local|date|time(?:stamp)?|ms|s){1,4}|ts|t|start"
        r"|(?:date|time)(?:time|stamp)?[a-z]{1,2}[sd]?t|(?:uhr)?zeit(?:stempel)?|hora|heure",
        "closing": r"(?:clos(?:e|ing)|end)(?:time|date|ts)\w*|(?:time|date)(?:close|end)",
        "base": r"base(?:asset)?vol(?:ume)?|vol(?:ume)?(?:base|from|traded)",
        "volume": r"(?:total)?vol(?:umen?)?|v|qty|quantity",
        "turnover": r"quote(?:asset)?vol(?:ume)?|vol(?:ume)?(?:quote|to|currency)|turnover",
        "symbol": r"symbol|ticker|pair",
    }.items()
}
TIMED = ("opening", "date", "time", "closing")
USUAL_UNITS = ("btc", "eth", "shares", "units", "coins")
WIDEST_HEADER = 200
LETTER = re.compile(r"[^\W\d]")
VOLUME_IN = re.compile(r"vol(?:ume)?[\W_]+(?:in )?(?!(?:[a-z]?ma|avg)\d*\b)([a-z0-9]{2,10})\W*")
CLOCK = re.compile(r"\d\d?(?:[:.,h]\d+){0,3}(?:\s*[a-z+][\w.:+ -]*|-\d\d:?\d\d)?|\d{1,6}", re.I)
UNIX_TIME = re.compile(r"\d{9,}(?:\.\d*)?")
ROUNDED_TIME = re.compile(r"\d(?:[.,]\d{1,6})?e\+?\d+", re.IGNORECASE)
NUMBER_LIKE = re.compile(r"[^\w.,]{0,2}[.,]?\d[\d\s.,'’．ÿÊ]*(?:e[+-]?\d+)?\W{0,2}", re.IGNORECASE)


def is_header(row: Sequence[str]) -> bool:
    titles = list(filter(LETTER.search, row[:WIDEST_HEADER]))
    return len(titles) >= 3 and sum(_role(title) in PRICES for title in titles) >= 3


def is_data(row: Sequence[str]) -> bool:
    return sum(bool(NUMBER_LIKE.fullmatch(cell.strip())) for cell in row[:WIDEST_HEADER]) >= 4


def named_layout(
    source: Source,
    line: int,
    header: Sequence[str],
    sample: Sequence[str],
    options: ReadOptions,
    symbol: str | None,
) -> Layout:
    """By the header, and by the setting only where the header leaves doubt."""
    found: dict[str, list[int]] = {role: [] for role in NAMES}
    for position, title in enumerate(header):
        found.setdefault(_role(title), []).append(position)
    if not found["close"]:
        found["close"] = found["last"]
    elif not any(found[role] for role in TIMED):
        found["time"] = found["last"]  # yfinance's times stand under the title "Price"
    found["volume"] = found["base"] or found["volume"]
    if doubt := _doubt(found):
        if options.columns:
            return _set_layout(source, line, options.columns, len(header))
        raise source.error(line, f"the header has {doubt}; mend it, or {SET_COLUMNS}")
    cells = [cell.strip() for cell in sample] + [""] * len(header)
    positions = _time_positions(found, cells)
    positions |= {role: found[role][0] for role in (*PRICES, "volume", "turnover") if found[role]}
    if found["symbol"]:
        positions["symbol"] = found["symbol"][0]
        symbol = symbol or cells[positions["symbol"]]
    if not found["volume"]:
        positions |= _volumes_by_unit(header, squeezed(symbol or source.name))
    return Layout(positions, len(header), header)


def unnamed_layout(source: Source, line: int, row: Sequence[str], options: ReadOptions) -> Layout:
    """Time, open, high, low, close and volume, as Binance, Kraken and Freqtrade have it."""
    if options.columns:
        return _set_layout(source, line, options.columns, len(row))
    roles = ["time", *(["clock"] if _has_clock(row) else []), *PRICES, "volume"]
    if not is_data(row[roles.index("open") :][:4]):
        fault = "there is no header, and this is not a time followed by four prices"
        raise source.error(line, f"{fault}; mend the row, or {SET_COLUMNS}")
    return Layout(dict(zip(roles, range(len(row)), strict=False)), len(row), assumed=True)


def is_closing(title: str) -> bool:
    return _role(title) == "closing"


def _role(title: str) -> str:
    folded = unicodedata.normalize("NFKD", title[:100]).casefold()
    if VOLUME_IN.fullmatch(folded.strip()) and "(" in folded:
        name = re.sub(r"[^a-z]", "", folded)
    else:
        name = re.sub(r"\(.*\)|\[.*\]|[+-][\d:]+$|^\d\. |[^a-z0-9]", "", folded.strip())
    return next((role for role, pattern in NAMES.items() if pattern.fullmatch(name)), "")


def _doubt(found: dict[str, list[int]]) -> str:
    if missing := [role for role in PRICES if not found[role]]:
        return f"no column named {' or '.join(missing)}"
    if repeated := [role for role in (*PRICES, "volume") if found[role][1:]]:
        return f"more than one column for {repeated[0]}"
    timed = any(found[role] for role in TIMED)
    if not timed and any(found[role] == [0] for role in (*PRICES, "volume", "symbol")):
        return "no column named time or date"
    return ""


def _time_positions(found: dict[str, list[int]], cells: Sequence[str]) -> dict[str, int]:
    """Unix time if there is one, else the fullest date, with the time of day if that is apart."""
    named = found["opening"] + found["time"] + found["date"]
    clocks = [at for at in named if at not in found["date"] and CLOCK.fullmatch(cells[at])]
    dates = [at for at in named if at not in clocks] or named or found["closing"]

    def merit(at: int) -> tuple[int, ...]:
        cell, opening = cells[at], at in found["opening"]
        return not ROUNDED_TIME.fullmatch(cell), opening, bool(UNIX_TIME.fullmatch(cell)), len(cell)

    # With no name for it, the time comes first, as in an index that pandas wrote.
    best = max(dates or [0], key=merit)
    clocks = [at for at in clocks if at != best and not UNIX_TIME.fullmatch(cells[best])]
    return {"time": best} | ({"clock": clocks[0]} if clocks else {})


def _volumes_by_unit(header: Sequence[str], pair: str) -> dict[str, int]:
    """Of "Volume BTC" and "Volume USD", in either order, which is the base."""
    units = {
        squeezed(unit[1]): position
        for position, title in enumerate(header)
        if (unit := VOLUME_IN.fullmatch(title.strip().lower())) and not _role(title)
    }
    for base in units:
        for quote in units:
            if base != quote and base + quote in pair:
                return {"volume": units[base], "turnover": units[quote]}
    quotes = [at for unit, at in units.items() if _is_quote(unit, pair)]
    # A lone "Volume delta" is an indicator, not a volume in a coin called delta.
    bases = [
        at
        for unit, at in units.items()
        if at not in quotes and (quotes or unit in pair or unit in USUAL_UNITS)
    ]
    return {role: found[0] for role, found in (("volume", bases), ("turnover", quotes)) if found}


def _is_quote(unit: str, pair: str) -> bool:
    return not pair.startswith(unit) and (unit in CASH or pair.endswith(unit))


def _has_clock(row: Sequence[str]) -> bool:
    second = row[1].strip()
    return ":" in second or (len(row[0].strip()) == 8 and bool(re.fullmatch(r"0\d{3,5}", second)))


def _set_layout(source: Source, line: int, names: Sequence[str], width: int) -> Layout:
    if len(names) > width:
        raise source.error(
            line, f"the `columns` setting names {len(names)} columns and there are {width}; mend it"
        )
    roles = {"date": "time", "time": "clock"} if "date" in names else {}
    return Layout(
        {roles.get(name, name): at for at, name in enumerate(names) if name != "-"}, width
    )
