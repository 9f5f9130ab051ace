"""Numbers and outside text, made fit to show."""

import json
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Without the characters that steer a terminal."""
    return _CONTROLS.sub("\ufffd", text)


def plain(number: Decimal) -> str:
    """Exact, without an exponent or trailing zeros."""
    text = f"{number:f}"
    return (text.rstrip("0").rstrip(".") if "." in text else text) if number else "0"


def rounded(number: Decimal) -> str:
    """To seven digits, without an exponent."""
    return plain(Decimal(f"{number:.7g}"))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def iso(time: datetime) -> str:
    return time.isoformat().replace("+00:00", "Z")


def iso_seconds(time: datetime) -> str:
    return iso(time.replace(microsecond=0))


def span(duration: timedelta) -> str:
    """As a config would spell it: 1h30m."""
    rest, parts = round(duration.total_seconds(), 3), []
    for unit, seconds in (("d", 86400), ("h", 3600), ("m", 60)):
        count, rest = divmod(rest, seconds)
        parts.append(f"{count:.0f}{unit}" if count else "")
    return "".join(parts) + (f"{rest:g}s" if rest or not any(parts) else "")


def roughly(duration: timedelta) -> str:
    """Rounded up to two units, as a forecast deserves: 8d2h, and not 8d1h23m20s."""
    hour = timedelta(hours=1)
    unit = hour if duration > 48 * hour else hour / 60 if duration > hour else hour / 3600
    return span(-(-duration // unit) * unit)


def rounded_span(duration: timedelta) -> str:
    """To the nearest second, or from ten minutes on to the nearest minute."""
    unit = timedelta(seconds=60 if duration >= timedelta(minutes=10) else 1)
    return span(round(duration / unit) * unit)


def fields_of(record: object, *names: str) -> dict[str, Any]:
    return {name: getattr(record, name) for name in names}


def to_json(result: Any) -> str:
    """Exact decimals as strings, statistics as numbers, times in ISO 8601."""
    return json.dumps(result, default=_json_value, indent=2, allow_nan=False)


def _json_value(value: Any) -> Any:
    if isinstance(value, Decimal):
        return plain(value)
    return iso(value) if isinstance(value, datetime) else value.tolist()
