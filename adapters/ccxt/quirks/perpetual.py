"""What linear perpetuals need on every exchange: one-way positions, and their leverage."""

from decimal import Decimal
from typing import ClassVar

from adapters.ccxt.parsing import Json, read_leverage, read_position
from adapters.ccxt.quirks.generic import Quirks
from adapters.errors import SetupError
from adapters.records import ZERO


class Perpetual(Quirks):
    perpetual = True
    #: Where the user switches to one-way mode.
    position_mode_setting: ClassVar[str]

    def check_account(self, symbols: list[str]) -> dict[str, Decimal]:
        self.check_mode()
        return read_leverage(self.list_leverage(symbols), "longLeverage")

    def check_mode(self) -> None:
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

    def fetch_all_positions(self) -> dict[str, Decimal]:
        linear = [symbol for symbol, market in self.client.markets.items() if market["linear"]]
        return {symbol: size for symbol, size in self.fetch_positions(linear).items() if size}

    def list_positions(self, symbols: list[str]) -> list[Json]:
        positions: list[Json] = self.client.fetch_positions()
        return positions

    def list_leverage(self, symbols: list[str]) -> dict[str, Json]:
        return {symbol: self.client.fetch_leverage(symbol) for symbol in symbols}

    def hedge_mode_error(self) -> SetupError:
        return SetupError(
            f"the {self.client.name} account is in hedge mode, which is not supported: close its "
            f"positions and orders, then choose one-way mode under {self.position_mode_setting}"
        )
