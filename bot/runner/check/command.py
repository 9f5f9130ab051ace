"""The order of a check: the reads, then any orders, and last the recording."""

import json
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any, TextIO

from adapters import SetupError, Unavailable
from adapters.recording import Recording
from bot.config.sections import Config
from bot.engine.context import Context, Listener
from bot.errors import InputError, RunHeld, StoreUnavailable
from bot.planning.findings import Finding
from bot.runner.check.check_run import refuse_while_unfinished, settle_earlier_checks
from bot.runner.check.offer import make_offer
from bot.runner.check.reads import Reads
from bot.runner.check.trial import try_orders
from bot.secrecy import redact
from bot.text import counted
from bot.venues.connecting import open_venue

RECORDING_BEGINS = '{"unwinder":'


def check(
    config: Config,
    *,
    live: bool = False,
    confirm: Callable[[str], bool] | None = None,
    record: Path | None = None,
    listener: Listener | None = None,
    show: Callable[[Finding], None] = lambda finding: None,
) -> tuple[dict[str, Any], int]:
    """The result and the exit status. With `confirm` it trades, if that says yes to the cost."""
    _refuse_misuse(config, live, trading=confirm is not None)
    findings = []
    with (
        _recording(record, config) as recording,
        closing(open_venue(config, live=live, recording=recording)) as venue,
    ):
        context = Context(config, venue.exchange, venue.clock, listener=listener or Listener())
        reads = Reads(context, venue)
        for finding in _steps(context, reads, confirm):
            findings.append(finding._replace(message=redact(finding.message)))
            show(findings[-1])
    errors = sum(finding.level == "error" for finding in findings)
    verdict = f"It found {counted(errors, 'error')}." if errors else "All that was tried works."
    result = {
        "name": config.name,
        "exchange": config.exchange.id,
        "mode": config.exchange.mode,
        "verdict": verdict,
        "checks": [finding._asdict() for finding in findings],
    }
    return result, 0 if not errors else 1 if errors == len(reads.outages) else 2


def _refuse_misuse(config: Config, live: bool, trading: bool) -> None:
    if config.exchange.mode == "live" and not live:
        raise InputError('exchange.mode is "live", and a check reads the real account: add --live')
    if config.is_replay or (trading and config.exchange.mode == "paper"):
        raise InputError(
            'exchange.mode is "paper", so there is no account to check: '
            'set exchange.id, and mode = "sandbox" or "live"'
        )
    if trading:
        refuse_while_unfinished(config)


def _steps(
    context: Context, reads: Reads, confirm: Callable[[str], bool] | None
) -> Iterator[Finding]:
    has_failed = False
    for finding in reads.try_all():
        has_failed |= finding.level == "error"
        yield finding
    try:
        yield from (Finding("warning", outcome) for outcome in settle_earlier_checks(context))
    except (InputError, RunHeld, StoreUnavailable) as error:
        has_failed = True
        yield Finding("error", f"Database: {error}")
    if confirm and has_failed:
        yield Finding("warning", "No order was sent, because of the errors above")
    elif confirm:
        yield from _trade(context, confirm)


def _trade(context: Context, confirm: Callable[[str], bool]) -> list[Finding]:
    try:
        offer = make_offer(context)
        if not confirm(offer.describe(context.config)):
            return [Finding("warning", "Orders: not checked, as you declined")]
        return try_orders(context, offer)
    except (InputError, SetupError, Unavailable) as error:
        return [Finding("error", str(error))]


@contextmanager
def _recording(path: Path | None, config: Config) -> Iterator[Recording | None]:
    """Written however the check ends, since a failure is what it is wanted for."""
    if path is None:
        yield None
        return
    recording = Recording()
    with _open_for_recording(path) as file:
        try:
            yield recording
        finally:
            about = {name: version(name) for name in ("unwinder", "ccxt")}
            about["exchange"] = str(config.exchange.id)
            lines = ",\n".join(json.dumps(entry) for entry in recording.entries())
            file.write(redact(f'{json.dumps(about)[:-1]}, "requests": [\n{lines}\n]}}\n'))


def _open_for_recording(path: Path) -> TextIO:
    try:
        if path.is_file():
            with path.open(encoding="utf-8", errors="replace") as existing:
                if existing.read(len(RECORDING_BEGINS)) not in ("", RECORDING_BEGINS):
                    raise InputError(f"--record: {path} exists and is no recording; name another")
        return path.open("w", encoding="utf-8")
    except OSError as error:
        raise InputError(f"--record: cannot write {path}: {error.strerror}") from None
