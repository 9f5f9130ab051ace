"""Finding a symbol's files by their names."""

from pathlib import Path

from adapters.errors import SetupError


def find_files(folder: Path, symbol: str) -> list[Path]:
    name = symbol.partition(":")[0].replace("/", "_")
    if found := sorted(folder.glob(f"{name}.csv*")):
        return found
    raise SetupError(f"{folder} has no {name}.csv: name the file in the asset's `files` key")
