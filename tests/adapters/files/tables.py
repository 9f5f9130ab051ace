"""Writing small candle files, and reading them back as plain rows."""

import io
import zipfile
from datetime import UTC, datetime

import numpy as np
import pytest
from typer.testing import CliRunner

from adapters import SetupError
from adapters.files import ReadOptions, read_candles
from bot.cli.data import app

START_MS = int(datetime(2024, 3, 13, 12, tzinfo=UTC).timestamp()) * 1000
HEADER = "time,open,high,low,close,volume\n"
LINES = [
    "2024-03-13T12:00:00Z,100.5,103,99.25,102,7.5\n",
    "2024-03-13T12:05:00Z,102,104.75,101,101.5,8\n",
    "2024-03-13T12:10:00Z,101.5,102,98,99,1250.25\n",
]
PLAIN = HEADER + "".join(LINES)
ROWS = [
    (START_MS, 100.5, 103, 99.25, 102, 7.5),
    (START_MS + 300_000, 102, 104.75, 101, 101.5, 8),
    (START_MS + 600_000, 101.5, 102, 98, 99, 1250.25),
]


def fill(template, rows=ROWS):
    """A line for each row. The fields are s, ms, t (a datetime), o, h, l, c, v and q = v × c.

    `lots` and `tens` count contracts of 0.01 in base units and of 10 in the quote currency.
    """
    return "".join(
        template.format(
            **dict(zip("ohlcv", values, strict=True)),
            s=ms // 1000,
            ms=ms,
            t=datetime.fromtimestamp(ms / 1000, UTC),
            q=values[3] * values[4],
            lots=values[4] * 100,
            tens=values[3] * values[4] / 10,
        )
        + "\n"
        for ms, *values in rows
    )


def timed(*times):
    return HEADER + "".join(f'"{time}",2,3,1,2,5\n' for time in times)


def save(folder, content, name="candles.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return buffer.getvalue()


def run(*arguments):
    """What `unwinder data` prints."""
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def rows_of(candles):
    columns = (candles.open, candles.high, candles.low, candles.close, candles.volume)
    return [tuple(row) for row in np.column_stack([candles.time_ms, *columns]).tolist()]


def read(folder, content, name="candles.csv", symbol=None, **options):
    return read_candles([save(folder, content, name)], ReadOptions(**options), symbol).candles


def refusal(folder, content, **options):
    with pytest.raises(SetupError) as raised:
        read(folder, content, **options)
    assert "candles.csv" in str(raised.value)
    return str(raised.value)
