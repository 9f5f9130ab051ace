"""Logs on standard error: readable on a terminal, and JSON anywhere else."""

import logging
import sys
from datetime import UTC, datetime
from typing import Any

import structlog

from bot.engine.context import Listener
from bot.engine.journal import Event
from bot.engine.state import Order
from bot.text import iso_seconds, plain, printable


class _Stderr:
    """Looked up at each line, since the progress display replaces it for a while."""

    def write(self, line: str) -> None:
        try:
            print(line, file=sys.stderr, flush=True)
        except (OSError, ValueError):
            return  # a closed terminal must not stop the trading

    info = warning = error = write


class Log(Listener):
    def __init__(self, run_name: str, *, every_order: bool) -> None:
        # Our libraries' own logs can hold keys and alert URLs.
        logging.getLogger().addHandler(logging.NullHandler())
        self._every_order, self._for_people = every_order, sys.stderr.isatty()
        renderer: Any = structlog.processors.JSONRenderer()
        labels = {"run": run_name}
        if self._for_people:
            renderer, labels = structlog.dev.ConsoleRenderer(pad_event_to=0, pad_level=False), {}
        processors = [structlog.processors.add_log_level, renderer]
        logger = structlog.wrap_logger(_Stderr(), processors, structlog.BoundLogger)
        self._log = logger.bind(**labels)

    def event(self, event: Event) -> None:
        message, details = printable(event.message), {"kind": event.kind, "symbol": event.symbol}
        time = iso_seconds(event.time)
        if self._for_people:
            message = f"{event.symbol}: {message}" if event.symbol else message
            time, details = f"{event.time:%H:%M:%S}", {}
        getattr(self._log, event.level)(message, timestamp=time, **details)

    def say(self, kind: str, message: str, level: str = "info") -> None:
        """Of the process, and not of the run."""
        self.event(Event(datetime.now(UTC), level, kind, None, message))

    def order_ended(self, order: Order) -> None:
        if self._every_order and order.closed_at:
            symbol = order.request.symbol
            self.event(Event(order.closed_at, "info", "order", symbol, _outcome(order)))


def _outcome(order: Order) -> str:
    request = order.request
    if not order.filled:
        order_text = f"{request.side} {plain(request.quantity)}, limit {plain(request.price)}"
        return f"{order.state.replace('_', ' ')}: {order_text}"
    share = plain(order.filled) + (f" of {plain(request.quantity)}" if order.unfilled else "")
    verb = "sold" if request.side == "sell" else "bought"
    return f"{verb} {share} at {float(order.value / order.filled):.7g}"
