"""Standard output and error that neither fail nor block because of whoever reads them."""

import atexit
import io
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from typing import Any, cast

MOST_WAITING_BYTES = 1 << 20
GIVE_UP_S = 3  # on a reader that takes nothing, at the exit


class _Forgiving(io.RawIOBase):
    """A reader that has gone, as `head` does, is no error."""

    def __init__(self, raw: Any) -> None:
        self._raw = raw

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return bool(self._raw.isatty())

    def fileno(self) -> int:
        return int(self._raw.fileno())

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        with suppress(BrokenPipeError):
            while rest:
                if (written := self._raw.write(rest)) is None:
                    time.sleep(0.05)
                rest = rest[written or 0 :]
        return len(data)


class _Detached(_Forgiving):
    """Written by a thread of its own. When too much is waiting, the oldest is dropped."""

    def __init__(self, raw: Any) -> None:
        super().__init__(raw)
        self._waiting: deque[bytes] = deque()
        self._size, self._is_writing, self._changed = 0, False, threading.Condition()
        threading.Thread(target=self._work, daemon=True).start()

    def write(self, data: Any) -> int:
        with self._changed:
            while self._waiting and self._size > MOST_WAITING_BYTES:
                self._size -= len(self._waiting.popleft())
            self._waiting.append(bytes(data))
            self._size += len(data)
            self._changed.notify_all()
        return len(data)

    def drain(self) -> None:
        with self._changed:
            while (self._waiting or self._is_writing) and self._changed.wait(GIVE_UP_S):
                pass

    def _work(self) -> None:
        while True:
            with self._changed:
                self._is_writing = False
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._waiting)
                data, self._is_writing = self._waiting.popleft(), True
                self._size -= len(data)
            with suppress(OSError, ValueError):
                super().write(data)


_detached: list[_Detached] = []


def forgive_readers() -> None:
    for name in ("stdout", "stderr"):
        _replace(name, _Forgiving)


def detach_readers() -> None:
    """From here on, a terminal or pipe that nobody reads loses output, and holds nothing up."""
    streams = (_replace(name, _Detached) for name in ("stderr", "stdout"))
    _detached.extend(raw for raw in streams if isinstance(raw, _Detached))
    atexit.register(drain)


def drain() -> None:
    for stream in (sys.stderr, sys.stdout):
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()
    for raw in _detached:
        raw.drain()


def _replace(name: str, kind: type[_Forgiving]) -> _Forgiving | None:
    """Unless something else, such as a test runner, has taken the stream over."""
    stream, original = getattr(sys, name), getattr(sys, f"__{name}__")
    buffer = getattr(stream, "buffer", None)
    if original is None or not (stream is original or isinstance(buffer, _Forgiving)):
        return None
    stream.flush()
    raw = kind(getattr(original.buffer, "raw", original.buffer))
    text = io.TextIOWrapper(
        cast(Any, raw), original.encoding, "backslashreplace", line_buffering=True
    )
    setattr(sys, name, text)
    return raw
