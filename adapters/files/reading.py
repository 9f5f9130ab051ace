"""From files to one symbol's candles."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path, PurePosixPath

import numpy as np

from adapters.candles import Candles
from adapters.clock import MILLISECOND, from_ms
from adapters.errors import SetupError
from adapters.files.bad_rows import BadRowsError
from adapters.files.bars import (
    count_overlaps,
    gap_starts,
    infer_bar_ms,
    rough_bar_ms,
    steady_bar_ms,
)
from adapters.files.formats.limits import check_rows
from adapters.files.formats.unpacking import unpack
from adapters.files.names import choose, timeframe_s
from adapters.files.options import ReadOptions, how_to_set
from adapters.files.parts import Part, read_part
from adapters.files.table import Floats, Integers, Misfit

DEFAULTS = ReadOptions()
NAME_FILES = "name those to use in the asset's `files` key"


@dataclass(frozen=True, slots=True)
class Reading:
    """Candles, and in words how each file was understood and what was done to join them."""

    candles: Candles
    files: dict[str, list[str]]
    notes: list[str]
    skipped_rows: int  # bad ones
    closes_alone: bool  # some candles have no open, high and low of their own

    def gaps(self) -> list[tuple[datetime, datetime]]:
        """When each run of missing candles begins and ends."""
        times, bar_ms = self.candles.time_ms, self.candles.bar_ms
        rows = gap_starts(times, bar_ms)
        return [(from_ms(times[row] + bar_ms), from_ms(times[row + 1])) for row in rows]


def read_candles(
    paths: Sequence[Path], options: ReadOptions = DEFAULTS, symbol: str | None = None
) -> Reading:
    """Join the files, which may overlap. `symbol` picks from a file or zip that holds several."""
    with np.errstate(all="ignore"):  # absurd figures are refused, not warned of
        parts = list(_read_parts(paths, options, symbol))
    if not parts:
        raise SetupError(f"no candle file is named: {NAME_FILES}")
    _check_alike(parts)
    notes: list[str] = []
    times, values, origins = _in_order(parts, options, notes)
    if np.isnan(values[0]).all() and (rough_ms := rough_bar_ms(times)):
        notes.append("The prices were taken at uneven times: each candle has the last within it")
        times = times + -times % rough_ms if parts[0].closing else times - times % rough_ms
        lasts = np.r_[np.diff(times) > 0, True]
        times, values, origins = times[lasts], values.compress(lasts, axis=1), origins[lasts]
    bar_ms = _bar_ms(parts, times, origins, notes)
    if closes_alone := _fill_from_closes(values):
        notes.append("Closes alone: a candle opens at the close before it, and goes no further")
    opened, high, low, close, volume = values
    opening = times - bar_ms if parts[0].closing else times
    candles = Candles(bar_ms * MILLISECOND, opening, opened, high, low, close, volume)
    files = {part.source.name: part.source.notes for part in parts}
    return Reading(candles, files, notes, sum(len(part.source.bad) for part in parts), closes_alone)


def _read_parts(paths: Sequence[Path], options: ReadOptions, symbol: str | None) -> Iterator[Part]:
    rows, refusals = 0, []
    for name, content in unpack(list(dict.fromkeys(paths)), partial(_own_members, symbol), symbol):
        try:
            part = read_part(name, content, options, symbol)
        except BadRowsError as refusal:
            refusals.append(str(refusal))
            continue
        check_rows(name, rows := rows + len(part.lines))
        yield part
    if refusals:
        raise SetupError("\n".join(refusals))


def _fill_from_closes(values: Floats) -> bool:
    """Whether any candle needed it. The price is known to have moved at least this far."""
    opened, high, low, close, _ = values
    if not len(rows := np.flatnonzero(np.isnan(opened))):
        return False
    opened[rows] = close[np.maximum(rows - 1, 0)]
    high[rows], low[rows] = np.maximum(opened, close)[rows], np.minimum(opened, close)[rows]
    return True


def _own_members(symbol: str | None, path: Path, members: list[str]) -> list[str]:
    if symbol and (own := choose(map(PurePosixPath, members), symbol)):
        return [member for member in members if PurePosixPath(member) in own]
    if len({re.sub(r"[\d\W_]", "", PurePosixPath(name).stem).lower() for name in members}) > 1:
        raise SetupError(
            f"{path} holds unlike files, such as {members[0]} and {members[-1]}: "
            "unpack it and name those to use, or pass --symbol"
        )
    return members


def _check_alike(parts: Sequence[Part]) -> None:
    if len(parts) == 1:
        return
    bars = {steady_bar_ms(np.unique(part.time_ms)): part.source.name for part in parts}
    bars.pop(None, None)
    marks = {part.closing: part.source.name for part in parts}
    kinds = (bars, "candles of different lengths"), (marks, "opening and closing times")
    for names, fault in kinds:
        if len(names) > 1:
            first, second, *_ = names.values()
            raise SetupError(f"{first} and {second} hold {fault}: {NAME_FILES}")


def _in_order(
    parts: Sequence[Part], options: ReadOptions, notes: list[str]
) -> tuple[Integers, Floats, Integers]:
    """Times and values, oldest first and one row a time, with each row's place in the input."""
    times = np.concatenate([part.time_ms for part in parts])
    values = np.hstack([part.values for part in parts]) if parts[1:] else parts[0].values
    steps = np.diff(times)
    if (steps > 0).all():
        return times, values, np.arange(len(times))
    if (steps < 0).any():
        notes.append("The rows came newest first" if steps.max() <= 0 else "The rows were sorted")
    order = times.argsort(kind="stable")
    repeated = np.diff(times[order]) == 0
    if repeated.any():
        earlier, later = order[:-1][repeated], order[1:][repeated]
        notes += _check_repeats(parts, values, earlier, later, options)
        dropped = np.r_[repeated, False] if options.duplicates == "last" else np.r_[False, repeated]
        order = order[~dropped]
    return times[order], values.take(order, axis=1), order


def _check_repeats(
    parts: Sequence[Part], values: Floats, earlier: Integers, later: Integers, options: ReadOptions
) -> Iterator[str]:
    one, other = values[:, earlier], values[:, later]
    differs = ((one != other) & ~(np.isnan(one) & np.isnan(other))).any(axis=0)
    if same := np.sum(~differs):
        yield f"Repeated rows dropped: {same:,}"
    if differs.any() and not options.duplicates:
        first = differs.argmax()
        raise SetupError(
            f"{_place(parts, later[first])}: this row differs from another for the same time "
            f"({_place(parts, earlier[first])}); delete one, or to keep the first or the last of "
            f"such rows, {how_to_set('duplicates', 'first', 'last')}"
        )
    if differs.any():
        yield f"Differing rows dropped, keeping the {options.duplicates}: {differs.sum():,}"


def _bar_ms(parts: Sequence[Part], times: Integers, origins: Integers, notes: list[str]) -> int:
    named_s = timeframe_s(Path(parts[0].source.name).name)
    try:
        bar_ms = infer_bar_ms(times, named_s and named_s * 1000)
    except Misfit as misfit:
        raise SetupError(
            f"{_place(parts, origins[misfit.row])}: the times are not those of candles of one "
            "length, from a second to a week; mend the time, or use a file of such candles"
        ) from None
    if len(times) == 1 and not named_s:
        notes.append("One candle does not show its length: this is a guess")
    if overlaps := count_overlaps(times, bar_ms):
        notes.append(f"Candles that open before the last has closed: {overlaps:,}")
    return bar_ms


def _place(parts: Sequence[Part], row: int) -> str:
    for part in parts:
        if row < len(part.lines):
            break
        row -= len(part.lines)
    return part.source.at(part.lines[row])
