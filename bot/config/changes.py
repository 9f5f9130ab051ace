"""How two records of a config differ, and which differences a run can take once it has begun."""

import re
from collections.abc import Iterable, Iterator
from copy import deepcopy
from typing import Any, NamedTuple

Record = dict[str, Any]  # as `Config.for_the_record` gives it

AT_A_START = re.compile(r"(limits|orders)\..*|paper\.speed|assets\..*\.(floor|ceiling)_price")
AMOUNTS = re.compile(r"wallet\.(sell|keep)|assets\..*\.(sell|buy|max_long|max_short)")
PACE = re.compile(r"strategy\.(urgency|risk_aversion|risk_price)")
DEADLINE = re.compile(r"schedule\.(horizon|deadline)")


class Change(NamedTuple):
    path: tuple[str, ...]  # an asset goes by its symbol
    old: Any
    new: Any

    def __str__(self) -> str:
        if self.path[0] == "assets" and len(self.path) == 2:
            return f"{self.name}: {'added' if self.new else 'dropped'}"
        return f"{self.name}: {_shown(self.old)} -> {_shown(self.new)}"

    @property
    def name(self) -> str:
        return " ".join(self.path[1:]) if self.path[0] == "assets" else ".".join(self.path)

    def is_in(self, *kinds: re.Pattern[str]) -> bool:
        return any(kind.fullmatch(".".join(self.path)) for kind in kinds)

    def key_in(self, record: Record) -> str:
        """As the mistakes in a config name it."""
        if self.path[0] != "assets":
            return self.name
        if len(self.path) == 2:
            return f"assets ({self.path[1]})"
        return f"assets[{list(_keyed(record)['assets']).index(self.path[1]) + 1}].{self.path[2]}"


def changes_between(old: Record, new: Record) -> list[Change]:
    """A dropped asset may take its paper market with it."""
    gone = _keyed(old)["assets"].keys() - _keyed(new)["assets"].keys()
    moot = {("paper", "markets", symbol) for symbol in gone}
    return [each for each in _differences(_keyed(old), _keyed(new), ()) if each.path not in moot]


def patched(record: Record, changes: Iterable[Change]) -> Record:
    """A change to an asset that the record no longer has is left out."""
    keyed = deepcopy(_keyed(record))
    for (*parents, key), _, new in changes:
        table = keyed
        for parent in parents:
            table = table.get(parent) or {}
        table[key] = new
    return keyed | {"assets": [asset for asset in keyed["assets"].values() if asset]}


def _keyed(record: Record) -> Record:
    return record | {"assets": {asset["symbol"]: asset for asset in record["assets"]}}


def _differences(old: Any, new: Any, path: tuple[str, ...]) -> Iterator[Change]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from _differences(old.get(name), new.get(name), (*path, name))
    elif old != new:
        yield Change(path, old, new)


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(str, value)) or "none"
    if isinstance(value, float):
        return f"{value:g}"
    return "not set" if value is None else str(value).replace(" %", "%")
