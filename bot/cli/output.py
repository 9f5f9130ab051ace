"""Results on the terminal. Nothing given here is ever read as markup."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from bot.text import printable, to_json

if TYPE_CHECKING:
    from bot.analysis.formats import Table

CHECK_STYLES = {"ok": "green", "warning": "yellow", "error": "red"}
UNWRAPPED = 10_000
GAP = 3  # between columns
NARROWEST_PROSE = 20


def answer(result: Any, as_json: bool, show: Callable[[Any], None]) -> None:
    if as_json:
        print(to_json(result))
    else:
        show(result)


def say(text: str = "", style: str = "") -> None:
    from rich.console import Console
    from rich.text import Text

    console = Console()
    console.print(Text(printable(text), style), soft_wrap=not console.is_terminal)


def say_aside(text: str) -> None:
    """On standard error, which keeps it out of a result that is piped on."""
    print(printable(text), file=sys.stderr)


def can_ask() -> bool:
    return bool(sys.stdin and sys.stdin.isatty())


def show_check(level: str, message: str) -> None:
    say(f"{level:>7}  {message}", CHECK_STYLES[level])


def show_titled(table: "Table") -> None:
    say()
    say(table.title, "bold")
    if table.note:
        say(table.note, "dim")
    show_table(table.headings, table.rows, table.left)


def show_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], left: Sequence[int] = (0,)
) -> None:
    """Columns are aligned right, but for those in `left`. No figure or word is ever broken."""
    from rich import box
    from rich.console import Console
    from rich.table import Table as Grid
    from rich.text import Text

    lines = [[printable(cell) for cell in line] for line in (headings, *rows)]
    columns = {number: cells for number, cells in enumerate(zip(*lines, strict=True)) if any(cells)}
    widths = {number: _least_width(cells, number in left) for number, cells in columns.items()}
    console = Console() if Console().is_terminal else Console(width=UNWRAPPED)
    for part in _parts_that_fit(widths, console.width):
        table = Grid(box=box.SIMPLE_HEAD, pad_edge=False)
        for number, width in _widened(widths, part, columns, console.width).items():
            table.add_column(
                Text(lines[0][number]),
                justify="left" if number in left else "right",
                overflow="fold",
                width=width if console.is_terminal else None,
            )
        for line in lines[1:]:
            table.add_row(*(Text(line[number]) for number in part))
        console.print(table)


def _least_width(cells: Sequence[str], is_text: bool) -> int:
    longest_word = max(map(len, " ".join(cells).split()), default=0)
    longest_cell = max(map(len, cells[1:]), default=0)
    return max(longest_word, min(longest_cell, NARROWEST_PROSE) if is_text else longest_cell)


def _widened(
    widths: dict[int, int], part: Sequence[int], columns: Mapping[int, Sequence[str]], room: int
) -> dict[int, int]:
    """Spare room goes to the cells first, and then to the headings."""
    wider = {number: widths[number] for number in part}
    for first_line in (1, 0):
        for number in part:
            wanted = max(map(len, columns[number][first_line:]), default=0) - wider[number]
            wider[number] += max(min(wanted, room - _total(wider, part)), 0)
    return wider


def _total(widths: dict[int, int], part: Sequence[int]) -> int:
    return sum(widths[number] + GAP for number in part) - 1


def _parts_that_fit(widths: dict[int, int], room: int) -> Iterator[list[int]]:
    """A table that is too wide goes on in another, which repeats the first column."""
    first, *others = widths
    part = [first]
    for number in others:
        if len(part) > 1 and _total(widths, [*part, number]) > room:
            yield part
            part = [first]
        part.append(number)
    yield part
