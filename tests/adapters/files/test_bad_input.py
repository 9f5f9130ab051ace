"""Bad rows are named all at once, and too much input is refused before it is parsed."""

import gzip
import re

import pandas as pd
import pyarrow as pa
import pytest

from adapters import SetupError
from adapters.files import ReadOptions, read_candles
from adapters.files.formats import limits, unpacking
from bot.cli import main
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
    zipped,
)

BAD = [
    "soon,2,3,1,2,5\n",
    "2024-02-30T12:00:00Z,2,3,1,2,5\n",
    "2024-03-13T25:00:00Z,2,3,1,2,5\n",
    "2024-03-13T13:00:00Z,2,#REF!,1,2,5\n",
    "2024-03-13T13:05:00Z,2,3,1\n",
    "2024-03-13T13:10:00Z,0,3,1,2,5\n",
    "2024-03-13T13:15:00Z,2,1,3,2,5\n",
    "2024-03-13T13:20:00Z,2,3,1,2,-5\n",
]


def test_bad_rows_of_every_kind_are_named_at_once_or_skipped(tmp_path):
    text = HEADER + "".join(BAD + LINES)
    assert re.findall(r"line (\d+):", refusal(tmp_path, text)) == list("23456789")
    reading = read_candles([save(tmp_path, text)], ReadOptions(bad_rows="skip"))
    assert (rows_of(reading.candles), reading.skipped_rows) == (ROWS, 8)


def test_the_bad_rows_of_several_files_and_very_many(tmp_path):
    paths = [save(tmp_path, PLAIN + BAD[5] * count, f"{count}.csv") for count in (1, 100)]
    with pytest.raises(SetupError, match=r"(?s)1\.csv, line 5:.*line 24:.*also lines 25 to 104"):
        read_candles(paths)


def test_a_bad_first_unix_time_does_not_spoil_the_rest(tmp_path):
    text = HEADER + "0,2,3,1,2,5\n" + fill("{s},{o},{h},{l},{c},{v}")
    assert rows_of(read(tmp_path, text, bad_rows="skip")) == ROWS


@pytest.mark.parametrize("bad", ["1710330900,n/a,3,1,2,5\n", "1710330900,,,1,x,\n"])
def test_without_a_header_the_first_row_can_be_bad_too(tmp_path, bad):
    text = bad + fill("{s},{o},{h},{l},{c},{v}")
    assert "line 1: the" in refusal(tmp_path, text)
    assert rows_of(read(tmp_path, text, bad_rows="skip")) == ROWS


def test_skipping_does_not_hide_a_misreading(tmp_path):
    dates = timed("11/02/2024", "12/02/2024", "13/02/2024")
    assert "day-first" in refusal(tmp_path, dates, date_order="month-first", bad_rows="skip")
    swapped = fill("{s},{h},{o},{l},{c},{v}") + "1710333000,1,1,1,1,1\n"
    assert "columns =" in refusal(tmp_path, swapped, bad_rows="skip")
    assert "line 2" in refusal(tmp_path, HEADER + BAD[5], bad_rows="skip")


def test_sizes_beyond_the_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_BYTES", 50_000)
    monkeypatch.setattr(unpacking, "BLOCK_BYTES", 1000)
    monkeypatch.setattr(unpacking, "KEPT_BYTES", 2000)
    large = (PLAIN + LINES[2] * 2000).encode()
    assert "too large" in refusal(tmp_path, large)
    zips = (zipped({name: large}) for name in ("a.csv", "xl/workbook.xml"))
    for packed in (gzip.compress(large), pa.compress(large, "zstd", True), *zips):
        assert "GB unpacked" in refusal(tmp_path, packed)
    assert rows_of(read(tmp_path, gzip.compress((PLAIN + LINES[2] * 500).encode()))) == ROWS


def test_rows_beyond_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 2)
    assert "limit of 2 rows" in refusal(tmp_path, PLAIN)
    assert "limit of 2 rows" in refusal(tmp_path, pd.DataFrame({"a": [1, 2, 3]}).to_parquet())


@pytest.mark.parametrize(
    ("limit", "most", "content"),
    [
        ("MOST_ROWS", 10, gzip.compress(b"no candle\n" * 4)),
        ("MOST_ROWS", 10, pd.DataFrame({"a": range(4)}).to_parquet()),
        ("MOST_BYTES_IN_ALL", 1000, gzip.compress(b"x" * 400)),
    ],
    ids=["text", "Parquet", "bytes"],
)
def test_several_files_are_measured_before_any_is_parsed(
    tmp_path, monkeypatch, limit, most, content
):
    monkeypatch.setattr(limits, limit, most)
    with pytest.raises(SetupError, match=r"c\.csv.*for one symbol"):
        read_candles([save(tmp_path, content, f"{name}.csv") for name in "abc"])


def test_other_symbols_rows_do_not_count(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 8)
    text = "ticker," + HEADER + "".join(f"{coin},{line}" for line in LINES for coin in ("AB", "CD"))
    paths = [save(tmp_path, text, f"{name}.csv") for name in "ab"]
    assert rows_of(read_candles(paths, symbol="CD/USD").candles) == ROWS


def test_running_out_of_memory_is_said_in_words(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("adapters.files.reading.read_part", lambda *_: bytes(1 << 60))
    monkeypatch.setattr("sys.argv", ["unwinder", "data", "show", str(save(tmp_path, PLAIN))])
    with pytest.raises(SystemExit) as ended:
        main()
    message = capsys.readouterr().err
    assert ended.value.code == 1
    assert message.startswith("Error: out of memory")
    assert "Traceback" not in message
