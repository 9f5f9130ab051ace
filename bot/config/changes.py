"""Which edits of a config a run can take once it has begun."""

import re
from collections.abc import Iterator
from typing import Any

MAY_CHANGE = re.compile(
    r"(limits|orders)\..*|paper\.speed|assets\[\d+\]\.(floor_price|ceiling_price)"
)


def forbidden_changes(recorded: dict[str, Any], current: dict[str, Any]) -> list[str]:
    recorded = {"wallet": None} | recorded  # the first release had none
    return [key for key in _differences(recorded, current, "") if not MAY_CHANGE.fullmatch(key)]


def _differences(old: Any, new: Any, key: str) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        # Only the recorded keys: a later release may know more.
        for name in old:
            yield from _differences(old[name], new.get(name), f"{key}.{name}".lstrip("."))
    elif key == "assets" and len(old) == len(new):
        for number, pair in enumerate(zip(old, new, strict=True), 1):
            yield from _differences(pair[0], pair[1], f"assets[{number}]")
    elif old != new:
        yield key
