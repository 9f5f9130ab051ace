"""A bar for each leg while a run trades, on a terminal only."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from bot.text import printable

if TYPE_CHECKING:
    from rich.progress import Progress

    from bot.engine.state import RunState
    from bot.engine.trader import Trader

MOST_BARS = 20


def progress_bars() -> "Progress":
    """Each task takes a `note`, shown after its bar."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TextColumn("{task.fields[note]}", style="dim", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    )


@contextmanager
def showing_progress() -> Iterator[Callable[["Trader"], None]]:
    if not sys.stderr.isatty():
        yield lambda trader: None
        return
    with progress_bars() as bars:

        def show(trader: "Trader") -> None:
            for number, (label, share, note) in enumerate(_lines(trader.run, trader.healthy)):
                if number == len(bars.task_ids):
                    bars.add_task(printable(label), total=1, note="")
                bars.update(bars.task_ids[number], completed=share, note=note)

        yield show


def _lines(run: "RunState", healthy: bool) -> Iterator[tuple[str, float, str]]:
    done, ticks = run.progress.last_tick + 1, run.schedule.ticks
    state = run.state if healthy else "waiting out an outage"
    yield "Time", min(done / ticks, 1), f"{state}, tick {done} of {ticks}"
    for leg in [leg for leg in run.legs if leg.size][:MOST_BARS]:
        share = float(abs(leg.filled) / leg.size)
        yield f"{leg.side} {leg.symbol}", share, leg.note or ""
