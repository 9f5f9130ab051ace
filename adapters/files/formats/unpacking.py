"""From a path to the bytes of each file in it, within limits. Content decides, not the name."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from adapters.errors import SetupError
from adapters.files.names import is_table_name

MOST_BYTES = 1_000_000_000
MOST_ROWS = 20_000_000
MOST_MEMBERS = 20_000
BLOCK_BYTES = 1 << 25
OPENERS: dict[bytes, Callable[[Any], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError, ValueError)
SAVE_AS_CSV = "is a workbook, which is not read: save the sheet as CSV"


def unpack(path: Path, choose: Callable[[list[str]], list[str]]) -> Iterator[tuple[str, bytes]]:
    """Each file's name and content. Of a zip's several members, those that `choose` returns."""
    try:
        check_size(str(path), path.stat().st_size)
        if path.is_dir() or not path.is_file():
            raise SetupError(f"{path} is not a file: name the candle files themselves")
        with path.open("rb") as file:
            start = file.peek(8)
            if start.startswith(b"PK") and (start[2:4] in (b"\x03\x04", b"\x05\x06")):
                yield from _members(str(path), zipfile.ZipFile(file), choose)
            else:
                yield str(path), _content(str(path), file, start)
    except (OSError, *DAMAGE) as error:
        if reason := getattr(error, "strerror", None):
            raise SetupError(f"cannot read {path}: {reason}; check the path") from None
        raise SetupError(
            f"cannot unpack {path} ({error}): it is damaged, cut short or locked; fetch it again"
        ) from None


def check_size(name: str, size: int, state: str = "") -> None:
    if size > MOST_BYTES:
        raise SetupError(
            f"{name} is too large: the limit is {MOST_BYTES / 1e9:g} GB{state}; "
            "split it into several files, or use longer candles"
        )


def check_rows(name: str, rows: int) -> None:
    if rows > MOST_ROWS:
        raise SetupError(
            f"{name}: over the limit of {MOST_ROWS:,} rows for one symbol; "
            "use a shorter period or longer candles"
        )


def _content(name: str, file: io.BufferedIOBase, start: bytes) -> bytes:
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise SetupError(f"{name} {SAVE_AS_CSV}")
    for magic, opener in OPENERS.items():
        if start.startswith(magic):
            with opener(file) as stream:
                return _bounded(name, stream)
    return file.read()


def _bounded(name: str, stream: io.BufferedIOBase) -> bytes:
    """A stream does not state its size, so a long one is measured before any of it is kept."""
    content = stream.read(BLOCK_BYTES)
    if (size := len(content)) < BLOCK_BYTES:
        check_size(name, size, " unpacked")
        return content
    while block := stream.read(1 << 20):
        check_size(name, size := size + len(block), " unpacked")
    stream.seek(0)
    return stream.read(size)


def _members(
    name: str, archive: zipfile.ZipFile, choose: Callable[[list[str]], list[str]]
) -> Iterator[tuple[str, bytes]]:
    names = archive.namelist()
    if {"[Content_Types].xml", "content.xml"} & set(names):
        raise SetupError(f"{name} {SAVE_AS_CSV}")
    if len(names) > MOST_MEMBERS:
        raise SetupError(f"{name} is over the limit of {MOST_MEMBERS:,} files in a zip: unpack it")
    tables = sorted(member for member in set(names) if is_table_name(PurePosixPath(member)))
    if not tables:
        raise SetupError(
            f"{name} holds no CSV, JSON, Feather or Parquet file: is it the right zip?"
        )
    chosen = [archive.getinfo(member) for member in (choose(tables) if tables[1:] else tables)]
    check_size(name, sum(member.file_size for member in chosen), " unpacked")
    unpacked = 0
    for member in chosen:
        with archive.open(member) as stream:
            packed = stream.read(member.file_size)
        content = _content(name, io.BytesIO(packed), packed[:8])
        check_size(name, unpacked := unpacked + len(content), " unpacked")
        yield f"{name}/{member.filename}", content
