"""One request for each of many assets, with word of how far they are if that takes a while."""

import itertools
import threading
from collections.abc import Callable, Sequence
from datetime import timedelta

from adapters.parallel import Item, Result, each
from bot.engine.context import Context
from bot.engine.journal import Event

TELL_EVERY = timedelta(seconds=2)


def fan_out(
    context: Context, doing: str, request: Callable[[Item], Result], items: Sequence[Item]
) -> list[Result]:
    """The progress goes to the listener alone, since it is no part of the run's record."""
    counter, lock, due = itertools.count(1), threading.Lock(), context.clock.now() + TELL_EVERY

    def counted(item: Item) -> Result:
        nonlocal due
        result = request(item)
        with lock:
            done, now = next(counter), context.clock.now()
            if now >= due:
                due, message = now + TELL_EVERY, f"{doing}: {done} of {len(items)}"
                context.listener.event(Event(now, "info", "reading", None, message))
        return result

    return each(counted, items, context.exchange.read_concurrency)
