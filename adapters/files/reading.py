"""From files to one symbol's candles."""

import gzip
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from adapters.candles import Candles
from adapters.clock import MILLISECOND
from adapters.files.options import ReadOptions

DEFAULTS = ReadOptions()


@dataclass(frozen=True, slots=True)
class Reading:
    candles: Candles


def read_candles(
    paths: Sequence[Path], options: ReadOptions = DEFAULTS, symbol: str | None = None
) -> Reading:
    data = paths[0].read_bytes()
    text = (gzip.decompress(data) if paths[0].suffix == ".gz" else data).decode()
    lines = text.replace("Z", "").splitlines()[1:]
    times = np.array([line.partition(",")[0] for line in lines], "M8[ms]").astype(np.int64)
    values = np.loadtxt(lines, delimiter=",", usecols=range(1, 6))
    bar = int(np.diff(times).min()) * MILLISECOND
    return Reading(Candles.from_rows(bar, np.column_stack([times, values])))
