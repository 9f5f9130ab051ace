"""What the checks before a run have found."""

from typing import NamedTuple

from bot.errors import InputError


class Finding(NamedTuple):
    level: str  # ok, warning, or error: the run may not start
    message: str
    symbol: str | None = None  # if it concerns one asset alone


def about(symbol: str, level: str, text: str) -> Finding:
    return Finding(level, f"{symbol}: {text}", symbol)


def refuse_errors(findings: list[Finding], kind: type[Exception] = InputError) -> None:
    if errors := [finding.message for finding in findings if finding.level == "error"]:
        raise kind("\n  ".join(["the run cannot start:", *dict.fromkeys(errors)]))
