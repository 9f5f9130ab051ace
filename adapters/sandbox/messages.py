"""A request to the sandbox, and its reply."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from adapters.clock import EPOCH
from adapters.sandbox.faults import Fault


@dataclass(slots=True)
class Request:
    method: str
    path: str
    query: str = field(repr=False)
    body: str = field(repr=False)
    headers: Mapping[str, str] = field(repr=False)  # names in lower case
    params: dict[str, Any] = field(default_factory=dict, repr=False)
    time: datetime = EPOCH  # by the exchange's clock
    route: str = ""  # as the dialect's table has it
    kind: str = "unknown"
    symbol: str | None = None
    client_id: str | None = None
    fault: Fault | None = None
    status: int | None = None  # None if no reply was sent
    parts: list["Request"] = field(default_factory=list, repr=False)  # a batch's orders

    @property
    def each(self) -> list["Request"]:
        """One request for each order of a batch; of anything else, itself."""
        return self.parts or [self]


@dataclass(frozen=True, slots=True)
class Reply:
    status: int
    body: Any  # a string is sent as a web page, anything else as JSON
    headers: Mapping[str, object] = field(default_factory=dict)
    trickle: Fault | None = None
