"""The rows of one file that are not candles, gathered so that all are named at once."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from adapters.errors import SetupError
from adapters.files.options import how_to_set

MOST_EXPLAINED = 20
MOST_RUNS = 500


class BadRowsError(SetupError):
    """Raised for one file. The reading goes on, to name those of the other files too."""


class BadRows:
    def __init__(self) -> None:
        self._lines: list[int] = []
        self._faults: dict[int, str] = {}

    def __len__(self) -> int:
        return len(self._lines)

    def add(self, lines: Sequence[int] | NDArray[np.int64], fault: Callable[[int], str]) -> None:
        """`fault` says what is wrong with the row at an index of `lines`, which are in order."""
        self._lines += np.asarray(lines).tolist()
        self._faults |= {int(line): fault(at) for at, line in enumerate(lines[:MOST_EXPLAINED])}
        self._faults = dict(sorted(self._faults.items())[:MOST_EXPLAINED])

    def note(self, row_word: str) -> str:
        return f"Skipped as bad rows: {len(self):,} ({row_word} {_listed(sorted(self._lines))})"

    def error(self, name: str, row_word: str, other_mend: str = "") -> BadRowsError:
        faults = [f"{name}, {row_word} {line}: {fault}" for line, fault in self._faults.items()]
        if rest := sorted(self._lines)[MOST_EXPLAINED:]:
            faults.append(f"{name}: also {row_word}s {_listed(rest)}")
        skip = how_to_set("bad_rows", "skip") + other_mend
        if len(self) == 1:
            return BadRowsError(f"{faults[0]}; mend or delete the row, or to leave it out, {skip}")
        heading = f"{name} has {len(self):,} bad rows; mend or delete them, or to leave them out, "
        return BadRowsError("\n  ".join([heading + skip, *faults]))


def _listed(lines: list[int]) -> str:
    runs = list(_runs(np.array(lines)))
    return ", ".join(runs[:MOST_RUNS]) + (" and more" if runs[MOST_RUNS:] else "")


def _runs(lines: NDArray[np.int64]) -> Iterator[str]:
    starts = np.flatnonzero(np.r_[True, np.diff(lines) > 1, True])[: MOST_RUNS + 2]
    for first, last in zip(lines[starts[:-1]], lines[starts[1:] - 1], strict=True):
        joint = " to " if last > first + 1 else ", "
        yield f"{first}{joint}{last}" if last > first else f"{first}"
