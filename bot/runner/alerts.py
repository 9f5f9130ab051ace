"""Which events the owner is woken for, and how they are folded into few alerts."""

import threading
import time
from collections.abc import Sequence
from functools import partial
from itertools import groupby

from bot.config.notify import alert_urls
from bot.config.sections import NotifySection
from bot.engine.context import LONGEST_MESSAGE, Listener
from bot.engine.journal import Event
from bot.engine.state import Order
from bot.runner.delivery import Alert, Courier, Heartbeat
from bot.runner.logs import Log
from bot.secrecy import keep_secret, redact
from bot.text import listed, printable

#: Besides every error.
ALWAYS_SENT = frozenset(
    {
        *("started", "waiting", "recovered", "ended", "stopped", "resumed", "progress"),
        *("moving", "behind_pace", "floor_price", "ceiling_price", "thawed"),
        *("outside_change", "holding_back"),
        *("amended", "finishing", "continued", "earlier_version"),
    }
)
MOST_LINES = 6
WAIT_ON_EXIT_S = 10


class Alerts(Listener):
    """Passes everything on to `log`."""

    def __init__(self, name: str, notify: NotifySection, log: Log) -> None:
        self._title, self._log = f"Unwinder: {name}", log
        complain = partial(log.say, "alert", level="warning")
        urls, problems = alert_urls(notify)
        beat_url = notify.heartbeat_url and notify.heartbeat_url.get_secret_value()
        keep_secret(*urls, beat_url or None)
        failed = "An alert could not be delivered, and is being tried again"
        self._couriers = [Courier(url, lambda: complain(failed)) for url in urls]
        no_beat = "The heartbeat could not be delivered"
        self._heartbeat = Heartbeat(beat_url, lambda: complain(no_beat)) if beat_url else None
        self._lock = threading.Lock()
        self._gathered: list[Event] = []
        self._last_stall: Alert | None = None
        for problem in problems:
            complain(problem)

    def event(self, event: Event) -> None:
        self._log.event(event)
        if event.level == "error" or event.kind in ALWAYS_SENT:
            with self._lock:
                self._gathered.append(event)
            if not event.symbol:
                self.send_gathered()

    def order_ended(self, order: Order) -> None:
        self._log.order_ended(order)

    def cannot_start(self, error: Exception) -> None:
        """Not logged, since the command prints the error itself."""
        cause = redact(str(error) or repr(error)).removeprefix("the run cannot start:").strip()
        mend = "What to do: mend that, and start it again. Nothing is traded until then."
        body = printable(f"Cannot start: {cause[:LONGEST_MESSAGE]}\n{mend}")
        for courier in self._couriers:
            courier.add(Alert(self._title, body, "error"))

    def send_gathered(self) -> None:
        """What befell many legs at once makes one alert."""
        with self._lock:
            events, self._gathered = self._gathered, []
            of_legs = sorted((event for event in events if event.symbol), key=_topic)
            groups = [list(alike) for _, alike in groupby(of_legs, _topic)]
            for group in groups + [[event] for event in events if not event.symbol]:
                alert = Alert(self._title, printable(_folded(group)), group[0].level)
                if group[0].kind in ("stalled", "halted"):
                    self._last_stall = alert
                for courier in self._couriers:
                    courier.add(alert)

    def beat(self, stalled: bool, halted: bool) -> None:
        """Its silence is the last way to tell of a stall, or of a halt whose alert failed."""
        failed = self._last_stall and not self._last_stall.delivered
        untold = failed and (stalled or (halted and self._couriers))
        if self._heartbeat and not untold:
            self._heartbeat.beat()

    def close(self) -> None:
        self.send_gathered()
        give_up_at = time.monotonic() + WAIT_ON_EXIT_S
        for courier in self._couriers:
            courier.close(give_up_at)
        if self._heartbeat:
            self._heartbeat.close()


def _topic(event: Event) -> tuple[str, str]:
    return event.kind, event.level


def _folded(events: Sequence[Event]) -> str:
    symbols: dict[str, list[str]] = {}
    for event in events:
        symbols.setdefault(event.message, []).extend(filter(None, [event.symbol]))
    lines = [f"{listed(names)}: {text}" if names else text for text, names in symbols.items()]
    if rest := [name for names in list(symbols.values())[MOST_LINES:] for name in names]:
        lines[MOST_LINES:] = [f"And the like for {listed(rest)}"]
    return "\n".join(lines)
