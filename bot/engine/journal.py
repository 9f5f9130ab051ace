"""What the engine records. This journal keeps nothing, which is all that a backtest needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from adapters import Candles, Fill, Quote
from bot.engine.state import Order, RunState
from bot.engine.state.amendment import Amendment
from strategies import Fit


@dataclass(frozen=True, slots=True)
class Event:
    time: datetime
    level: str  # info, warning or error
    kind: str
    symbol: str | None
    message: str


@dataclass(frozen=True, slots=True)
class Payment:
    symbol: str
    payment_id: str
    time: datetime
    kind: str  # funding or fee
    amount: Decimal  # positive when paid
    currency: str
    value: Decimal | None


class Journal:
    """Only `command`, `commit` and `end_step` can fail, with `StoreUnavailable` or `RunHeld`."""

    def command(self) -> str | None:
        """A `pause`, `resume` or `cancel` to obey. The next commit marks it as obeyed."""
        return None

    def pending(self, run: RunState) -> list[Amendment]:
        """Those that the run has yet to take up, as of the last `command` or commit."""
        return []

    def commit(self, run: RunState) -> None:
        """On return, all that was recorded lasts at least as long as the exchange's own state."""

    def end_step(self, run: RunState) -> None:
        """A commit at a point from which the run can resume as if it had never stopped."""

    def order(self, order: Order) -> None:
        """It is new, or has changed."""

    def fill(self, order: Order, fill: Fill, fee_value: Decimal | None) -> None: ...

    def payment(self, payment: Payment) -> None: ...

    def fit(self, time: datetime, fit: Fit) -> None: ...

    def candles(self, symbol: str, candles: Candles) -> None: ...

    def event(self, event: Event) -> None: ...

    def tick(
        self,
        run: RunState,
        time: datetime,
        policy: str | None,
        quotes: Mapping[str, Quote],
        wanted: Sequence[float],
    ) -> None:
        """The last tick, once its orders are out."""
