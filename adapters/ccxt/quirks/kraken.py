"""Kraken. Its nonces must arrive in order, and it keeps only the latest 720 candles."""

from collections.abc import Iterable, Mapping
from typing import ClassVar

from adapters.ccxt.pacing import Allowance
from adapters.ccxt.parsing import Json
from adapters.ccxt.quirks.generic import Quirks, expect
from adapters.records import OrderRequest

TRADES_PER_QUERY = 19  # at 20, ccxt follows up with an empty query


class Kraken(Quirks):
    concurrency = 1
    requests = Allowance(15, per_s=15)  # the lowest tier: a private call every three seconds
    orders = Allowance(10, per_s=10)
    receive_window_s = 30
    verdicts: ClassVar[dict[str, str]] = {
        "EOrder:Unknown order": "not_found",
        "EOrder:(Cost minimum not met|Tick size check failed)": "invalid_order",
        "EAPI:Invalid signature": "access_denied",
        "EQuery:Unknown asset pair": "market_closed",
    }
    candles_per_page = 720

    def fetch_markets(self) -> Iterable[Json]:
        """With the list of assets, which gives their usual names and may coarsen a lot."""
        return list(self.client.load_markets(reload=True).values())

    def fetch_quotes(self, symbols: list[str]) -> Mapping[str, Json]:
        active = [symbol for symbol in symbols if self.client.markets[symbol]["active"]]
        return super().fetch_quotes(active) if active else {}

    def order_params(self) -> Json:
        """Fills state their fee in the quote currency, so have it charged there."""
        deadline_ms = self.client.milliseconds() + int(self.receive_window_s * 1000)
        return {"oflags": "fciq", "deadline": self.client.iso8601(deadline_ms)}

    def find(self, order: OrderRequest) -> Json | None:
        """Open orders first: one that ends between the two requests is then still seen."""
        own = {"clientOrderId": order.client_id, "trades": "true"}
        for name, fetch, params in (
            ("open", self.client.fetch_open_orders, own),
            ("closed", self.client.fetch_closed_orders, own | {"consolidate_taker": "false"}),
        ):
            if found := self.pick(fetch(order.symbol, None, None, params), order):
                return found
            expect(self.last_reply["result"].get(name), dict)
        return None

    def fetch_fills(self, order: OrderRequest, found: Json) -> list[Json]:
        ids, trades = found["info"].get("trades", []), []
        for first in range(0, len(ids), TRADES_PER_QUERY):
            some = {"trades": ids[first : first + TRADES_PER_QUERY]}
            trades += self.client.fetch_order_trades(found["id"], order.symbol, None, None, some)
        return trades
