"""What the engine is handed: a clock, an exchange, a journal, and whoever is listening."""

import threading
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from adapters import Clock, Exchange
from bot.config.sections import Config
from bot.engine.journal import Event, Journal
from bot.engine.state import Order
from bot.secrecy import redact

REPEAT_AFTER = timedelta(hours=1)
LONGEST_MESSAGE = 2000


class Listener:
    def event(self, event: Event) -> None: ...

    def order_ended(self, order: Order) -> None: ...


@dataclass
class Context:
    config: Config
    exchange: Exchange
    clock: Clock
    journal: Journal = field(default_factory=Journal)
    listener: Listener = field(default_factory=Listener)
    stop: threading.Event = field(default_factory=threading.Event)  # set: send no more orders
    _warned_at: dict[tuple[str, str | None], datetime] = field(default_factory=dict)

    def tell(self, kind: str, message: str, symbol: str | None = None, level: str = "info") -> None:
        event = Event(self.clock.now(), level, kind, symbol, redact(message)[:LONGEST_MESSAGE])
        self.journal.event(event)
        self.listener.event(event)

    def warn(
        self, kind: str, message: str, symbol: str | None = None, level: str = "warning"
    ) -> None:
        """Of a condition that may last or come and go: told at most once an hour."""
        now, last = self.clock.now(), self._warned_at.get((kind, symbol))
        if last is None or now - last >= REPEAT_AFTER:
            self._warned_at[kind, symbol] = now
            self.tell(kind, message, symbol, level)
