"""What is ambiguous or wrong is refused, naming the line and the mend."""

import gzip
from datetime import datetime, timedelta

import numpy as np
import pytest
from pydantic import ValidationError

from adapters import SetupError
from adapters.files import ReadOptions, read_candles
from tests.adapters.files.tables import (
    HEADER,
    LINES,
    PLAIN,
    ROWS,
    fill,
    read,
    refusal,
    rows_of,
    save,
    timed,
)


def times_of(candles):
    return [str(time) for time in candles.time_ms.astype("M8[ms]").astype("M8[m]")]


@pytest.mark.parametrize(
    ("dates", "order", "first"),
    [
        (("01/02/2024", "02/02/2024"), "day-first", "2024-02-01T00:00"),
        (("01/02/2024", "01/03/2024"), "month-first", "2024-01-02T00:00"),
        (("24-01-15", "24-01-16"), "year-first", "2024-01-15T00:00"),
    ],
)
def test_the_order_of_a_date_is_never_guessed(tmp_path, dates, order, first):
    message = refusal(tmp_path, timed(*dates))
    assert all(part in message for part in ("line 2", dates[0], "date_order", order))
    assert times_of(read(tmp_path, timed(*dates), date_order=order))[0] == first


def test_one_row_settles_the_order_and_no_setting_overrules_it(tmp_path):
    text = timed("12/02/2024", "13/02/2024")
    assert times_of(read(tmp_path, text))[0] == "2024-02-12T00:00"
    assert "line 3" in refusal(tmp_path, text, date_order="month-first")
    assert "line 3" in refusal(tmp_path, timed("13/02/2024", "02/14/2024"))


@pytest.mark.parametrize(("mark", "close"), [(".", 1234), (",", 1.234)])
def test_a_comma_before_three_digits_needs_the_setting(tmp_path, mark, close):
    text = HEADER.replace(",", ";") + fill("{s};1,234;1,300;1,200;1,234;5")
    assert all(part in refusal(tmp_path, text) for part in ("line 2", "1,234", "decimal"))
    assert read(tmp_path, text, decimal=mark).close[0] == close


def test_a_leading_zero_shows_a_decimal_comma(tmp_path):
    text = HEADER.replace(",", ";") + fill("{s};1,234;1,300;0,900;1,234;5")
    assert read(tmp_path, text).close[0] == 1.234


@pytest.mark.parametrize(("keep", "close"), [("first", 102), ("last", 101)])
def test_two_rows_for_one_time(tmp_path, keep, close):
    text = PLAIN + LINES[0].replace("102", "101")
    assert all(part in refusal(tmp_path, text) for part in ("line 5", "line 2", "duplicates"))
    assert read(tmp_path, text, duplicates=keep).close.tolist() == [close, 101.5, 99]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (fill("{s},{l},{h},{c},{o},{v}"), "time,low,high,close,open,volume"),
        (fill("{s},{o},{c},{l},{h},{v}"), "time,open,close,low,high,volume"),
        (fill("{s},{o},{h},{l},{c},{c},{v}"), "time,open,high,low,close,-,volume"),
        (fill("{t:%R,%F},{o},{h},{l},{c},{v}"), "time,date,open,high,low,close,volume"),
        ("Дата,О,В,Н,З,Объём\n" + "".join(LINES), "time,open,high,low,close,volume"),
        (
            "time,open,high,low,close,close,volume\n" + fill("{s},{o},{h},{l},1,{c},{v}"),
            "time,open,high,low,-,close,volume",
        ),
    ],
)
def test_columns_in_doubt_need_the_setting(tmp_path, text, columns):
    assert "columns =" in refusal(tmp_path, text)
    assert rows_of(read(tmp_path, text, columns=columns)) == ROWS
    assert rows_of(read(tmp_path, PLAIN, columns=columns)) == ROWS


@pytest.mark.parametrize(
    "text",
    [
        timed("2024-03-13 12:00 IST", "2024-03-13 12:05 IST"),
        timed("2024-03-13 12:00", "2024-03-13 12:05+05:30"),
        timed("2024-03-13 12:00[Asia/Kolkata]", "2024-03-13 12:05[Asia/Kolkata]"),
        "All times in Mumbai's\n" + timed("2024-03-13 12:00", "2024-03-13 12:05"),
        timed("2024-03-13 12:00", "2024-03-13 12:05").replace("time", "Local time"),
        timed("2024-03-13 12:00", "2024-03-13 12:05").replace("time", "Time (IST)"),
    ],
)
def test_a_hint_of_a_local_time_needs_the_setting(tmp_path, text):
    assert "timezone" in refusal(tmp_path, text)
    assert times_of(read(tmp_path, text, timezone="asia/kolkata"))[1] == "2024-03-13T06:35"


@pytest.mark.parametrize("direction", [1, -1])
def test_the_hour_that_happens_twice_is_told_by_the_order_of_the_rows(tmp_path, direction):
    clocks = ["00:30", "01:00", "01:30", "01:00", "01:30", "02:00"][::direction]
    text = timed(*(f"2024-11-03 {clock}" for clock in clocks))
    candles = read(tmp_path, text, timezone="America/New_York")
    assert times_of(candles)[0] == "2024-11-03T04:30"
    assert np.diff(candles.time_ms).tolist() == [1_800_000] * 5


@pytest.mark.parametrize("time", ["2024-03-10 02:30", "2024-11-03 01:30"])
def test_a_time_that_the_clocks_skipped_or_repeated(tmp_path, time):
    text = timed("2024-03-01 00:00", time)
    assert "line 3" in refusal(tmp_path, text, timezone="America/New_York")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("101.5", bad) for bad in ("", "NaN", "inf", "#REF!", "about 101", "0", "-1", "1e999")),
        ("101.5", "101,5"),
        ("101.5", '"101,5"'),
        ("101.5", "150"),
        ("104.75", "90"),
        (",8", ",-8"),
        (",8", ""),
        (",8", ',"8'),
        ("03-13", "02-30"),
        ("12:05", "25:05"),
        ("12:05:00", "12:05:07.3"),
        ("2024-03-13T12:05:00Z", ""),
        ("2024-03-13T12:05:00Z", "soon"),
        (",", ";"),
        (LINES[1], "time,close,high,low,open,volume\n"),
    ],
)
@pytest.mark.parametrize("above", ["", "Title\n\n"])
def test_a_bad_row_is_named_by_its_line(tmp_path, above, old, new):
    text = above + HEADER + LINES[0] + LINES[1].replace(old, new) + LINES[2]
    assert f"line {3 + len(above.splitlines())}:" in refusal(tmp_path, text)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (HEADER, "empty"),
        ("[]", "empty"),
        (PLAIN.replace("close", "shut"), "close"),
        (HEADER + fill("1.71033E+12,{o},{h},{l},{c},{v}"), "rounded"),
        (timed("2024-01-01", "2024-02-01", "2024-03-01"), "one length"),
        ("<html><body>Not found</body></html>", "no candles"),
        ('{"code": -1121, "msg": "Invalid symbol."}', "no list of candles"),
        ("[[1710331200000,1,2", "JSON"),
        ("[" * 100_000, "JSON"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "save the sheet as CSV"),
        (gzip.compress(PLAIN.encode())[:-12], "cut short"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"PAR1 and no more", "Parquet"),
        (b"ARROW1 and no more", "Feather"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_file_without_usable_candles(tmp_path, content, cause):
    assert cause in refusal(tmp_path, content)


def test_a_missing_file_or_a_folder(tmp_path):
    for path in (tmp_path / "none.csv", tmp_path):
        with pytest.raises(SetupError, match=path.name):
            read_candles([path])


@pytest.mark.parametrize(
    ("minutes", "name", "bar"),
    [
        ([0, 9, 12, 14], "candles.csv", 1),
        ([0, 10, 30, 70], "XBTUSD_5.csv", 5),
        ([0, 15, 30], "XBTUSD_5.csv", 15),
        ([0], "BTC_USDT-4h.csv", 240),
        ([*range(0, 200, 5), *range(203, 400, 5)], "candles.csv", 5),
        ([0, 1440, 2820, 4260], "candles.csv", 1440),
    ],
)
def test_the_length_of_a_candle(tmp_path, minutes, name, bar):
    start = datetime.fromisoformat("2024-03-08T05:00Z")
    text = timed(*(start + timedelta(minutes=count) for count in minutes))
    assert read(tmp_path, text, name).bar == timedelta(minutes=bar)


def test_files_of_different_timeframes_are_not_mixed(tmp_path):
    hourly = timed("2024-04-01 00:00", "2024-04-01 01:00", "2024-04-01 02:00")
    with pytest.raises(SetupError, match="different lengths"):
        read_candles([save(tmp_path, PLAIN, "a.csv"), save(tmp_path, hourly, "b.csv")])


@pytest.mark.parametrize(
    "settings",
    [
        {"timezone": "Mars/Olympus"},
        {"timezone": "../etc"},
        {"columns": "time,open,high,low"},
        {"columns": "time,open,high,low,close,close"},
        {"columns": "time,open,high,low,close,size"},
        {"volume": "dollars"},
        {"encoding": "utf-8"},
    ],
)
def test_bad_settings(settings):
    with pytest.raises(ValidationError):
        ReadOptions(**settings)
