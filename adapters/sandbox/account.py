"""How the sandbox's one account is set up, and the troubles that last a while."""

from collections import defaultdict
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

Trouble = Literal["key", "status", "orders", "blank"]


@dataclass(slots=True)
class Account:
    mode: str = ""  # one of the dialect's `modes`
    pooled: bool = False  # every coin counts as margin
    auto_borrow: bool = False
    forgets_cancelled_ids: bool = False
    may_trade: bool = True
    may_withdraw: bool = False
    #: By place, then by currency.
    elsewhere: defaultdict[str, dict[str, Decimal]] = field(
        default_factory=lambda: defaultdict(dict)
    )


class Troubles:
    """Each concerns a subject, such as a symbol, or everything. It ends by itself."""

    def __init__(self) -> None:
        self._current: dict[tuple[Trouble, str | None], tuple[float, str]] = {}

    def __bool__(self) -> bool:
        return bool(self._current)

    def start(self, trouble: Trouble, subject: str | None, until_ms: float, detail: str) -> None:
        self._current[trouble, subject] = until_ms, detail

    def clear(self) -> None:
        self._current = {}

    def detail(self, trouble: Trouble, now_ms: int, subject: str | None = None) -> str | None:
        """None unless the trouble is going on."""
        for about in (subject, None):
            until_ms, detail = self._current.get((trouble, about), (0, ""))
            if now_ms < until_ms:
                return detail
        return None
