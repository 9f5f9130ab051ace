"""Fetching candles into a CSV file, which is also the only record of how far it has got."""

import os
import re
import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import TypeVar

from adapters.candles import Candles
from adapters.clock import MILLISECOND, from_ms, to_ms
from adapters.errors import SetupError, Unavailable
from adapters.exchange import Exchange
from adapters.files.formats.limits import check_rows

T = TypeVar("T")

HEADER = b"timestamp,open,high,low,close,volume\n"
CHUNK_BARS = 1000
RETRY_WAITS_S = (0.5, 1, 2, 4, 8)
TAIL_BYTES = 4096


def download(
    exchange: Exchange,
    symbol: str,
    bar: timedelta,
    since: datetime,
    until: datetime,
    folder: Path,
    on_progress: Callable[[float], None] = lambda share: None,
    sleep: Callable[[float], None] = time.sleep,
) -> Path:
    """Extend the symbol's file at either end to cover the period. `on_progress` gets 0 to 1."""
    path = folder / _file_name(symbol, bar)
    check_rows(symbol, (until - since) // bar)
    until = min(until, _patiently(exchange.time, sleep))
    job = _Job(exchange, symbol, bar, to_ms(since), to_ms(until), on_progress, sleep)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        job.fill(path)
    except OSError as error:
        raise SetupError(f"cannot write {path}: {error.strerror}; use another folder") from None
    if not _stored_span(path):
        raise SetupError(
            f"the exchange has no candles of {symbol} from {since:%Y-%m-%d %H:%M} to "
            f"{until:%Y-%m-%d %H:%M} UTC: check the symbol, or ask for another period"
        )
    on_progress(1)
    return path


@dataclass(frozen=True, slots=True)
class _Job:
    exchange: Exchange
    symbol: str
    bar: timedelta
    since_ms: int
    until_ms: int
    on_progress: Callable[[float], None]
    sleep: Callable[[float], None]

    def fill(self, path: Path) -> None:
        earlier = path.with_name(path.name + ".part")
        if not _stored_span(path):
            earlier.unlink(missing_ok=True)
        if earlier.exists():  # from a download that was interrupted
            self._prepend(path, earlier)
        self._prepend(path, earlier)
        self._append(path, self.until_ms)

    def _prepend(self, path: Path, earlier: Path) -> None:
        """Earlier candles gather in a file of their own, until they meet the stored ones."""
        if not (stored := _stored_span(path)):
            return
        self._append(earlier, stored[0])
        if (gathered := _stored_span(earlier)) and gathered[1] < stored[0]:
            _join(earlier, path)
        earlier.unlink(missing_ok=True)

    def _append(self, path: Path, until_ms: int) -> None:
        bar_ms, stored = self.bar // MILLISECOND, _stored_span(path)
        start = stored[1] + bar_ms if stored else self.since_ms
        while start + bar_ms <= until_ms:
            end = min(start + CHUNK_BARS * bar_ms, until_ms)
            ask = partial(
                self.exchange.candles, self.symbol, self.bar, from_ms(start), from_ms(end)
            )
            candles = _patiently(ask, self.sleep).between(start, end)
            # A candle that opens before `end` and closes after it belongs to the next chunk.
            start = end - bar_ms + 1
            if len(candles):
                _write(path, candles)
                start = max(start, int(candles.time_ms[-1]) + bar_ms)
            share = (end - self.since_ms) / max(self.until_ms - self.since_ms, 1)
            self.on_progress(min(max(share, 0), 1))


def _file_name(symbol: str, bar: timedelta) -> str:
    """As Freqtrade names them."""
    seconds = int(bar.total_seconds())
    units = (("d", 86400), ("h", 3600), ("m", 60), ("s", 1))
    length = next(f"{seconds // size}{unit}" for unit, size in units if seconds % size == 0)
    return re.sub(r"\W", "_", symbol) + f"-{length}{'-futures' if ':' in symbol else ''}.csv"


def _patiently(ask: Callable[[], T], sleep: Callable[[float], None]) -> T:
    for wait_s in RETRY_WAITS_S:
        try:
            return ask()
        except Unavailable:
            sleep(wait_s)
    return ask()


def _write(path: Path, candles: Candles) -> None:
    times = candles.time_ms.astype("M8[ms]").astype("M8[s]").astype(str)
    columns = (candles.open, candles.high, candles.low, candles.close, candles.volume)
    rows = zip(times, *(column.tolist() for column in columns), strict=True)
    text = "".join(f"{opens}Z,{','.join(map(repr, values))}\n" for opens, *values in rows)
    with path.open("ab") as file:
        file.write((b"" if file.tell() else HEADER) + text.encode())


def _join(earlier: Path, path: Path) -> None:
    """In one step, so that an interruption leaves either the old file or the new."""
    joined = path.with_name(path.name + ".new")
    shutil.copyfile(earlier, joined)
    with joined.open("ab") as target, path.open("rb") as later:
        later.seek(len(HEADER))
        shutil.copyfileobj(later, target)
        target.flush()
        os.fsync(target.fileno())
    joined.replace(path)


def _stored_span(path: Path) -> tuple[int, int] | None:
    """When the first and last stored candles open. A row that was cut short is removed."""
    if not path.exists():
        return None
    with path.open("r+b") as file:
        header, first = file.readline(TAIL_BYTES), file.readline(TAIL_BYTES)
        if not HEADER.startswith(header):
            raise _foreign(path)
        if not first.endswith(b"\n"):
            file.truncate(0)
            return None
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - TAIL_BYTES, 0))
        whole, _, cut = file.read().rpartition(b"\n")
        span = _opening_ms(path, first), _opening_ms(path, whole.rstrip().rpartition(b"\n")[2])
        if span[0] > span[1]:
            raise _foreign(path)
        if cut:
            file.truncate(size - len(cut))
    return span


def _opening_ms(path: Path, row: bytes) -> int:
    try:
        return to_ms(datetime.fromisoformat(row.partition(b",")[0].decode()))
    except (ValueError, TypeError):
        raise _foreign(path) from None


def _foreign(path: Path) -> SetupError:
    return SetupError(f"{path} is not as `data download` left it: move it, or use another folder")
