"""Candle files, as their producers and spreadsheets write them."""

from adapters.files.downloading import download
from adapters.files.names import find_files
from adapters.files.options import ReadOptions
from adapters.files.reading import Reading, read_candles

__all__ = ["ReadOptions", "Reading", "download", "find_files", "read_candles"]
