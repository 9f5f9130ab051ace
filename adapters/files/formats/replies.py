"""Finding the candles in parsed JSON, however an API has wrapped them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from adapters.errors import SetupError
from adapters.files.formats.headers import is_data, is_header, is_short_data, names_a_close
from adapters.files.formats.titles import role_of
from adapters.files.names import own_label
from adapters.files.table import Source

DEEPEST = 12
ROWS_SEEN = 20
HEADER_KEYS = ("columns", "fields", "column_names", "header", "headers")


@dataclass(slots=True)
class Records:
    rows: list[Any]  # lists of cells, unless they are damaged
    header: list[str] = field(default_factory=list)
    label: str = ""  # what tells it from the other lists in the reply
    remarks: list[str] = field(default_factory=list)

    @property
    def merit(self) -> int:
        """Two for candles, one for what may be closes alone."""
        head = [texts(row) for row in self.rows[:ROWS_SEEN] if isinstance(row, list)]
        if self.header:
            return 2 if is_header(self.header) else int(names_a_close(self.header))
        return 2 if any(map(is_data, head)) else int(any(map(is_short_data, head)))


def find_records(source: Source, value: Any, symbol: str | None) -> Records:
    """Lists under one label are pages of one reply, and are joined."""
    found = list(_search(value, Records([]), {}, DEEPEST))
    if not found:
        raise SetupError(
            f"{source.name} holds no list of candles: write [[time, open, high, low, close, "
            "volume], ...], or a list of objects with those keys"
        )
    best = max(records.merit for records in found)
    found = [records for records in found if records.merit == best]
    if len(found) > 1 and best == 2 and (first_prices := _prices(found[0])):
        # A reply may be kept both raw and parsed.
        found = found[:1] if all(_prices(each) == first_prices for each in found) else found
    labels = list(dict.fromkeys(records.label for records in found))
    label = "prices" if "prices" in labels else own_label(source.name, "lists", labels, symbol)
    first, *pages = (records for records in found if records.label == label)
    for page in pages:
        if page.header != first.header:
            raise SetupError(f"{source.name} holds lists with different keys: keep one of them")
        first.rows += page.rows
    return first


def texts(row: list[Any]) -> list[str]:
    return [cell if isinstance(cell, str) else "" if cell is None else "[...]" for cell in row]


def _prices(records: Records) -> set[tuple[float, ...]]:
    """Each row's time and prices, if they are plain numbers."""
    try:
        return {tuple(map(float, row[:5])) for row in records.rows}
    except (ValueError, TypeError):
        return set()


def _search(value: Any, place: Records, columns: dict[str, Any], depth: int) -> Iterator[Records]:
    """`place` has the label and remarks so far, and `columns` the lists of cells further out."""
    if not (depth and value and isinstance(value, list | dict)):
        return
    if isinstance(value, dict):
        place = _entered(value, place)
        columns = columns | {key: item for key, item in value.items() if _is_cells(item)}
    table = _from_list(value) if isinstance(value, list) else _from_object(value, columns)
    inside = _search_inside(value, place, columns, depth - 1)
    if table and (table.merit == 2 or not any(each.merit for each in islice(inside, ROWS_SEEN))):
        yield Records(table.rows, table.header, place.label, place.remarks)
    else:
        yield from _search_inside(value, place, columns, depth - 1)


def _search_inside(
    value: Any, place: Records, columns: dict[str, Any], depth: int
) -> Iterator[Records]:
    for key, item in value.items() if isinstance(value, dict) else (("", each) for each in value):
        if isinstance(item, list | dict):
            inner = Records([], [], f"{place.label} {key}".strip(), place.remarks)
            yield from _search(item, inner, columns, depth)


def _entered(value: dict[str, Any], place: Records) -> Records:
    about = [value, *(item for key, item in value.items() if "meta" in key.lower())]
    facts = [
        (key, fact)
        for each in about
        if isinstance(each, dict)
        for key, fact in islice(each.items(), 50)
        if isinstance(fact, str)
    ]
    symbols = [fact for key, fact in facts if role_of(key) == "symbol"]
    remarks = [*place.remarks, *(f"{key}: {fact}" for key, fact in facts)]
    return Records([], [], " ".join([place.label, *symbols]).strip(), remarks)


def _from_list(items: list[Any]) -> Records | None:
    head = items[:ROWS_SEEN]
    if objects := [_flat(item) for item in head if isinstance(item, dict)]:
        header = list(dict.fromkeys(key for each in objects for key in each))
        flat = (_flat(item) if isinstance(item, dict) else None for item in items)
        return Records([each and [each.get(key) for key in header] for each in flat], header)
    return Records(items) if any(map(_is_cells, head)) else None


def _from_object(value: dict[str, Any], columns: dict[str, Any]) -> Records | None:
    tables = [item for item in value.values() if isinstance(item, list) and item]
    tables = [item for item in tables if isinstance(item[0], list)]
    if len(tables) == 1 and (titles := [value[k] for k in HEADER_KEYS if _is_cells(value.get(k))]):
        return _with_titles(texts(titles[0]), tables[0], value.get("index"))
    if all(key[:1].isdigit() for key in value):
        return _keyed_by_time(value)
    if names_a_close(["", *(key for key in value if isinstance(value[key], list | dict))]):
        return _by_column(value, columns)
    return None


def _with_titles(header: list[str], rows: list[Any], index: Any) -> Records:
    if _is_cells(index) and len(index) == len(rows) and all(isinstance(r, list) for r in rows):
        return Records([[key, *row] for key, row in zip(index, rows, strict=True)], ["", *header])
    return Records(rows, header)


def _keyed_by_time(value: dict[str, Any]) -> Records | None:
    if all(isinstance(item, dict) for item in value.values()):
        return _from_list([{"": key} | item for key, item in value.items()])
    if all(len(key) >= len("20240314") for key in value):
        rows = [[key, *(item if isinstance(item, list) else [item])] for key, item in value.items()]
        return Records(rows)
    return None


def _by_column(value: dict[str, Any], columns: dict[str, Any]) -> Records | None:
    if all(isinstance(item, dict) for item in value.values()):  # as pandas writes by default
        index = next(iter(value.values()))
        return Records(
            [[at, *(item.get(at) for item in value.values())] for at in index], ["", *value]
        )
    if not (own := [len(item) for item in value.values() if _is_cells(item)]):
        return None
    alike = {key: cells for key, cells in columns.items() if len(cells) == max(own)}
    if any(role_of(key) for key in value if key in columns and key not in alike):
        return None  # a column was cut short
    return Records([list(row) for row in zip(*alike.values(), strict=True)], list(alike))


def _flat(record: dict[str, Any], depth: int = 3) -> dict[str, Any]:
    """With the keys of the objects inside it. Of bid, ask and mid prices, the mid ones."""
    flat = {key: item for key, item in record.items() if not isinstance(item, list | dict)}
    if len(flat) < len(record) and depth:
        for key in sorted(
            (key for key in record if isinstance(record[key], dict)),
            key=lambda key: (key != "mid", key),
        ):
            flat |= {k: item for k, item in _flat(record[key], depth - 1).items() if k not in flat}
    return flat


def _is_cells(item: Any) -> bool:
    return isinstance(item, list) and bool(item) and not isinstance(item[0], list | dict)
