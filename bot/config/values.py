"""Durations, amounts, symbols and times, read as people write them. Nothing is guessed."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator

from bot.text import plain, span

NUMBER = r"(?:[0-9]+(?:_[0-9]+)*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,2})?"
LARGEST_AMOUNT = Decimal("1e18")
LONGEST_DURATION_S = 3660 * 86400
SECONDS_IN = {
    name: seconds
    for names, seconds in {
        "ms millisecond milliseconds": 0.001,
        "s sec secs second seconds": 1,
        "m min mins minute minutes": 60,
        "h hr hrs hour hours": 3600,
        "d day days": 86400,
        "w week weeks": 7 * 86400,
    }.items()
    for name in names.split()
}
QUOTE_CURRENCIES = ("USDT", "USDC", "FDUSD", "TUSD", "BUSD", "USD", "EUR", "GBP", "JPY", "TRY")
QUOTE_COINS = ("BTC", "ETH", "BNB", "DAI")


def parse_duration(value: Any) -> timedelta:
    text = str(value).strip()
    part = rf"({NUMBER})\s*([A-Za-z]+)[\s,]*"
    parts = re.findall(part, text) if re.fullmatch(f"(?:{part})+", text[:100]) else []
    if not parts or any(unit.lower() not in SECONDS_IN for _, unit in parts):
        raise ValueError(f'{text!r} is not a duration: write it as "4h", "90 minutes" or "1h30m"')
    if any(unit == "M" for _, unit in parts):
        raise ValueError(f'{text!r} could be minutes or months: write "m" or "d"')
    seconds = sum(float(count) * SECONDS_IN[unit.lower()] for count, unit in parts)
    if seconds > LONGEST_DURATION_S:
        raise ValueError(f"{text!r} is longer than the limit of ten years: shorten it")
    return timedelta(milliseconds=round(seconds * 1000))


def parse_period(value: Any) -> timedelta:
    if not (duration := parse_duration(value)):
        raise ValueError('it must be longer than zero, such as "5m"')
    return duration


def parse_window(value: Any) -> timedelta | Literal["auto"]:
    try:
        return "auto" if str(value).strip().lower() == "auto" else parse_period(value)
    except ValueError as error:
        raise ValueError(f'{error}; or write "auto"') from None


def parse_time(value: Any) -> datetime:
    mend = "write it as 2024-03-01T12:00:00Z, with Z for UTC or an offset such as +02:00"
    try:
        time = datetime.fromisoformat(re.sub(r"\s*(UTC|z)$", "Z", str(value).strip()))
    except ValueError:
        raise ValueError(f"{str(value)!r} is not a time: {mend}") from None
    if time.tzinfo is None:
        raise ValueError(f"{str(value)!r} does not say its time zone: {mend}")
    if not 1970 < time.year < 2200:
        raise ValueError(f"the year {time.year} is out of range: {mend}")
    return time.astimezone(UTC)


def parse_symbol(value: Any) -> str:
    """ccxt's spelling: BTC/USDT, or BTC/USDT:USDT for a linear perpetual."""
    text = str(value).strip().upper()
    pair, colon, settle = text.partition(":")
    names = re.split(r"\s*/\s*" if "/" in pair else "[-_]", pair)
    if len(names) == 1:
        names = _split_joined(pair)
    if len(names) != 2 or not all(name and name.isprintable() for name in names):
        raise ValueError(f'{text!r} is not a symbol: write base and quote, as "BTC/USDT"')
    base, quote = names
    if colon and settle != quote:
        kind = "an inverse contract" if settle == base else "not a linear perpetual"
        raise ValueError(
            f"{text!r} is {kind}, and the model needs profit that is linear in the price: "
            'use spot or a linear perpetual, such as "BTC/USDT:USDT"'
        )
    return f"{base}/{quote}{colon}{settle}"


def _split_joined(pair: str) -> list[str]:
    quotes = [quote for quote in QUOTE_CURRENCIES + QUOTE_COINS if pair.endswith(quote)]
    readings = [[pair.removesuffix(quote), quote] for quote in quotes]
    if len(readings) > 1 and "FDUSD" not in quotes:
        choices = " or ".join(f'"{base}/{quote}"' for base, quote in readings)
        raise ValueError(f"{pair!r} can be read two ways: write {choices}")
    return readings[0] if readings else [pair]


def base_of(symbol: str) -> str:
    return symbol.partition("/")[0]


def quote_of(symbol: str) -> str:
    return symbol.partition("/")[2].partition(":")[0]


@dataclass(frozen=True)
class Amount:
    """A quantity, a value in the quote currency, or a share of what is held."""

    number: Decimal
    unit: str  # "%", a currency, or "" for units of the asset

    def __str__(self) -> str:
        return f"{plain(self.number)} {self.unit}".strip()

    def quantity(self, symbol: str, price: Decimal, held: Decimal, lot: Decimal) -> Decimal:
        if self.unit in ("", base_of(symbol)):
            return self.number
        if self.unit != "%":
            return self.number / price // lot * lot
        return held if self.number == 100 else held * self.number / 100 // lot * lot


def parse_amount(value: Any) -> Amount:
    text = str(value).strip().upper()
    if text == "ALL":
        return Amount(Decimal(100), "%")
    _refuse_comma(text)
    match = re.fullmatch(rf"({NUMBER})(?:\s*(%|[A-Z]\w+)|\s+(\w*[A-Z]\w*))?", text)
    if not match:
        raise ValueError(
            f'{str(value)!r} is not an amount: write "2.5", "all", "50%" or "100000 USDT"'
        )
    amount = Amount(Decimal(match[1]), match[2] or match[3] or "")
    most = 100 if amount.unit == "%" else LARGEST_AMOUNT
    if not 0 < amount.number <= most:
        raise ValueError(f"{str(value)!r} must be above 0 and at most {most}{amount.unit}")
    return amount


def _refuse_comma(value: Any) -> Any:
    if isinstance(value, str) and "," in value:
        raise ValueError(
            f"the comma in {value!r} could be a decimal point or a separator: "
            "write a point for decimals and no separators, as 1.5 or 1500"
        )
    return value


def _check_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("write a number, not true or false")
    return _refuse_comma(value)


AnyCase = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
Duration = Annotated[timedelta, PlainValidator(parse_duration), PlainSerializer(span)]
Period = Annotated[timedelta, PlainValidator(parse_period), PlainSerializer(span)]
Window = Annotated[
    timedelta | Literal["auto"],
    PlainValidator(parse_window),
    PlainSerializer(lambda window: window if window == "auto" else span(window)),
]
Time = Annotated[datetime, BeforeValidator(parse_time)]
Symbol = Annotated[str, BeforeValidator(parse_symbol)]
Quantity = Annotated[Amount, PlainValidator(parse_amount), PlainSerializer(str)]
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_check_number)]
Exact = Annotated[
    Decimal,
    Field(ge=-LARGEST_AMOUNT, le=LARGEST_AMOUNT),
    BeforeValidator(_check_number),
    PlainSerializer(plain),
]
Positive = Annotated[Exact, Field(ge=Decimal("1e-18"))]
Matrix = list[list[Number]]
