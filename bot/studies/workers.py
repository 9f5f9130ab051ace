"""Spreading tasks over this machine's cores, or over a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from bot.errors import InputError

Task = tuple[Any, ...]
Result = TypeVar("Result")

CONNECT_TIMEOUT_S = 10


def in_parallel(
    work: Callable[..., Result], tasks: Sequence[Task], jobs: int | None
) -> Iterator[Result]:
    """Results come in any order."""
    import joblib

    workers = min(jobs or joblib.cpu_count(), len(tasks))
    pool = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    try:
        yield from pool(joblib.delayed(work)(*task) for task in tasks)
    except BrokenProcessPool as error:
        if "SIGKILL" in str(error):  # as the system ends a process when memory runs out
            raise MemoryError from None
        raise


def on_cluster(
    work: Callable[..., Result], tasks: Sequence[Task], address: str
) -> Iterator[Result]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError(
            '--dask needs Dask: in Unwinder\'s folder, pip install ".[cluster]"'
        ) from None
    connect: Any = Client
    in_order_of_arrival: Any = as_completed
    try:
        client = connect(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--dask: no scheduler answers at {address} ({error}); start one with `dask scheduler`"
        ) from None
    with client:
        futures = [client.submit(work, *task, pure=False) for task in tasks]
        for future in in_order_of_arrival(futures, loop=client.loop):
            yield future.result()
