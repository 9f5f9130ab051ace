"""CSV and its kin, in any encoding and with any separator."""

import codecs
import csv
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from adapters.errors import SetupError
from adapters.files.formats.headers import is_data, is_header, is_short_data
from adapters.files.formats.limits import check_rows
from adapters.files.formats.text_rows import HEAD_ROWS, Row, find_layout, gather
from adapters.files.formats.titles import role_of
from adapters.files.options import ReadOptions
from adapters.files.table import Layout, Source, Table

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
MARKS = {  # UTF-32's mark begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
CODE_PAGES = (
    *("Windows-1252", "Windows-1250", "Windows-1251", "Windows-1254"),
    *("GBK", "Big5", "CP932", "CP949", "CP850", "Mac-Roman"),
)
LONGEST_LINE = 1 << 20
TEXT_ROLES = ("time", "clock", "symbol")
PLAIN_TEXT_WIDTH = 36


def to_utf8(source: Source, content: bytes) -> bytes:
    """With plain line ends, and without a byte-order mark."""
    if encoding := _encoding(content):
        source.notes.append(f"Encoding: {encoding}")
        content = content.decode(encoding, "replace").encode()
    content = content.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (at := content.find(b"\0")) >= 0:
        raise source.error(
            content.count(b"\n", 0, at) + 1,
            "this is not text; use a CSV, JSON, Feather, Parquet or xlsx file, or fetch it again",
        )
    return content


def read_delimited(
    source: Source, content: bytes, options: ReadOptions, symbol: str | None
) -> Table:
    line_count = content.count(b"\n") + (not content.endswith(b"\n"))
    check_rows(source.name, line_count)
    _check_line_lengths(source, content)
    separator, head = _split_head(source, content)
    layout, start = find_layout(source, head, options, symbol)
    if source.row_word == "line":
        source.notes.insert(0, f"Format: text, separated by {SEPARATORS[separator]}")
    point_is_usual = separator == "," and options.decimal != ","
    if point_is_usual and (plain := _read_plain(source, content, layout, start, line_count)):
        return plain
    table = gather(source, layout, _rows(source, content, separator, start))
    table.point_is_usual = point_is_usual
    return table


def _encoding(content: bytes) -> str | None:
    """None for UTF-8."""
    for mark, encoding in MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:200:2].count(0), content[1:200:2].count(0)
    if abs(even - odd) > len(content[:200]) / 4:
        return "UTF-16-BE" if even > odd else "UTF-16-LE"
    try:
        content.isascii() or content.decode()
    except UnicodeDecodeError:
        return _code_page(content[:2000])
    return None


def _code_page(start: bytes) -> str:
    """Digits are the same in all of them, so the one that makes the most titles known."""

    def known_titles(code_page: str) -> int:
        cells = re.split(r'[\t;|,"\r\n]', start.decode(code_page, "replace"))
        return sum(bool(role_of(cell)) for cell in cells if not cell.isascii())

    return max(CODE_PAGES, key=known_titles)


def _check_line_lengths(source: Source, content: bytes) -> None:
    for start in range(0, len(content) - LONGEST_LINE, LONGEST_LINE):
        if content.find(b"\n", start, start + LONGEST_LINE) < 0:
            line = content.count(b"\n", 0, start) + 1
            raise source.error(line, "the line is over the limit of 1 MB; is it the right file?")


def _split_head(source: Source, content: bytes) -> tuple[str, list[Row]]:
    """The separator that yields a header, or failing that rows of numbers, and the first rows."""
    lines = islice(enumerate(io.BytesIO(content), 1), HEAD_ROWS * 10)
    texts = list(islice(((n, line.decode()) for n, line in lines if line.strip()), HEAD_ROWS))
    if not texts:
        raise SetupError(f"{source.name} is empty; export or fetch it again")
    for fits in (is_header, is_data, is_short_data):
        for separator in SEPARATORS:
            if fits is is_data and separator == "," and all(";" in text for _, text in texts[-2:]):
                continue  # decimal commas
            sample = [text for _, text in texts if separator in text]
            if separator == " ":  # a title has spaces too
                sample = [] if any(";" in text or "," in text for _, text in texts[-1:]) else sample
            if any(fits(_split(text, separator)) for text in sample):
                return separator, [(line, _split(text, separator)) for line, text in texts]
    return ",", [(line, _split(text, ",")) for line, text in texts]


def _split(text: str, separator: str) -> list[str]:
    with suppress(csv.Error):
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    return []


def _rows(source: Source, content: bytes, separator: str, start: int) -> Iterator[Row]:
    lines = islice(io.TextIOWrapper(io.BytesIO(content), "utf-8"), start, None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = start + 1
    try:
        for row in reader:
            following = start + reader.line_num + 1
            # An open quote in a column of notes would swallow the candles below it.
            if following > line + 1 and is_data("".join(row).split("\n")[1].split(separator)):
                raise csv.Error
            yield line, row
            line = following
    except csv.Error:
        raise source.error(line, "a quote is not closed, or a cell is too long; mend it") from None


def _read_plain(
    source: Source, content: bytes, layout: Layout, start: int, line_count: int
) -> Table | None:
    """The fast way, for a table of one candle a line with nothing odd in it."""
    kinds = ["S1"] * layout.width
    for role, position in layout.positions.items():
        kinds[position] = f"S{PLAIN_TEXT_WIDTH}" if role in TEXT_ROLES else "f8"
    try:
        with warnings.catch_warnings(action="error"):
            rows = np.loadtxt(
                io.TextIOWrapper(io.BytesIO(content), "latin-1"),
                ",".join(kinds),
                comments=None,
                delimiter=",",
                skiprows=start,
                quotechar='"',
                ndmin=1,
            )
    except (ValueError, UserWarning):
        return None
    columns = {role: rows[f"f{position}"] for role, position in layout.positions.items()}
    for role in columns.keys() & TEXT_ROLES:
        width = np.strings.str_len(columns[role]).max()
        columns[role] = np.strings.strip(columns[role].astype(f"S{max(width, 1)}"))
        if width == PLAIN_TEXT_WIDTH or not columns[role].tobytes().isascii():
            return None
    # A total or a remark can only be told from a candle by the slower way.
    if len(rows) != line_count - start or not columns["time"].astype("S1").tobytes().isdigit():
        return None
    return Table(source, layout, columns, np.arange(start + 1, line_count + 1))
