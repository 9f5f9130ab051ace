"""Candle files, as their producers and spreadsheets write them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from adapters.files.options import ReadOptions as ReadOptions

if TYPE_CHECKING:
    from adapters.files.downloading import download as download
    from adapters.files.names import find_files as find_files
    from adapters.files.reading import Reading as Reading
    from adapters.files.reading import read_candles as read_candles

_MODULES = {
    "Reading": "reading",
    "download": "downloading",
    "find_files": "names",
    "read_candles": "reading",
}


def __getattr__(name: str) -> Any:
    """Every config needs `ReadOptions`. Only a command that reads files pays for the rest."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
