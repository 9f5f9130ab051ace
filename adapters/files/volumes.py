"""A table's volume in base units, or NaN where nothing shows it to be that."""

import re
from dataclasses import dataclass
from itertools import permutations
from pathlib import PurePath

import numpy as np

from adapters.files.formats.titles import VOLUME_IN, role_of
from adapters.files.options import SET_COLUMNS, how_to_set
from adapters.files.producers import QUOTE, Producer
from adapters.files.table import LARGEST, SPARES, Floats, Table

BINANCE_WIDTHS, KRAKEN_WIDTH = (11, 12), 8
INVERSE_CONTRACTS = (10, 100)  # what one is worth, in the quote currency
# Not 1e5: turnover is stated in lakhs.
CONTRACT_SIZES = (1e-4, 1e-3, 0.01, 0.1, 10, 100, 1e3, 1e4, 1e6, 1e7)
MOST_DOLLARS_A_CANDLE = 1e12
IN_DOLLARS = re.compile(r"usd|eur|gbp", re.IGNORECASE)
ROWS_TRIED = 2000


@dataclass(frozen=True, slots=True)
class _Verdict:
    base: str = ""  # the role of the column to use
    quote: str = ""  # of the one to use if the setting says "quote"
    doubt: str = ""


def base_volume(table: Table, producer: Producer, setting: str | None) -> tuple[Floats, str]:
    """With the role of the column that it comes from."""
    verdict = _Verdict(doubt='the `volume` setting is "none"')
    if setting != "none":
        verdict = _by_arithmetic(table) or _by_titles(table) or _of_lone_column(table, producer)
    notes = table.source.notes
    if setting == "quote" and verdict.quote:
        notes.append("Volume: in the quote currency, as set, and divided by the close")
        return table.columns[verdict.quote] / table.columns["close"], verdict.quote
    if verdict.base and (setting == "base" or not verdict.doubt):
        if setting == "quote":
            notes.append("Volume: the file shows it to be in base units, whatever the setting")
        return table.columns[verdict.base], verdict.base
    units = [unit for unit in ("base", "quote") if getattr(verdict, unit)]
    mend = f"; to say what it is, {how_to_set('volume', *units)}" if units else ""
    notes.append(f"Volume: unknown, as {verdict.doubt}{mend}")
    return np.full(len(table.lines), np.nan), ""


def reject_bad_volumes(table: Table) -> None:
    if (volume := table.columns.get("volume")) is not None:
        bad = (volume < 0) | (volume >= LARGEST)
        table.reject(bad, lambda row: f"the volume is {volume[row]:g}")


def _by_arithmetic(table: Table) -> _Verdict | None:
    """Base times price is quote, whatever the titles say."""
    roles = [role for role in ("volume", "turnover", *SPARES) if role in table.columns]
    # Where the price is near 1 every pair fits, and the titles decide.
    pairs = sorted(permutations(roles, 2), key=lambda pair: pair[1] != "turnover")
    for base, quote in pairs:
        if _fits(table, base, quote):
            if base != "volume":
                table.source.notes.append(
                    f"Volume: {table.layout.described(base)} is in base units, since times the "
                    f"price it gives {table.layout.described(quote)}"
                )
            return _Verdict(base)
    return _of_contracts(table, roles[1:]) if "volume" in roles else None


def _of_contracts(table: Table, others: list[str]) -> _Verdict | None:
    volume = table.columns["volume"]
    if not (volume > 1.1 * volume[0]).any() and not (volume < volume[0] / 1.1).any():
        return None  # figures that never change fit too much by chance
    for other in others:
        if any(_fits(table, other, "volume", size) for size in INVERSE_CONTRACTS):
            table.source.notes.append("Volume: the figures show the first one to be in contracts")
            return _Verdict(other)
        if any(_fits(table, "volume", other, 1 / size) for size in CONTRACT_SIZES):
            doubt = f"beside {table.layout.described(other)} it seems to be in contracts or lots"
            return _Verdict("volume", other, doubt=doubt)
    return None


def _fits(table: Table, base: str, quote: str, quote_unit: float = 1) -> bool:
    """Whether in most candles the one divided by the other is a price within the candle."""
    rows = slice(None, None, len(table.lines) // ROWS_TRIED + 1)
    amount, value = table.columns[base][rows], table.columns[quote][rows] * quote_unit
    low, high = (table.columns.get(role, table.columns["close"])[rows] for role in ("low", "high"))
    fitting = (amount > 0) & (value >= amount * low * 0.99) & (value <= amount * high * 1.01)
    return bool(fitting.sum() > 0.75 * np.sum((amount > 0) & (value > 0)))


def _by_titles(table: Table) -> _Verdict | None:
    if "volume" in table.columns and not _is_blank(table):
        title = table.layout.title("volume")
        has_unit = role_of(title) == "base" or VOLUME_IN.fullmatch(title.lower())
        return _Verdict("volume") if has_unit else None
    if "turnover" in table.columns:
        return _Verdict(quote="turnover", doubt=f"the file has it only in {QUOTE}")
    if "ticks" in table.columns:
        return _Verdict("ticks", doubt=f"{table.layout.described('ticks')} is only a count")
    if "volume" in table.columns:
        return _Verdict(doubt="the prices move and it is never above zero")
    return _Verdict(doubt="no column has it in base units")


def _is_blank(table: Table) -> bool:
    moves = any(np.ptp(table.columns[role]) > 0 for role in table.prices)
    has_range = "high" in table.columns and (table.columns["high"] > table.columns["low"]).any()
    return bool(moves or has_range) and not (table.columns["volume"] > 0).any()


def _of_lone_column(table: Table, producer: Producer) -> _Verdict:
    if table.layout.assumed and not producer.volume_in and _is_a_price(table):
        if table.layout.width == KRAKEN_WIDTH and SPARES[0] in table.columns:
            return _Verdict(SPARES[0])
        raise table.error(0, f"the column after the close may be a price; {SET_COLUMNS}")
    volume, doubt = table.columns["volume"], ""
    if producer.volume_in and not (producer.volume_in == "ticks" and (volume % 1 > 0).any()):
        doubt = f"{producer.name} gives it in {producer.volume_in}"
    elif _is_too_large(table, producer):
        doubt = "in base units it would be worth more than any market trades"
    return _Verdict("volume", "" if doubt and producer.volume_in == "ticks" else "volume", doubt)


def _is_a_price(table: Table) -> bool:
    """After the close, Yahoo has the adjusted close, and Kraken's API the average price."""
    layout, share = table.layout, table.columns["volume"] / table.columns["high"]
    if layout.positions["volume"] == layout.width - 1 or layout.width in BINANCE_WIDTHS:
        return False
    share = share[share > 0]  # Kraken's is zero where nothing traded
    return bool(len(share) and share.min() > 0.2 and share.max() <= min(1.001, 1.25 * share.min()))


def _is_too_large(table: Table, producer: Producer) -> bool:
    in_dollars = producer.name == "Yahoo" or IN_DOLLARS.search(PurePath(table.source.name).name)
    values = table.columns["volume"] * table.columns["close"]
    return bool(in_dollars and np.mean(values > MOST_DOLLARS_A_CANDLE) > 0.5)
