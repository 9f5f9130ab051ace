"""OKX. The reply to an order is only its id."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from decimal import Decimal
from typing import Any, ClassVar

from adapters.ccxt.failures import Failed, Rejection
from adapters.ccxt.options import Options
from adapters.ccxt.pacing import Allowance, Limit
from adapters.ccxt.parsing import Fees, Json, number, read_band
from adapters.ccxt.quirks import okx_errors
from adapters.ccxt.quirks.generic import Quirks, Refusals, earliest_ms
from adapters.ccxt.quirks.okx_account import OkxAccount
from adapters.ccxt.quirks.paging import paged
from adapters.ccxt.review import Places, Reviews
from adapters.ccxt.wire import Endpoint
from adapters.clock import from_ms
from adapters.errors import OrderRefused
from adapters.records import Market, OrderRequest, PriceBand, Quote

PAGE = 100
#: How deep a list is searched for the orders of one tick.
PAGES_SEARCHED = 5
#: Each endpoint has its own limit, of so many requests in two seconds.
REQUESTS_IN_2_S = {
    **dict.fromkeys(("trade/batch-orders", "trade/order", "trade/cancel-order"), 60),
    **dict.fromkeys(("trade/orders-pending", "trade/fills"), 60),
    **dict.fromkeys(("trade/orders-history", "market/books", "market/candles"), 40),
    **dict.fromkeys(("market/tickers", "market/history-candles", "public/instruments"), 20),
    **dict.fromkeys(("public/price-limit", "account/leverage-info"), 20),
    **dict.fromkeys(("trade/fills-history", "account/balance", "account/positions"), 10),
    "public/time": 10,
    **dict.fromkeys(("account/config", "account/trade-fee", "others"), 5),
}
SHARE_OF_LIMIT = 0.9
#: OKX caps an order in US dollars, and these may be worth a little more than one.
DOLLARS, SHARE_OF_CAP = ("USD", "USDT", "USDC", "USDG"), Decimal("0.99")


class Okx(Quirks):
    options: ClassVar[Json] = {"fetchMarkets": {"types": ["spot"]}}
    orders = Allowance(270, per_s=2)  # of 300
    batch_size = 20
    least_batched = Quirks.concurrency + 1  # fewer go as fast alone, and then share no fault
    receive_window_s = 30
    verdicts = okx_errors.VERDICTS
    mends = okx_errors.MENDS
    sandbox_headers: ClassVar[dict[str, str]] = {"x-simulated-trading": "1"}
    has_band_endpoint = True
    candles_per_page = 300
    instrument_type: ClassVar[str] = "SPOT"

    def __init__(self, client: Any) -> None:
        super().__init__(client)
        self.account = OkxAccount(client, self.optional)
        self._has_recent_fills = True

    @classmethod
    def enter_sandbox(cls, client: Any) -> bool:
        client.set_sandbox_mode(True)  # the host stays the same: only the header tells them apart
        return True

    def limits(self, options: Options) -> Mapping[str, Limit]:
        by_path = {
            path: Allowance(int(most * SHARE_OF_LIMIT), per_s=2)
            for path, most in REQUESTS_IN_2_S.items()
        }
        return by_path | {"orders": self.orders}

    def costs(self, endpoint: Endpoint) -> Mapping[str, float]:
        counter = endpoint.path if endpoint.path in REQUESTS_IN_2_S else "others"
        return {counter: 1, "orders": endpoint.orders}

    def shortest_tick_s(self, assets: int, maker: bool) -> float:
        return self.seconds_for(orders=assets, **{"trade/cancel-order": assets * maker})

    def reviews(self, markets: list[Json]) -> Reviews:
        return {"The key's permissions and the account's mode": self.account.review}

    def other_places(self) -> Places:
        return {
            "the funding account": self.account.in_funding,
            "Earn": self.account.in_earn,
            "trading bots": self.account.in_bots,
        }

    def fetch_fees(self, markets: list[Json]) -> Mapping[str, Fees]:
        return self.account.read_fees(markets)

    def read_market(self, market: Json) -> Market | None:
        """ccxt's largest value is that of a market order."""
        rules, info = super().read_market(market), market["info"]
        cap = number(info.get("maxLmtAmt")) * SHARE_OF_CAP if market["quote"] in DOLLARS else None
        end = from_ms(info["expTime"]) if info.get("expTime") else None
        return rules and replace(rules, max_value=cap or None, delists_at=end)

    def listed_band(self, market: Json, quote: Quote) -> PriceBand | None:
        return read_band(market["info"].get("floatPxLmtPct"), quote.mid, quote.mid)

    def fetch_band(self, market: Json) -> PriceBand | None:
        band = self.client.publicGetPublicPriceLimit({"instId": market["id"]})["data"][0]
        lowest, highest = number(band["sellLmt"]), number(band["buyLmt"])
        return PriceBand(lowest, highest) if highest else None

    def fetch_balance(self) -> Any:
        cash = self.account.read_cash().items()
        return {
            "free": {currency: each.free for currency, each in cash},
            "total": {currency: each.total for currency, each in cash},
        }

    def withheld(self, orders: Sequence[OrderRequest]) -> AbstractContextManager[Refusals]:
        return self.account.beyond_cash(orders)

    def note_refusal(self, refusal: OrderRefused) -> None:
        if refusal.reason == "invalid_order":
            self.account.note_wrong_mode(refusal)

    def create(self, order: OrderRequest, amount: Decimal) -> Any:
        reply = self.client.privatePostTradeBatchOrders([self.order_row(order, amount)])
        return self.client.parse_order(reply["data"][0])

    def create_many(
        self, amounts: Mapping[OrderRequest, Decimal]
    ) -> Mapping[str, Json | Rejection]:
        rows = self._send_batch([self.order_row(*each) for each in amounts.items()])
        # A refusal may lack the client id. The rows keep the orders' sequence.
        in_sequence = [order.client_id for order in amounts] if len(rows) == len(amounts) else None
        return {
            row.get("clOrdId") or (in_sequence[place] if in_sequence else ""): self._receipt(row)
            for place, row in enumerate(rows)
        }

    def order_row(self, order: OrderRequest, amount: Decimal) -> Json:
        row: Json = self.client.create_order_request(*self.order_arguments(order, amount))
        if self.account.is_on_margin:
            row["tdMode"] = "cross"
        # OKX then pulls a price from beyond its band back to it, which is inside our limit.
        return row if order.post_only else row | {"pxAmendType": "1"}

    def find_many(self, orders: Sequence[OrderRequest]) -> Mapping[str, Json | None]:
        client, kind = self.client, {"instType": self.instrument_type}
        since = {"begin": str(min(map(earliest_ms, orders)))}
        resting = {order.client_id for order in orders if order.post_only}
        found = _search(client.privateGetTradeOrdersPending, kind, resting)
        ended = {order.client_id for order in orders} - found.keys()
        found |= _search(client.privateGetTradeOrdersHistory, kind | since, ended)
        return {client_id: client.parse_order(row) for client_id, row in found.items()}

    def fetch_fills_of_many(self, found: Mapping[OrderRequest, Json]) -> list[Json]:
        """The list of the last three days has the higher limit; the long one serves as well."""
        since_ms = min(row["timestamp"] or earliest_ms(order) for order, row in found.items())
        span = {"instType": self.instrument_type, "begin": str(since_ms - 1000)}

        def read(fetch: Callable[[Json], Json]) -> list[Json]:
            rows = [row for page in _pages(fetch, span, "billId") for row in page]
            ids = {str(row["id"]) for row in found.values()}
            return [self.client.parse_trade(row) for row in rows if row["ordId"] in ids]

        if self._has_recent_fills:
            recent = self.optional.attempt(lambda: read(self.client.privateGetTradeFills))
            if not isinstance(recent, Failed):
                return recent
            self._has_recent_fills = False
        return read(self.client.privateGetTradeFillsHistory)

    def fetch_fills(self, order: OrderRequest, found: Json) -> list[Json]:
        fetch, own = self.client.fetch_my_trades, {"ordId": found["id"]}
        return by_bill(lambda older: fetch(order.symbol, None, PAGE, own | older))

    def _send_batch(self, rows: list[Json]) -> list[Json]:
        """If every order fails, ccxt raises the first one's error, though each has its own."""
        import ccxt

        try:
            return list(self.client.privatePostTradeBatchOrders(rows)["data"])
        except ccxt.BaseError:
            call = self.client.wire.call
            if call.status != 200 or '"sCode"' not in call.body:
                raise
            return list(json.loads(call.body)["data"])

    def _receipt(self, row: Json) -> Json | Rejection:
        if row["sCode"] == "0":
            return dict(self.client.parse_order(row))
        error = {field: row.get(field) for field in ("sCode", "sMsg")}
        return Rejection(row["sCode"], json.dumps(error, ensure_ascii=False))


def _pages(fetch: Callable[[Json], Json], params: Json, key: str) -> Iterator[list[Json]]:
    """The first few, from the newest row on."""
    older: Json = {}
    for _ in range(PAGES_SEARCHED):
        yield (page := fetch(params | older)["data"])
        if len(page) < PAGE:
            return
        older = {"after": page[-1][key]}


def _search(fetch: Callable[[Json], Json], params: Json, client_ids: set[str]) -> dict[str, Json]:
    found: dict[str, Json] = {}
    for page in _pages(fetch, params, "ordId") if client_ids else ():
        found |= {row["clOrdId"]: row for row in page if row["clOrdId"] in client_ids}
        if len(found) == len(client_ids):
            break
    return found


def by_bill(fetch: Callable[[Json], list[Json]]) -> list[Json]:
    """Pages run from the newest bill to the oldest."""

    def fetch_page(older: Json) -> tuple[list[Json], Json | None]:
        page = fetch(older)
        if len(page) < PAGE:
            return page, None
        return page, {"after": str(min(int(row["info"]["billId"]) for row in page))}

    return paged(fetch_page, {})
