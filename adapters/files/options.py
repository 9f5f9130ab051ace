"""The settings that settle what a candle file leaves open."""

import re
from datetime import timedelta, timezone, tzinfo
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict

PRICES = ("open", "high", "low", "close")
COLUMN_NAMES = ("date", "time", *PRICES, "volume", "-")
OFFSET = re.compile(r"(?:utc|gmt|z)?\s*(?:([+-])([01]?\d):?([0-5]\d)?)?", re.IGNORECASE)


def zone_named(name: str) -> tzinfo:
    """From UTC, an offset such as +05:30, or a name such as America/New_York."""
    if name and (offset := OFFSET.fullmatch(name)):
        ahead = timedelta(hours=int(offset[2] or 0), minutes=int(offset[3] or 0))
        return timezone(-ahead if offset[1] == "-" else ahead)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        for known in available_timezones():
            if known.lower() == name.lower().replace(" ", "_"):
                return ZoneInfo(known)
    raise ValueError(f'{name!r} is not a time zone: write "UTC", "+05:30" or "America/New_York"')


def how_to_set(key: str, *values: str) -> str:
    choices = " or ".join(f'"{value}"' for value in values)
    return f"set {key} = {choices} under [paper.files], or pass --{key.replace('_', '-')}"


SET_COLUMNS = "name the columns in order, with - for one to skip: " + how_to_set(
    "columns", "time,open,high,low,close,volume"
)


def _fold(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _checked_zone(name: str) -> str:
    return str(zone_named(name.strip()))


def _listed(value: Any) -> Any:
    return value.split(",") if isinstance(value, str) else value


def _checked_columns(given: tuple[str, ...]) -> tuple[str, ...]:
    names = tuple(_fold(name) or "-" for name in given)
    for name in names:
        if name not in COLUMN_NAMES:
            raise ValueError(f"{name!r} is not a column: use {', '.join(COLUMN_NAMES)}")
        if name != "-" and names.count(name) > 1:
            raise ValueError(f"{name} is named twice: write - for the column to skip")
    prices = set(PRICES) & set(names)
    if names and not (prices in (set(PRICES), {"close"}) and {"date", "time"} & set(names)):
        raise ValueError("name at least time, open, high, low and close, or time and close alone")
    return names


class ReadOptions(BaseModel):
    """The keys of `[paper.files]`. `docs/candle-files.md` says what each does."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    date_order: Annotated[
        Literal["day-first", "month-first", "year-first"] | None, BeforeValidator(_fold)
    ] = None
    timezone: Annotated[str, AfterValidator(_checked_zone)] | None = None
    decimal: Literal[".", ","] | None = None
    duplicates: Annotated[Literal["first", "last"] | None, BeforeValidator(_fold)] = None
    columns: Annotated[
        tuple[str, ...], BeforeValidator(_listed), AfterValidator(_checked_columns)
    ] = ()
    volume: Annotated[Literal["base", "quote", "none"] | None, BeforeValidator(_fold)] = None
    stamps: Annotated[Literal["open", "close"] | None, BeforeValidator(_fold)] = None
    bad_rows: Annotated[Literal["refuse", "skip"], BeforeValidator(_fold)] = "refuse"
