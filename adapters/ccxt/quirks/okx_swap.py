"""OKX's linear perpetuals, which are sized in contracts."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from decimal import Decimal
from typing import Any, ClassVar

from adapters.ccxt.parsing import Json, number
from adapters.ccxt.quirks import okx_errors
from adapters.ccxt.quirks.generic import Refusals
from adapters.ccxt.quirks.okx import PAGE, Okx, by_bill
from adapters.ccxt.quirks.paging import joined
from adapters.ccxt.quirks.perpetual import Perpetual
from adapters.errors import OrderRefused, SetupError
from adapters.records import OrderRequest

LEVERAGES_AT_ONCE = 20


class OkxSwap(Perpetual, Okx):
    options: ClassVar[Json] = {"fetchMarkets": {"types": ["swap"]}, "defaultType": "swap"}
    position_mode_setting = "Trade settings > Position mode"
    instrument_type = "SWAP"
    _takes_reduce_only = True

    def check_mode(self) -> None:
        config, problems = self.account.read_config(), []
        if config.get("acctLv") == "1":
            problem = "the OKX account is in Spot mode, which has no perpetuals"
            problems.append(f"{problem}: {okx_errors.CHANGE_MODE}")
        if config.get("posMode") == "long_short_mode":
            problems.append(str(self.hedge_mode_error()))
        if problems:
            raise SetupError("; and ".join(problems))

    def list_leverage(self, symbols: list[str]) -> dict[str, Json]:
        """Twenty at a time, and whatever that leaves out one by one."""
        together = self.optional.attempt(lambda: self._leverages(symbols))
        found = together if isinstance(together, dict) else {}
        return found | super().list_leverage([each for each in symbols if each not in found])

    def fetch_balance(self) -> Any:
        return self.client.fetch_balance()  # equity, as that is what margin is

    def withheld(self, orders: Sequence[OrderRequest]) -> AbstractContextManager[Refusals]:
        return nullcontext({})

    def note_refusal(self, refusal: OrderRefused) -> None:
        """Portfolio margin is documented to have no reduce-only orders."""
        if self.account.config.get("acctLv") == "4" and '"51205"' in str(refusal):
            self._takes_reduce_only = False

    def order_row(self, order: OrderRequest, amount: Decimal) -> Json:
        reduce_only = order.reduce_only and self._takes_reduce_only
        return super().order_row(replace(order, reduce_only=reduce_only), amount)

    def list_positions(self, symbols: list[str]) -> list[Json]:
        """Not by instrument: OKX takes only ten at a time."""
        positions: list[Json] = self.client.fetch_positions(None, {"instType": "SWAP"})
        for position in positions:
            isolated = position["marginMode"] == "isolated" and number(position["contracts"])
            if isolated and position["symbol"] in symbols:
                raise SetupError(
                    f"{position['symbol']}: the OKX position has isolated margin, and orders on "
                    "cross margin would open a second one beside it; reopen it on cross margin"
                )
        return positions

    def fetch_funding(self, symbol: str, since_ms: int) -> list[Json]:
        fetch = self.client.fetch_funding_history
        return by_bill(lambda older: fetch(symbol, since_ms, PAGE, older))

    def _leverages(self, symbols: list[str]) -> dict[str, Json]:
        by_id, rows = {self.client.market_id(symbol): symbol for symbol in symbols}, []
        for some in joined(list(by_id), LEVERAGES_AT_ONCE):
            reply = self.client.privateGetAccountLeverageInfo({"instId": some, "mgnMode": "cross"})
            rows += reply["data"]
        return {by_id[row["instId"]]: {"longLeverage": row["lever"]} for row in rows}
