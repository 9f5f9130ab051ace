"""From paths to the bytes of each file in them, within limits. Content decides, not the name."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path, PurePosixPath
from typing import Any

from adapters.errors import SetupError
from adapters.files.formats.limits import ZIP_STARTS, Tally, check_size, check_total_size
from adapters.files.names import is_table_name

Choose = Callable[[Path, list[str]], list[str]]

MOST_MEMBERS = 20_000
BLOCK_BYTES = 1 << 20
KEPT_BYTES = 1 << 27
DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError, ValueError)
SAVE_AS_CSV = "is a kind of workbook that is not read: save the sheet as CSV, or as .xlsx"


def _open_zstd(file: Any) -> Any:
    import pyarrow as pa

    return pa.CompressedInputStream(file, "zstd")


OPENERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": _open_zstd,
    b"\x50\x2a\x4d\x18": _open_zstd,  # as pzstd begins
}


def unpack(
    paths: Sequence[Path], choose: Choose, symbol: str | None
) -> Iterator[tuple[str, bytes]]:
    """Each file's name and content. Of a zip's several members, those that `choose` returns.

    All are measured before the first is given. Much input is unpacked twice, rather than kept.
    """
    _check_on_disk(paths)
    tally, kept = Tally(symbol), deque[tuple[str, list[bytes]]]()
    for name, blocks in _files(paths, choose):
        counted = tally.counted(name, blocks)
        kept.append((name, [block for block in counted if tally.size <= KEPT_BYTES]))
    files = (kept.popleft() for _ in range(len(kept)))
    for name, content in files if tally.size <= KEPT_BYTES else _files(paths, choose):
        yield name, _joined(content)


def _check_on_disk(paths: Sequence[Path]) -> None:
    total = 0
    for path in paths:
        with _explained(path):
            check_size(str(path), size := path.stat().st_size)
        if not path.is_file():
            raise SetupError(f"{path} is not a file: name the candle files themselves")
        check_total_size(str(path), total := total + size)


def _files(paths: Sequence[Path], choose: Choose) -> Iterator[tuple[str, Iterable[bytes]]]:
    for path in paths:
        for name, blocks in groupby(_named_blocks(path, choose), key=lambda named: named[0]):
            yield name, (block for _, block in blocks)


def _joined(blocks: Iterable[bytes]) -> bytes:
    content = io.BytesIO()
    content.writelines(blocks)
    return content.getvalue()


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, *DAMAGE) as error:
        if reason := getattr(error, "strerror", None):
            raise SetupError(f"cannot read {path}: {reason}; check the path") from None
        raise SetupError(
            f"cannot unpack {path} ({error}): it is damaged, cut short or locked; fetch it again"
        ) from None


def _named_blocks(path: Path, choose: Choose) -> Iterator[tuple[str, bytes]]:
    with _explained(path), path.open("rb") as file:
        archive = zipfile.ZipFile(file) if file.peek(8).startswith(ZIP_STARTS) else None
        if not archive or "xl/workbook.xml" in archive.namelist():
            file.seek(0)
            yield from _blocks(str(path), file)
            return
        for member in _members(path, archive, choose):
            with archive.open(member) as stream:
                yield from _blocks(f"{path}/{member.filename}", stream)


def _blocks(name: str, file: Any) -> Iterator[tuple[str, bytes]]:
    start = file.peek(8)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise SetupError(f"{name} {SAVE_AS_CSV}")
    stream = next(
        (unpacked(file) for magic, unpacked in OPENERS.items() if start.startswith(magic)), file
    )
    yield name, stream.read(BLOCK_BYTES)  # an empty file has one block too
    while block := stream.read(BLOCK_BYTES):
        yield name, block


def _members(path: Path, archive: zipfile.ZipFile, choose: Choose) -> list[zipfile.ZipInfo]:
    names = archive.namelist()
    if {"[Content_Types].xml", "content.xml"} & set(names):
        raise SetupError(f"{path} {SAVE_AS_CSV}")
    if len(names) > MOST_MEMBERS:
        raise SetupError(f"{path} is over the limit of {MOST_MEMBERS:,} files in a zip: unpack it")
    tables = sorted(member for member in set(names) if is_table_name(PurePosixPath(member)))
    if not tables:
        raise SetupError(
            f"{path} holds no CSV, JSON, Feather, Parquet or xlsx file: is it the right zip?"
        )
    chosen = [archive.getinfo(name) for name in (choose(path, tables) if tables[1:] else tables)]
    check_size(str(path), sum(member.file_size for member in chosen), " unpacked")
    return chosen
