"""OKX. The reply to an order is only its id, and swaps are sized in contracts."""

from collections.abc import Callable
from typing import Any, ClassVar

from adapters.ccxt.pacing import Allowance
from adapters.ccxt.parsing import Json
from adapters.ccxt.quirks.generic import Quirks, paged
from adapters.ccxt.quirks.perpetual import Perpetual
from adapters.errors import SetupError
from adapters.records import OrderRequest

PAGE = 100


class Okx(Quirks):
    options: ClassVar[Json] = {"fetchMarkets": {"types": ["spot"]}}
    requests = Allowance(18, per_s=2)  # limits are for each endpoint: ccxt prices one at 20
    orders = Allowance(54, per_s=2)
    receive_window_s = 30
    # The code of the request is "code", and that of an order "sCode".
    verdicts: ClassVar[dict[str, str]] = {
        r'ode":\s*"(50004|51016|51054|51149)"': "unclear",  # timeouts, and a duplicate id
        r'ode":\s*"(50102|50112)"': "clock_skew",
        r'ode":\s*"(51001|51021|51022|51027)"': "market_closed",
        r'ode":\s*"(51400|51401|51402|51603)"': "not_found",
        r'ode":\s*"(51169|51170|51201)"': "invalid_order",
    }
    sandbox_headers: ClassVar[dict[str, str]] = {"x-simulated-trading": "1"}
    candles_per_page = 300

    @classmethod
    def enter_sandbox(cls, client: Any) -> bool:
        client.set_sandbox_mode(True)  # the host stays the same: only this header tells them apart
        return bool(client.headers.get("x-simulated-trading") == "1")

    def fetch_fills(self, order: OrderRequest, found: Json) -> list[Json]:
        fetch, own = self.client.fetch_my_trades, {"ordId": found["id"]}
        return _by_bill(lambda older: fetch(order.symbol, None, PAGE, own | older))


class OkxSwap(Perpetual, Okx):
    options: ClassVar[Json] = {"fetchMarkets": {"types": ["swap"]}, "defaultType": "swap"}
    position_mode_setting = "Trade settings > Position mode"

    def list_positions(self, symbols: list[str]) -> list[Json]:
        """Not by instrument: OKX takes only ten at a time."""
        positions: list[Json] = self.client.fetch_positions(None, {"instType": "SWAP"})
        for position in positions:
            isolated = position["marginMode"] == "isolated" and position["contracts"]
            if isolated and position["symbol"] in symbols:
                raise SetupError(
                    f"{position['symbol']}: the OKX position has isolated margin, and orders on "
                    "cross margin would open a second one beside it; reopen it on cross margin"
                )
        return positions

    def fetch_funding(self, symbol: str, since_ms: int) -> list[Json]:
        fetch = self.client.fetch_funding_history
        return _by_bill(lambda older: fetch(symbol, since_ms, PAGE, older))


def _by_bill(fetch: Callable[[Json], list[Json]]) -> list[Json]:
    """Pages run from the newest bill to the oldest."""

    def fetch_page(older: Json) -> tuple[list[Json], Json | None]:
        page = fetch(older)
        if len(page) < PAGE:
            return page, None
        return page, {"after": str(min(int(row["info"]["billId"]) for row in page))}

    return paged(fetch_page, {})
