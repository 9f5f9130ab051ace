"""Several requests at once, as far as an exchange takes them."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def each(request: Callable[[Item], Result], items: Sequence[Item], at_once: int) -> list[Result]:
    if (workers := min(at_once, len(items))) < 2:
        return [request(item) for item in items]
    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(request, items))


def outcomes(
    request: Callable[[Item], Result], items: Sequence[Item], at_once: int
) -> list[Result | Exception]:
    """One request's failure is its outcome, and does not hide the others'."""

    def attempt(item: Item) -> "Result | Exception":  # quoted, or it is evaluated at every call
        try:
            return request(item)
        except Exception as error:
            return error

    return each(attempt, items, at_once)
