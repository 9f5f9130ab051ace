"""Bybit's linear perpetuals."""

import math
from dataclasses import replace
from decimal import Decimal
from typing import Any, ClassVar

from adapters.ccxt.pacing import Allowance
from adapters.ccxt.parsing import Json, number, read_leverage
from adapters.ccxt.quirks.bybit import FILLS_PAGE, WINDOW_S, Bybit
from adapters.ccxt.quirks.generic import WEEK_MS
from adapters.ccxt.quirks.perpetual import Perpetual
from adapters.clock import from_ms
from adapters.errors import OrderRefused
from adapters.records import ZERO, Market

POSITIONS_PAGE = 200
SETTLEMENT_COINS = ("USDT", "USDC")
UNDER_MINIMUM_VALUE = "110094"


class BybitLinear(Perpetual, Bybit):
    category = "linear"
    options: ClassVar[Json] = Bybit.options | {
        "fetchMarkets": {"types": ["linear"]},
        "defaultType": "swap",
    }
    orders = Allowance(10, WINDOW_S)
    permission = "ContractTrade", "Order", "Contract > Orders and Positions"
    position_mode_setting = "Trading preferences > Position Mode"

    def __init__(self, client: Any) -> None:
        super().__init__(client)
        self._closing_is_exempt = True  # says Bybit's help centre; its API's documents are silent

    def note_refusal(self, refusal: OrderRefused) -> None:
        self._closing_is_exempt &= UNDER_MINIMUM_VALUE not in str(refusal)

    def read_market(self, market: Json) -> Market | None:
        if (rules := super().read_market(market)) is None:
            return None
        end_ms = int(number(market["info"].get("deliveryTime")))
        end = from_ms(end_ms) if end_ms else None
        return replace(rules, closing_is_exempt=self._closing_is_exempt, delists_at=end)

    def pooled_margin(self, wallet: Json) -> dict[str, Decimal]:
        """On cross and portfolio margin, all collateral counts. It is stated in US dollars."""
        mode, stated = self.settings().get("marginMode"), wallet.get("totalAvailableBalance")
        if mode == "ISOLATED_MARGIN" or not (stated if mode else number(stated)):
            return {}
        return dict.fromkeys(SETTLEMENT_COINS, max(number(stated), ZERO))

    def scope(self, symbol: str) -> Json:
        return {"settleCoin": self.client.markets[symbol]["settleId"]}

    def check_account(self, symbols: list[str]) -> dict[str, Decimal]:
        """The mode is set for each market, and shows in its position even when that is flat."""
        positions = {symbol: self.client.fetch_position(symbol) for symbol in symbols}
        if any(position["hedged"] for position in positions.values()):
            raise self.hedge_mode_error()
        return read_leverage(positions, "leverage")

    def list_positions(self, symbols: list[str]) -> list[Json]:
        fetch = self.client.fetch_positions
        return [
            position
            for coin in {self.client.markets[symbol]["settleId"] for symbol in symbols}
            for position in self.rows(fetch, None, {"settleCoin": coin}, POSITIONS_PAGE, math.inf)
        ]

    def fetch_funding(self, symbol: str, since_ms: int) -> list[Json]:
        """A week at a time. Bybit books funding as a fee, so what is paid is positive."""
        payments = []
        for start in range(since_ms, self.client.milliseconds() + 1, WEEK_MS):
            week = {"startTime": start, "endTime": start + WEEK_MS - 1}
            payments += self.rows(self.client.fetch_funding_history, symbol, week, FILLS_PAGE)
        return [paid | {"amount": -number(paid["info"]["execFee"])} for paid in payments]
