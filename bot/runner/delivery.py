"""Getting alerts and heartbeats out. Each address has a thread, so none delays the trading."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

RETRY_WAITS_S = (1, 1, 2, 4, 8, 15, 30)
MOST_WAITING = 100
TRIES_BEFORE_OVERTAKING = 3  # the service may be refusing just this one
BEAT_EVERY_S = 30
TIMEOUT_S = 10


@dataclass(eq=False)
class Alert:
    title: str
    body: str
    level: str  # info, warning or error
    delivered: bool = False  # to any address


class Courier:
    """Delivers to one Apprise URL, in order, and keeps trying."""

    def __init__(self, url: str, on_failure: Callable[[], None]) -> None:
        self._url, self._on_failure = url, on_failure
        self._waiting: list[Alert] = []
        self._refused: Alert | None = None  # the oldest, if it has failed
        self._changed, self._closed, self._failures = threading.Condition(), False, 0
        threading.Thread(target=self._work, daemon=True).start()

    def add(self, alert: Alert) -> None:
        with self._changed:
            if len(self._waiting) >= MOST_WAITING:
                self._waiting.remove(min(self._waiting, key=lambda old: old.level == "error"))
            self._waiting.append(alert)
            self._changed.notify_all()

    def close(self, give_up_at: float) -> None:
        with self._changed:
            self._failures = 0  # so that the last tries come quickly
            self._changed.notify_all()
            self._changed.wait_for(lambda: not self._waiting, give_up_at - time.monotonic())
            self._closed = True
            self._changed.notify_all()

    def _work(self) -> None:
        while alerts := self._next_round():
            for alert in alerts:
                if not self._deliver(alert) and self._failures < TRIES_BEFORE_OVERTAKING:
                    break

    def _next_round(self) -> list[Alert]:
        with self._changed:
            if self._waiting and self._waiting[0] is self._refused:
                self._changed.wait(RETRY_WAITS_S[min(self._failures, len(RETRY_WAITS_S) - 1)])
                self._failures += 1
            else:
                self._failures = 0
            self._changed.wait_for(lambda: self._waiting or self._closed)
            return [] if self._closed else self._waiting[:]

    def _deliver(self, alert: Alert) -> bool:
        if not _notify(self._url, alert):
            if self._refused not in self._waiting:
                self._refused = alert
                self._on_failure()
            return False
        with self._changed:
            alert.delivered = True
            self._waiting = [other for other in self._waiting if other is not alert]
            self._changed.notify_all()
        return True


class Heartbeat:
    def __init__(self, url: str, on_failure: Callable[[], None]) -> None:
        self._url, self._on_failure = url, on_failure
        self._due, self._thread = 0.0, threading.Thread()

    def beat(self) -> None:
        if time.monotonic() >= self._due and not self._thread.is_alive():
            self._due = time.monotonic() + BEAT_EVERY_S
            self._thread = threading.Thread(target=self._ping, daemon=True)
            self._thread.start()

    def close(self) -> None:
        if self._thread.is_alive():
            self._thread.join(1)

    def _ping(self) -> None:
        from urllib.request import urlopen

        try:
            urlopen(self._url, timeout=TIMEOUT_S).close()
        except Exception:
            self._on_failure()


def _notify(url: str, alert: Alert) -> bool:
    import apprise

    try:
        sent = apprise.Apprise(url).notify(
            title=alert.title,
            body=alert.body,
            notify_type=apprise.NotifyType("failure" if alert.level == "error" else alert.level),
            body_format=apprise.NotifyFormat.TEXT,
        )
    except Exception:
        return False
    return bool(sent)
