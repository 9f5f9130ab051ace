"""`unwinder run` and `unwinder demo`."""

import gc
import os
import signal
import threading
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from bot.cli.arguments import AsJson, ConfigFile, Live
from bot.cli.output import say, say_aside
from bot.cli.steering import print_status
from bot.cli.streams import detach_readers, drain
from bot.errors import InputError, Stopped

EXIT_STATUS = {"completed": 0, "incomplete": 3, "cancelled": 3}


def run(
    config: ConfigFile,
    live: Live = False,
    new: Annotated[
        bool,
        typer.Option("--new", help="Trade the full amounts again, once the last run has ended."),
    ] = False,
    continuing: Annotated[
        bool, typer.Option("--continue", help="Trade only what the last run left.")
    ] = False,
    standby: Annotated[
        bool, typer.Option("--standby", help="If another process has the run, wait to take over.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Start a run, or resume it."""
    if new and continuing:
        raise InputError("--continue trades what is left, and --new all of it again: give one")
    status, exit_status = _trade(config, live, new=new, continuing=continuing, standby=standby)
    print_status(status, as_json)
    raise typer.Exit(exit_status)


def demo(as_json: AsJson = False) -> None:
    """Sell a basket on a simulated market, with nothing to set up."""
    import tempfile

    from bot.cli.setting_up import example_config
    from bot.pages import write_report
    from bot.store.locate import reading

    folder = Path(tempfile.mkdtemp(prefix="unwinder-demo-"))
    config, page = folder / "config.toml", folder / "report.html"
    config.write_text(example_config().replace('"my-first-run"', '"demo"'), encoding="utf-8")
    status, exit_status = _trade(config)
    with reading(str(config), None) as (connection, row):
        verdict = write_report(connection, row, page)
    print_status(status | {"config": str(config), "report": str(page)}, as_json)
    if not as_json:
        say(verdict, "bold")
        say("That is one draw of prices: `unwinder backtest` compares strategies over many.")
        say(f"\nThe report, with charts:\n{page}")
        say("Next: `unwinder init` writes this config for you to edit.", "dim")
    raise typer.Exit(exit_status)


@cache
def _freeze_libraries() -> None:
    """What is loaded by now stays, and collecting it at exit would take a tenth of a replay."""
    gc.freeze()


def _trade(path: Path, live: bool = False, **flags: bool) -> tuple[dict[str, Any], int]:
    signals = _Signals()
    detach_readers()
    from bot.cli.progress import showing_progress
    from bot.config.loading import load_config
    from bot.runner.session import Session

    _freeze_libraries()
    try:
        config = load_config(path)
    except InputError as error:
        _alert_of_mistakes(path, error)
        raise
    try:
        with showing_progress() as show:
            session = Session(
                config, signals.stop, live=live, after_step=show, exit_now=signals.exit
            )
            status = session.run(**flags)
    except Stopped:
        say_aside(f"Stopped before {config.name} traded.")
        raise typer.Exit(signals.exit_status) from None
    return status, EXIT_STATUS.get(status["state"], signals.exit_status)


def _alert_of_mistakes(path: Path, error: InputError) -> None:
    from bot.config.notify import salvage_notify
    from bot.runner.alerts import Alerts
    from bot.runner.logs import Log

    name, notify = salvage_notify(path)
    with closing(Alerts(name, notify, Log(name, every_order=False))) as alerts:
        alerts.cannot_start(error)


class _Signals:
    """The first one asks for a clean stop. A second Ctrl-C kills, which recovery also handles."""

    def __init__(self) -> None:
        self.stop, self.exit_status = threading.Event(), 1
        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
            number = getattr(signal, name, None)
            ignored = number and name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
            if number and not ignored:  # as under nohup
                signal.signal(number, self._handle)

    def exit(self) -> NoReturn:
        """At once, from any thread."""
        drain()
        os._exit(self.exit_status)

    def _handle(self, number: int, frame: object) -> None:
        if not self.stop.is_set():
            self.exit_status = 128 + number
            self.stop.set()
        signal.signal(signal.SIGINT, signal.SIG_DFL)
