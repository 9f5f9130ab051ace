"""JSON."""

import json
import re
from collections.abc import Iterator
from typing import Any

from adapters.errors import SetupError
from adapters.files.formats.delimited import read_delimited
from adapters.files.formats.headers import named_layout
from adapters.files.formats.limits import check_rows
from adapters.files.formats.replies import find_records, texts
from adapters.files.formats.text_rows import HEAD_ROWS, Row, find_layout, gather
from adapters.files.options import ReadOptions
from adapters.files.table import Source, Table

# Pasted from elsewhere, it may come with a code fence or a comment above it.
JSON_START = re.compile(rb'(?P<above>(?:\s*+(?:```|//).*\n){0,9})\s*+(?:\[\s*[\[\]{\d]|\{\s*["}])')


def read_json(source: Source, content: bytes, options: ReadOptions, symbol: str | None) -> Table:
    source.notes.insert(0, "Format: JSON")
    source.row_word, options = "row", options.model_copy(update={"decimal": "."})
    if (opening := JSON_START.match(content)) and (above := opening["above"]):
        content = b"\n" * above.count(b"\n") + content[len(above) :].rstrip(b"`\n ")
    if (lines := _as_lines(content)) is not None:
        return read_delimited(source, lines, options, symbol)
    check_rows(source.name, content.count(b"[") + content.count(b"{"))
    if (value := _parsed(source, content)) == []:
        raise source.refusal()
    records = find_records(source, value, symbol)
    source.remarks += records.remarks
    if not (rows := list(_rows(source, records.rows))):
        raise source.refusal()
    if records.header:
        layout, start = named_layout(source, 1, records.header, rows[0][1], options, symbol), 0
    else:
        layout, start = find_layout(source, rows[:HEAD_ROWS], options, symbol)
    return gather(source, layout, (row for row in rows if row[0] > start))


def _rows(source: Source, records: list[Any]) -> Iterator[Row]:
    for number, record in enumerate(records, 1):
        if isinstance(record, list):
            yield number, texts(record)
        else:
            source.bad.add([number], lambda _: "this is not a candle like the others")


def _as_lines(content: bytes) -> bytes | None:
    """Freqtrade's compact lists of numbers are CSV but for the brackets, and far cheaper as CSV."""
    content = content.strip()
    if not (content.startswith(b"[[") and content.endswith(b"]]")):
        return None
    lines = content[2:-2].replace(b"],[", b"\n")
    return None if b"\n" in content or lines.translate(None, b"0123456789.,eE+-\n") else lines


def _parsed(source: Source, content: bytes) -> Any:
    """Numbers stay text, to be read like any other cell."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    try:
        if re.match(rb"\s*[\[{][^\n]*[\]}]\s*\n\s*[\[{]", content[:100_000]):  # a record a line
            content = b"[" + re.sub(rb"(?<=[\]}])[ \t]*\n", b",\n", content.rstrip()) + b"]"
        return decoder.decode(content.decode())
    except (json.JSONDecodeError, RecursionError) as error:
        line, reason = getattr(error, "lineno", 1), getattr(error, "msg", "nested too deeply")
        raise SetupError(
            f"{source.name}, line {line}: this is not valid JSON ({reason}); fetch it again"
        ) from None
