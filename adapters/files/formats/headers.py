"""Which column is which."""

import re
from collections import defaultdict
from collections.abc import Sequence

from adapters.files.formats.titles import TIMED, VOLUME_IN, may_be_volume, role_of, roles_of
from adapters.files.names import CASH, squeezed
from adapters.files.options import PRICES, SET_COLUMNS, ReadOptions
from adapters.files.table import SPARES, Layout, Source

Found = defaultdict[str, list[int]]  # the positions that have each role

USUAL_UNITS = ("btc", "eth", "shares", "units", "coins")
WIDEST_HEADER = 200
LETTER = re.compile(r"[^\W\d]")
CLOCK = re.compile(r"\d\d?(?:[:.,h]\d+){0,3}(?:\s*[a-z+][\w.:+ -]*|-\d\d:?\d\d)?|\d{1,6}", re.I)
UNIX_TIME = re.compile(r"\d{9,}(?:\.\d*)?")
TIME_LIKE = re.compile(
    r"1\d{9}(?:\d{3}){0,3}(?:\.\d*)?|\d{1,4}([-/.])\w{1,3}\1\d{1,4}\b.*|\d+-\d+-.*"
)
ROUNDED_TIME = re.compile(r"\d(?:[.,]\d{1,6})?e\+?\d+", re.IGNORECASE)
NUMBER_LIKE = re.compile(r"[^\w.,]{0,2}[.,]?\d[\d\s.,'’．ÿÊ]*(?:e[+-]?\d+)?\W{0,2}", re.IGNORECASE)
# The roles of a title that a name in the `columns` setting does not contradict.
AGREEING = {"date": TIMED, "time": TIMED, "volume": ("volume", "base")}
VAGUE = ("", "last", "value")


def is_header(row: Sequence[str]) -> bool:
    titles = list(filter(LETTER.search, row[:WIDEST_HEADER]))
    return len(titles) >= 3 and sum(role_of(title) in PRICES for title in titles) >= 3


def names_a_close(row: Sequence[str]) -> bool:
    return len(row) > 1 and bool({"close", "last", "value"} & set(roles_of(row[:WIDEST_HEADER])))


def is_data(row: Sequence[str]) -> bool:
    return _count_numbers(row) >= 4


def is_short_data(row: Sequence[str]) -> bool:
    """A time and a price, at the least."""
    figures = sum(bool(re.search(r"\d", cell)) for cell in row[:WIDEST_HEADER])
    return figures >= 2 and _count_numbers(row) >= 1


def has_usual_prices(row: Sequence[str]) -> bool:
    """Four numbers after the time."""
    return is_data(row) and is_data(row[1 + _has_clock(row) :][:4])


def named_layout(
    source: Source,
    line: int,
    header: Sequence[str],
    sample: Sequence[str],
    options: ReadOptions,
    symbol: str | None,
) -> Layout:
    """By the header, and by the setting where that does not contradict it."""
    cells = [cell.strip() for cell in sample] + [""] * len(header)
    roles = roles_of(header)
    if options.columns:
        roles = _with_setting(source, line, roles, cells, options.columns)
    found = _found(roles, cells)
    if doubt := _doubt(found):
        raise source.error(line, f"the header has {doubt}; mend it, or {SET_COLUMNS}")
    positions = _time_positions(found, cells)
    wanted = (*PRICES, "volume", "turnover", "ticks", "symbol")
    positions |= {role: found[role][0] for role in wanted if found[role]}
    if found["symbol"]:
        symbol = symbol or cells[positions["symbol"]]
    untold = {at: header[at] for at, role in enumerate(roles) if role in ("", "value", "volume")}
    if not found["volume"]:
        positions |= _volumes_by_unit(untold, squeezed(symbol or source.name))
    spares = [at for at in untold if may_be_volume(header[at]) and at not in positions.values()]
    return Layout(positions | _spares(spares, cells), len(header), header)


def unnamed_layout(source: Source, line: int, row: Sequence[str], options: ReadOptions) -> Layout:
    """Time, open, high, low, close and volume, as Binance, Kraken and Freqtrade have it."""
    if names := options.columns:
        _check_width(source, line, names, len(row))
        roles = {"date": "time", "time": "clock"} if "date" in names else {}
        positions = {roles.get(name, name): at for at, name in enumerate(names) if name != "-"}
        return Layout(positions, len(row))
    if len(row) == 2:
        return Layout({"time": 0, "close": 1}, 2, assumed=True)
    order = ["time", *(["clock"] if _has_clock(row) else []), *PRICES, "volume"]
    if not has_usual_prices(row):
        fault = "there is no header, and this is not a time followed by four prices"
        raise source.error(line, f"{fault}; mend the row, or {SET_COLUMNS}")
    positions = dict(zip(order, range(len(row)), strict=False))
    spares = _spares(range(len(order), len(row))[:2], row)
    return Layout(positions | spares, len(row), assumed=True)


def _count_numbers(row: Sequence[str]) -> int:
    return sum(bool(NUMBER_LIKE.fullmatch(cell.strip())) for cell in row[:WIDEST_HEADER])


def _spares(positions: Sequence[int], cells: Sequence[str]) -> dict[str, int]:
    numeric = (at for at in positions if NUMBER_LIKE.fullmatch(cells[at].strip()))
    return dict(zip(SPARES, numeric, strict=False))


def _found(roles: Sequence[str], cells: Sequence[str]) -> Found:
    found: Found = defaultdict(list)
    for position, role in enumerate(roles):
        found[role].append(position)
    if not any(found[role] for role in TIMED):
        if found["close"]:
            found["time"] = found["last"]  # yfinance's times stand under the title "Price"
        found["time"] = found["time"] or _untitled_time(found[""], cells)
    closes_alone = not (found["open"] or found["high"] or found["low"])
    found["close"] = found["close"] or found["last"] or (found["value"] if closes_alone else [])
    found["volume"] = found["base"] or found["volume"]
    return found


def _untitled_time(untold: Sequence[int], cells: Sequence[str]) -> list[int]:
    """The first column that looks like one, or else the very first, as in pandas' index."""
    return [at for at in untold if TIME_LIKE.fullmatch(cells[at])][:1] or [
        at for at in untold[:1] if at == 0
    ]


def _doubt(found: Found) -> str:
    missing = [role for role in PRICES if not found[role]]
    if missing and missing != ["open", "high", "low"]:
        return f"no column named {' or '.join(missing)}"
    if repeated := [role for role in (*PRICES, "volume") if found[role][1:]]:
        return f"more than one column for {repeated[0]}"
    return "" if any(found[role] for role in TIMED) else "no column named time or date"


def _with_setting(
    source: Source, line: int, roles: list[str], cells: Sequence[str], names: Sequence[str]
) -> list[str]:
    """A setting that contradicts a clear header is meant for other files, and none of it holds."""
    pairs = list(zip(names, roles, strict=False))
    agree = [name == "-" or role in (*VAGUE, *AGREEING.get(name, [name])) for name, role in pairs]
    merged = [name if name == "-" or role in VAGUE else role for name, role in pairs]
    rest = roles[len(names) :]
    if _doubt(_found(roles, cells)):
        _check_width(source, line, names, len(roles))
        merged += ["-" if role in names else role for role in rest]
    elif (
        not all(agree) or len(names) > len(roles) or _doubt(_found(merged := merged + rest, cells))
    ):
        merged, agree = roles, [False]
    if not all(agree):
        source.notes.append("The `columns` setting conflicts with the header, and the header wins")
    return merged


def _check_width(source: Source, line: int, names: Sequence[str], width: int) -> None:
    if len(names) > width:
        raise source.error(
            line, f"the `columns` setting names {len(names)} columns and there are {width}; mend it"
        )


def _time_positions(found: Found, cells: Sequence[str]) -> dict[str, int]:
    """Unix time if there is one, else the fullest date, with the time of day if that is apart."""
    named = found["opening"] + found["time"] + found["date"]
    clocks = [at for at in named if at not in found["date"] and CLOCK.fullmatch(cells[at])]
    dates = [at for at in named if at not in clocks] or named or found["closing"]

    def merit(at: int) -> tuple[int, ...]:
        cell, opening = cells[at], at in found["opening"]
        return not ROUNDED_TIME.fullmatch(cell), opening, bool(UNIX_TIME.fullmatch(cell)), len(cell)

    best = max(dates, key=merit)
    clocks = [at for at in clocks if at != best and not UNIX_TIME.fullmatch(cells[best])]
    return {"time": best} | ({"clock": clocks[0]} if clocks else {})


def _volumes_by_unit(titles: dict[int, str], pair: str) -> dict[str, int]:
    """Of "Volume BTC" and "Volume USD", in either order, which is the base."""
    units = {
        squeezed(unit[1]): position
        for position, title in titles.items()
        if (unit := VOLUME_IN.fullmatch(title.strip().lower()))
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
