"""Logs on standard error: readable on a terminal, and JSON anywhere else."""

import logging
import sys
from typing import Any

import structlog

from bot.engine.context import Listener
from bot.engine.journal import Event
from bot.engine.orders import Order
from bot.text import iso, plain, printable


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
        self._every_order = every_order
        renderer: Any = structlog.processors.JSONRenderer()
        labels = {"run": run_name}
        if sys.stderr.isatty():
            renderer, labels = structlog.dev.ConsoleRenderer(pad_event_to=0), {}
        processors = [structlog.processors.add_log_level, renderer]
        self._log = structlog.wrap_logger(_Stderr(), processors, structlog.BoundLogger).bind(
            **labels
        )

    def event(self, event: Event) -> None:
        details = {"timestamp": iso(event.time.replace(microsecond=0)), "kind": event.kind}
        if event.symbol:
            details["symbol"] = event.symbol
        getattr(self._log, event.level)(printable(event.message), **details)

    def order_ended(self, order: Order) -> None:
        if self._every_order and order.closed_at:
            request = order.request
            message = (
                f"{request.side.capitalize()} {plain(request.quantity)} at {plain(request.price)}: "
                f"{order.state}" + (f", {plain(order.filled)} filled" if order.unfilled else "")
            )
            self.event(Event(order.closed_at, "info", "order", request.symbol, message))
