"""What linear perpetuals need on every exchange: one-way positions, and their leverage."""

from collections.abc import Sequence
from decimal import Decimal
from typing import ClassVar

from adapters.ccxt.habits.generic import Habits
from adapters.ccxt.reading import Json, number, read_position
from adapters.errors import SetupError
from adapters.records import ZERO

WEEK_MS = 7 * 86_400_000


class Perpetual(Habits):
    perpetual = True
    #: Where the user switches to one-way mode.
    position_mode_setting: ClassVar[str]

    def check_account(self, symbols: Sequence[str]) -> None:
        if self.client.fetch_position_mode()["hedged"]:
            raise self.hedge_mode_error()

    def fetch_positions(self, symbols: list[str]) -> dict[str, Decimal]:
        sizes = dict.fromkeys(symbols, ZERO)
        for position in self.list_positions(symbols):
            if (symbol := position["symbol"]) not in sizes:
                continue
            if position["hedged"]:
                raise self.hedge_mode_error()
            sizes[symbol] += read_position(position, self.client.markets[symbol])
        return sizes

    def list_positions(self, symbols: list[str]) -> list[Json]:
        positions: list[Json] = self.client.fetch_positions()
        return positions

    def fetch_leverage(self, symbols: list[str]) -> dict[str, Decimal]:
        found = {symbol: self.client.fetch_leverage(symbol)["longLeverage"] for symbol in symbols}
        return {symbol: number(leverage) for symbol, leverage in found.items() if leverage}

    def weeks_since(self, since_ms: int) -> list[tuple[int, int]]:
        """Spans up to now, each as long as one request may cover."""
        now_ms = self.client.milliseconds()
        return [(start, start + WEEK_MS - 1) for start in range(since_ms, now_ms + 1, WEEK_MS)]

    def hedge_mode_error(self) -> SetupError:
        return SetupError(
            f"the {self.client.name} account is in hedge mode, which is not supported: close its "
            f"positions and orders, then choose one-way mode under {self.position_mode_setting}"
        )
