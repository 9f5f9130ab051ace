"""Real time, kept to the exchange's."""

import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

TOLERANCE = timedelta(seconds=0.5)
RESYNC_AFTER_S = 120
JUMP_S = 1


class WallClock:
    def __init__(self) -> None:
        self.offset = timedelta(0)  # the exchange's time less this machine's
        self.readings = 0  # a sign that the trader is alive
        self._synced_at: float | None = None
        self._boot_time = _boot_time()

    def now(self) -> datetime:
        self.readings += 1
        return datetime.now(UTC) + self.offset

    def sleep(self, seconds: float) -> None:
        wake_at = time.monotonic() + seconds
        while (left := wake_at - time.monotonic()) > 0:
            self.readings += 1
            time.sleep(min(left, 1))

    @property
    def jumped(self) -> bool:
        """The machine's clock was set, or the machine slept, since the last `sync`."""
        return abs(_boot_time() - self._boot_time) > JUMP_S

    @property
    def needs_sync(self) -> bool:
        synced_at = self._synced_at
        return synced_at is None or self.jumped or time.monotonic() > synced_at + RESYNC_AFTER_S

    def sync(self, exchange_time: Callable[[], datetime]) -> None:
        """Moves only on two readings in a row that both say this clock is off."""
        boot_time, self._synced_at = _boot_time(), time.monotonic()
        if self._error(exchange_time):
            self.offset += self._error(exchange_time)
        self._boot_time = boot_time

    def _error(self, exchange_time: Callable[[], datetime]) -> timedelta:
        before, theirs, after = self.now(), exchange_time(), self.now()
        if before - TOLERANCE <= theirs <= after + TOLERANCE:
            return timedelta(0)
        return theirs - (before + (after - before) / 2)


def _boot_time() -> float:
    return time.time() - time.monotonic()
