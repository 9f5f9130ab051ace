"""A table's times, in milliseconds since 1970 in UTC."""

import re
from contextlib import suppress
from datetime import UTC, tzinfo
from functools import partial

import numpy as np

from adapters.clock import from_ms
from adapters.files.cells.dates import DAY_MS, Dates, midnights_ms, take_apart
from adapters.files.cells.numbers import to_floats
from adapters.files.cells.zones import to_utc, zone_in_title
from adapters.files.formats.headers import ROUNDED_TIME
from adapters.files.options import ReadOptions, how_to_set, zone_named
from adapters.files.table import Cells, Floats, Integers, Misfit, Table, by_shape, quoted, require

UNIX_UNITS = ("seconds", "milliseconds", "microseconds", "nanoseconds")
UNIX_RANGE_S = (1e8, 5e9)  # 1973 to 2128: narrow enough for the size to give the unit
SERIAL_RANGE = (20_000, 80_000)  # a spreadsheet's count of days: 1954 to 2119
COARSE_UNITS = {"minutes": 60, "hours": 3600}  # in seconds
COARSE_RANGE_S = (1.3e9, 2.5e9)  # from 2011, when minutes outgrow dates such as 20240301
CELLS_TRIED = 50
ABOUT_ZONE = re.compile(r"time[ _]?zone|\btz\b|utc.?offset|\btimes (?:are )?in\b", re.IGNORECASE)
SERIAL_OF_1970 = 25_569
MIDNIGHT = re.compile(rb"[ T]0?0:00(?::00(?:\.0+)?)?$")
SET_TIMEZONE = how_to_set("timezone", "America/New_York", "+05:30")


def read_times(table: Table, options: ReadOptions, usual_zone: str) -> Integers:
    """Rejects the rows that have none. `usual_zone` is the producer's, if it has one."""
    if usual_zone and not options.timezone:
        table.source.remarks.append(f"Time zone: UTC{usual_zone}")
    while True:
        cells = _whole_times(table)
        try:
            return _read(table, cells, options)
        except Misfit as misfit:
            table.reject(np.isin(np.arange(len(cells)), misfit.rows), partial(_not_a_time, cells))


def _read(table: Table, cells: Cells, options: ReadOptions) -> Integers:
    """As numbers or as dates, whichever most of them are."""
    sample = cells[:: len(cells) // CELLS_TRIED + 1]
    shares = {mark: np.isfinite(to_floats(sample, mark)).mean() for mark in ".,"}
    if shares[mark := max(shares, key=shares.__getitem__)] >= 0.5:
        return _from_numbers(table, cells, to_floats(cells, mark), options)
    dates = take_apart(cells)
    times = _settle_order(table, cells, dates, options.date_order)
    return _with_zone(table, cells, dates, times, options)


def _whole_times(table: Table) -> Cells:
    cells: Cells = table.columns["time"]
    if "clock" not in table.columns:
        return cells
    midnight = MIDNIGHT.search(cells[0])
    if midnight and np.strings.endswith(cells, midnight[0]).all():  # as a spreadsheet keeps a date
        cells = np.strings.replace(cells, midnight[0], b"")
    elif b":" in cells[0]:
        return cells
    cells = np.strings.add(np.strings.add(cells, b" "), table.columns["clock"])
    return np.strings.strip(cells).astype(np.bytes_, copy=False)


def _not_a_time(cells: Cells, row: int) -> str:
    return f"{quoted(cells[row])} is not a time like the others, or like 2024-03-01T12:00:00Z"


def _from_numbers(table: Table, cells: Cells, numbers: Floats, options: ReadOptions) -> Integers:
    require(np.isfinite(numbers))
    usual = float(np.quantile(numbers, 0.5, method="higher"))
    if all(ROUNDED_TIME.fullmatch(shape) for shape, _ in by_shape(cells)) and usual > 1e8:
        raise table.error(
            0,
            f"a spreadsheet has rounded the times, as in {quoted(cells[0])}; use the original "
            "file, or format that column as a whole number before saving",
        )
    if SERIAL_RANGE[0] < usual < SERIAL_RANGE[1]:
        require((numbers > SERIAL_RANGE[0]) & (numbers < SERIAL_RANGE[1]))
        table.source.notes.append("Times: a spreadsheet's day numbers")
        local_ms = np.rint((numbers - SERIAL_OF_1970) * 86400).astype(np.int64) * 1000
        return _localised(table, cells, local_ms, np.arange(len(cells)), options)
    for name, seconds in COARSE_UNITS.items():
        if COARSE_RANGE_S[0] < usual * seconds < COARSE_RANGE_S[1]:
            require(
                (numbers * seconds > COARSE_RANGE_S[0]) & (numbers * seconds < COARSE_RANGE_S[1])
            )
            table.source.notes.append(f"Times: {name} since 1970")
            return np.rint(numbers * seconds).astype(np.int64) * 1000
    try:
        local_ms = _from_digits(numbers, usual)
    except Misfit as misfit:
        if usual < UNIX_RANGE_S[0] or len(misfit.rows) < len(numbers) / 10:
            raise
        return _from_unix(table, numbers)
    table.source.notes.append("Times: year, month and day as one number")
    return _localised(table, cells, local_ms, np.arange(len(cells)), options)


def _from_unix(table: Table, numbers: Floats) -> Integers:
    """The unit is told row by row: CryptoDataDownload changes it within a file."""
    unit = np.searchsorted([1e10, 1e13, 1e16], numbers)
    times = numbers * 1000 / 1000.0**unit
    require((times >= UNIX_RANGE_S[0] * 1000) & (times < UNIX_RANGE_S[1] * 1000))
    units = " and ".join(UNIX_UNITS[index] for index in np.flatnonzero(np.bincount(unit)))
    table.source.notes.append(f"Times: Unix {units}")
    return np.rint(times).astype(np.int64)


def _from_digits(numbers: Floats, usual: float) -> Integers:
    """20240301, with or without hours, minutes and seconds after it."""
    scale = {8: 10**6, 10: 10**4, 12: 100, 14: 1}.get(len(f"{usual:.0f}"), 0)
    require((numbers > 1.95e13 / max(scale, 1)) & (numbers * scale < 2.1e13) & bool(scale))
    date, clock = np.divmod(numbers.astype(np.int64) * scale, 10**6)
    hour, minute, second = clock // 10**4, clock // 100 % 100, clock % 100
    require((hour < 24) & (minute < 60) & (second < 60) & (numbers % 1 == 0))
    midnights = midnights_ms(date // 10**4, date // 100 % 100, date % 100)
    local_ms: Integers = midnights + (hour * 3600 + minute * 60 + second) * 1000
    return local_ms


def _settle_order(table: Table, cells: Cells, dates: Dates, given: str | None) -> Integers:
    if not dates.unordered.any():
        table.source.notes.append(f"Times: dates such as {quoted(cells[0])}")
        return dates.in_order("day-first")
    readings = (
        {given: _in_given_order(table, cells, dates, given)} if given else _possible_orders(dates)
    )
    (order, times), *others = readings.items()
    for _, other in others:
        if (differs := times != other).any():
            row = differs.argmax()
            days = " or ".join(f"{from_ms(each[row]):%d %B %Y}" for each in (times, other))
            mend = how_to_set("date_order", *readings)
            raise table.error(row, f"{quoted(cells[row])} could be {days}; {mend}")
    table.source.notes.append(f"Times: {order} dates such as {quoted(cells[0])}")
    return times


def _in_given_order(table: Table, cells: Cells, dates: Dates, given: str) -> Integers:
    """A date that contradicts the setting is no bad row: to skip it would misread the rest."""
    try:
        return dates.in_order(given)
    except Misfit as misfit:
        if given == "year-first" and len(misfit.rows) < len(cells) / 10:
            raise
        orders = _possible_orders(dates)
        message = f"{quoted(cells[misfit.row])} is not a date with date_order {given}"
        raise table.error(misfit.row, f"{message}; {how_to_set('date_order', *orders)}") from None


def _possible_orders(dates: Dates) -> dict[str, Integers]:
    readings, misfits = {}, []
    for order in ("day-first", "month-first"):
        try:
            readings[order] = dates.in_order(order)
        except Misfit as misfit:
            misfits.append(misfit)
    if (dates.year < 100).all():
        # A two-digit year comes last, unless the rows lie closer together with it first.
        with suppress(Misfit):
            times = dates.in_order("year-first")
            if all(np.ptp(times) + 300 * DAY_MS < np.ptp(other) for other in readings.values()):
                readings["year-first"] = times
    if not readings:
        raise min(misfits, key=lambda each: (len(each.rows), -each.row))
    return readings


def _with_zone(
    table: Table, cells: Cells, dates: Dates, times: Integers, options: ReadOptions
) -> Integers:
    if dates.zoned.all():
        table.source.notes.append("Time zone: as each row states")
        return times
    if not options.timezone:
        if dates.vague_zone:
            row, name = dates.vague_zone
            raise table.error(row, f"{name} does not pin down a time zone; {SET_TIMEZONE}")
        if dates.zoned.any():
            row = int(dates.zoned.argmin())
            message = f"{quoted(cells[row])} has no time zone, though other rows do"
            raise table.error(row, f"{message}; {SET_TIMEZONE}")
    return _localised(table, cells, times, np.flatnonzero(~dates.zoned), options)


def _localised(
    table: Table, cells: Cells, times: Integers, rows: Integers, options: ReadOptions
) -> Integers:
    zone = _zone(table, options)
    try:
        times[rows] = to_utc(times[rows], zone)
    except Misfit as misfit:
        raise table.error(
            row := rows[misfit.row],
            f"the clocks in {zone} skipped or repeated {quoted(cells[row])}; check the `timezone` "
            "setting, or add the offset to such rows, as in 01:30-04:00",
        ) from None
    return times


def _zone(table: Table, options: ReadOptions) -> tzinfo:
    titles = (table.layout.title(role) for role in ("clock", "time") if role in table.columns)
    remark = next(filter(ABOUT_ZONE.search, table.source.remarks), "")[:100]
    stated = next(filter(None, map(zone_in_title, titles)), zone_in_title(remark) or remark)
    if isinstance(stated, tzinfo):
        zone, reason = stated, "as the file or its producer states"
    elif options.timezone:
        zone, reason = zone_named(options.timezone), "as set"
    elif stated:
        raise table.error(0, f"the times may be local ({stated!r}); {SET_TIMEZONE}")
    else:
        zone, reason = UTC, "assumed: the file states none (the `timezone` setting changes it)"
    table.source.notes.append(f"Time zone: {zone}, {reason}")
    return zone
