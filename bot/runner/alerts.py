"""Alerts and the heartbeat. Both go out from threads of their own, so neither delays trading."""

import os
import queue
import threading
import time
from collections.abc import Callable

from bot.config.sections import Config
from bot.engine.context import Listener
from bot.engine.journal import Event
from bot.engine.state import Order
from bot.secrecy import keep_secret

URLS_VARIABLE = "UNWINDER_NOTIFY_URLS"
ALWAYS_SENT = frozenset({"started", "recovered", "ended", "stopped", "outside_change"})
ALWAYS_SENT |= {"amended", "finishing", "continued", "earlier_version"}
BEAT_EVERY_S = 30
TIMEOUT_S = 10
WAIT_ON_EXIT_S = 5


class _Courier:
    """Does errands in order, and forgets about those that fail."""

    def __init__(self, on_failure: Callable[[], None]) -> None:
        self._errands: queue.Queue[Callable[[], object] | None] = queue.Queue()
        self._on_failure = on_failure
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    @property
    def has_backlog(self) -> bool:
        return not self._errands.empty()

    def add(self, errand: Callable[[], object]) -> None:
        self._errands.put(errand)

    def finish(self, timeout_s: float) -> None:
        self._errands.put(None)
        self._thread.join(timeout_s)

    def _work(self) -> None:
        while errand := self._errands.get():
            try:
                done = errand()
            except Exception:
                done = False
            if not done:
                self._on_failure()


class Alerts(Listener):
    """Passes everything on to `log`, and what its owner should be woken for to Apprise."""

    def __init__(self, config: Config, log: Listener, complain: Callable[[str], None]) -> None:
        self._name, self._log, notify = config.name, log, config.notify
        self._urls = [url.get_secret_value() for url in notify.urls]
        self._urls += os.environ.get(URLS_VARIABLE, "").split()
        self._heartbeat_url = notify.heartbeat_url and notify.heartbeat_url.get_secret_value()
        keep_secret(*self._urls, self._heartbeat_url or None, config.database_url.password)
        self._alerts = _Courier(lambda: complain("An alert could not be delivered"))
        self._beats = _Courier(lambda: complain("The heartbeat could not be delivered"))
        self._next_beat = 0.0

    def event(self, event: Event) -> None:
        self._log.event(event)
        if self._urls and (event.level == "error" or event.kind in ALWAYS_SENT):
            self._alerts.add(lambda: self._send(event))

    def order_ended(self, order: Order) -> None:
        self._log.order_ended(order)

    def beat(self) -> None:
        if self._heartbeat_url and time.monotonic() >= self._next_beat:
            self._next_beat = time.monotonic() + BEAT_EVERY_S
            if not self._beats.has_backlog:
                self._beats.add(self._ping)

    def close(self) -> None:
        self._alerts.finish(WAIT_ON_EXIT_S)
        self._beats.finish(1)

    def _send(self, event: Event) -> object:
        import apprise

        kind = {"info": "info", "warning": "warning", "error": "failure"}[event.level]
        return apprise.Apprise(list(self._urls)).notify(
            title=f"Unwinder: {self._name}",
            body=f"{event.symbol}: {event.message}" if event.symbol else event.message,
            notify_type=apprise.NotifyType(kind),
            body_format=apprise.NotifyFormat.TEXT,
        )

    def _ping(self) -> bool:
        from urllib.request import urlopen

        with urlopen(str(self._heartbeat_url), timeout=TIMEOUT_S):
            return True
