"""KuCoin. Only its "hf" endpoints find an order that has ended, so only those are used."""

from collections.abc import Iterable
from typing import Any, ClassVar

from adapters.ccxt.pacing import Allowance
from adapters.ccxt.parsing import Json
from adapters.ccxt.quirks.generic import Quirks, paged
from adapters.errors import SetupError
from adapters.records import OrderRequest

PAGE = 100
HF = {"hf": True}


class Kucoin(Quirks):
    options: ClassVar[Json] = {"fetchMarkets": {"types": ["spot"]}}
    requests = Allowance(300, per_s=5)  # of the public 2,000 in 30 seconds
    orders = Allowance(45, per_s=1)
    receive_window_s = 5
    verdicts: ClassVar[dict[str, str]] = {
        r'"code":\s*"126044"': "unclear",  # a duplicate id
        r'"code":\s*"(200001|900001)"': "market_closed",
        r"(?i)order[ _](does )?not[ _]exist": "not_found",
    }
    candles_per_page = 1500

    def fetch_balance(self) -> Any:
        if self.client.is_uta_enabled():
            raise SetupError(
                "KuCoin's unified trading account is not supported: "
                "use the keys of a classic account or sub-account"
            )
        return super().fetch_balance()

    def fetch_markets(self) -> Iterable[Json]:
        return list(self.client.fetch_markets({"marginables": False}))

    def order_params(self) -> Json:
        return HF

    def find(self, order: OrderRequest) -> Any:
        found = self.client.fetch_order(None, order.symbol, {"clientOid": order.client_id, **HF})
        if self.last_reply["data"] is None:
            return None
        # ccxt calls it cancelled as soon as any part is, though the rest may still trade.
        return found | {"status": "open"} if found["info"].get("active") else found

    def fetch_fills(self, order: OrderRequest, found: Json) -> list[Json]:
        def fetch(place: Json) -> tuple[list[Json], Json | None]:
            own = {"orderId": found["id"], **HF, **place}
            page = self.client.fetch_my_trades(order.symbol, None, PAGE, own)
            return page, {"lastId": self.last_reply["data"]["lastId"]} if len(
                page
            ) == PAGE else None

        return paged(fetch, {})

    def cancel(self, order: OrderRequest) -> None:
        self.client.cancel_order(None, order.symbol, {"clientOid": order.client_id, **HF})
