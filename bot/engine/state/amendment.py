"""A change of the owner's mind, as the trader takes it up."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any


@dataclass(frozen=True, slots=True)
class Amendment:
    kind: str  # amend, finish, edit (of limits, at a start) or continue
    changes: list[str]  # in words
    config: dict[str, Any] | None = None  # the file's record from here on
    symbols: list[str] = field(default_factory=list)  # the legs to size afresh, or to finish
    deadline: datetime | None = None  # if it moves
    pace: tuple[float, float | None] | None = None  # risk aversion and urgency, if set afresh
    within: timedelta | None = None  # of a finish
    after_pause: bool = False  # a finish that overtook a pause which no trader had obeyed yet
