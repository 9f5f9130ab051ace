"""Candles, fetched page by page."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any

from adapters.candles import Candles
from adapters.clock import MILLISECOND
from adapters.errors import SetupError

DAY = timedelta(days=1)


def timeframe_for(client: Any, bar: timedelta) -> tuple[str, timedelta]:
    """The longest on offer that divides `bar`. Beyond a day they do not start from 1970."""
    offered = {
        timedelta(seconds=client.parse_timeframe(name)): name
        for name in client.timeframes or ()
        if name[:-1].isdecimal() and name[-1] in "smhd"
    }
    if not (fitting := [length for length in offered if length <= DAY and not bar % length]):
        choices = ", ".join(offered[length] for length in sorted(offered))
        raise SetupError(f"{client.id} has no candles that add up to a bar of {bar}: use {choices}")
    return offered[max(fitting)], max(fitting)


def download(
    fetch_page: Callable[[int, int], Any],
    length: timedelta,
    page_size: int,
    since_ms: int,
    until_ms: int,
) -> Candles:
    """`fetch_page(since_ms, count)` gives rows. An empty page is a gap, not the end."""
    step = length // MILLISECOND
    cursor, rows = -(-since_ms // step) * step, {}
    while (wanted := (until_ms - cursor) // step) > 0:
        count = min(wanted, page_size)
        page = {row[0]: row[:6] for row in fetch_page(cursor, count) if row[0] >= cursor}
        rows.update(page)
        cursor = max(page) + step if page else cursor + count * step
    whole = [rows[time] for time in sorted(rows) if None not in rows[time][:5]]
    return Candles.from_rows(length, whole).between(since_ms, until_ms)
