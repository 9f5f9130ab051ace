"""Coinbase Advanced Trade. There is no look-up by client id, so recent orders are scanned."""

from collections.abc import Mapping
from typing import Any, ClassVar

from adapters.ccxt.pacing import Allowance
from adapters.ccxt.parsing import Json
from adapters.ccxt.quirks.generic import Quirks, earliest_ms, expect, paged
from adapters.records import OrderRequest

PAGE = 100
ADJUSTMENTS = ("REVERSAL", "CORRECTION", "SYNTHETIC")


class Coinbase(Quirks):
    # The default, older endpoint shows what is on hold as free.
    options: ClassVar[Json] = {"fetchBalance": "v3PrivateGetBrokerageAccounts"}
    requests = Allowance(27, per_s=1)  # of 30 private requests; a public one costs three
    orders = Allowance(27, per_s=1)
    receive_window_s = 120  # the life of its token
    verdicts: ClassVar[dict[str, str]] = {
        "INVALID_LIMIT_PRICE_POST_ONLY": "would_cross",
        "INSUFFICIENT_FUND": "insufficient_funds",
        "INVALID_(SIZE_PRECISION|PRICE_PRECISION|LIMIT_PRICE)|_SIZE_TOO_": "invalid_order",
        "ORDER_ENTRY_DISABLED|INVALID_PRODUCT_ID": "market_closed",
        "UNKNOWN_CANCEL_ORDER|DUPLICATE_CANCEL_REQUEST|ORDER_IS_FULLY_FILLED": "not_found",
    }
    client_id_param = "client_order_id"  # ccxt would replace `clientOrderId` with a random one
    candles_per_page = 299  # its span includes both ends

    def __init__(self, client: Any) -> None:
        super().__init__(client)
        client.request_contract_products = lambda params: {}  # no option leaves out the futures

    def has_bulk_quotes(self) -> bool:
        return bool(self.client.apiKey)  # the endpoint is private

    def fetch_quotes(self, symbols: list[str]) -> Mapping[str, Json]:
        return dict(self.client.fetch_bids_asks(symbols))

    def find(self, order: OrderRequest) -> Json | None:
        def fetch(place: Json) -> tuple[list[Json], Json | None]:
            page = self.client.fetch_orders(order.symbol, earliest_ms(order), PAGE, place)
            expect(self.last_reply.get("orders"), list)
            go_on = self.last_reply.get("has_next") and not self.pick(page, order)
            return page, {"cursor": self.last_reply["cursor"]} if go_on else None

        return self.pick(paged(fetch, {}), order)

    def fetch_fills(self, order: OrderRequest, found: Json) -> list[Json]:
        """A trade's id can repeat; its entry's id cannot."""

        def fetch(place: Json) -> tuple[list[Json], Json | None]:
            own = {"order_ids": [found["id"]], **place}
            page = self.client.fetch_my_trades(order.symbol, None, PAGE, own)
            cursor = self.last_reply.get("cursor")
            return page, {"cursor": cursor} if page and cursor else None

        return [
            trade | {"id": trade["info"].get("entry_id") or trade["id"]}
            for trade in paged(fetch, {})
            if trade["info"].get("trade_type") not in ADJUSTMENTS
        ]

    def cancel(self, order: OrderRequest) -> None:
        self.cancel_by_exchange_id(order)
