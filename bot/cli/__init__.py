"""The command line. Commands import what they need when they run, which keeps `--help` quick."""

import errno
import gc
import os
import sys
import traceback

from bot.cli.streams import forgive_readers
from bot.errors import InputError, RunHeld, StoreUnavailable
from bot.secrecy import redact
from bot.text import printable


def main() -> None:
    # The matrices are small, and results then do not depend on the number of cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # At the usual threshold, the collector walks the libraries' objects over and over as they load.
    gc.set_threshold(20_000)
    forgive_readers()
    try:
        from bot.cli.app import app

        app(prog_name="unwinder")
    except Exception as error:
        status, message = _verdict_on(error)
        print(printable(redact(message)), file=sys.stderr)
        sys.exit(status)


def _is_out_of_memory(error: Exception) -> bool:
    """A library that cannot be loaded for want of memory raises an ImportError."""
    cannot_load = isinstance(error, ImportError) and "failed to map segment" in str(error)
    refused = isinstance(error, OSError) and error.errno == errno.ENOMEM
    return isinstance(error, MemoryError) or cannot_load or refused


def _verdict_on(error: Exception) -> tuple[int, str]:
    if _is_out_of_memory(error):
        error.__traceback__ = None  # lets go of what filled the memory
        return 1, (
            "Error: out of memory. Use fewer or longer candles, fewer assets or fewer workers, "
            "or a machine with more memory. A run that was under way resumes when started again"
        )
    from adapters import SetupError, Unavailable

    if isinstance(error, InputError | SetupError):
        return 2, f"Error: {error}"
    if isinstance(error, RunHeld):
        return 4, f"Error: {error}"
    if isinstance(error, Unavailable):
        return 1, (
            f"Error: the exchange gave no usable answer ({error}). Check the connection, "
            "exchange.id and base_url; `unwinder sandbox` must be running, in the right --dialect"
        )
    if isinstance(error, StoreUnavailable):
        return 1, f"Error: {error}; check that it can be reached and written to, and has room"
    return 1, "".join(traceback.format_exception(error))
