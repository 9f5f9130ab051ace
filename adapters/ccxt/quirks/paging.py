"""Reading an exchange's lists to their end, and asking for many ids a few at a time."""

from collections.abc import Callable, Sequence
from typing import Any

from adapters.ccxt.parsing import Json
from adapters.errors import Unavailable

MOST_PAGES = 200


def expect(listing: object, kind: type) -> None:
    """ccxt reads a reply without its list as an empty list, which would mean "not found"."""
    if not isinstance(listing, kind):
        raise Unavailable("the exchange's reply held no list of orders")


def paged(fetch: Callable[[Any], tuple[list[Json], Any]], cursor: Any = None) -> list[Json]:
    """`fetch(cursor)` gives a page and the next cursor, which is empty after the last page."""
    rows: list[Json] = []
    for _ in range(MOST_PAGES):
        page, following = fetch(cursor)
        rows += page
        if not following:
            return rows
        if following == cursor:
            break
        cursor = following
    raise Unavailable("the exchange's pages did not come to an end")


def joined(ids: Sequence[str], size: int) -> list[str]:
    """With commas between them, and at most `size` in each."""
    return [",".join(ids[first : first + size]) for first in range(0, len(ids), size)]
