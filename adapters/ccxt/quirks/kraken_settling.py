"""Finding Kraken's orders and their fills in as few calls as can be."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Context
from typing import Any

from adapters.ccxt.parsing import ENDED, Json, number
from adapters.ccxt.quirks.generic import Recent, earliest_ms
from adapters.ccxt.quirks.paging import MOST_PAGES, expect, joined
from adapters.errors import Unavailable
from adapters.records import OrderRequest

ORDERS_PER_QUERY, FILLS_PER_QUERY = 50, 20
#: How many fills, on average, are read one by one. More would not fit in the call counter.
FILLS_PER_ORDER = 4
WITH_FILLS = {"trades": "true", "consolidate_taker": "false"}
AVERAGE = Context(prec=15)


@dataclass(slots=True)
class _Known:
    exchange_id: str | None = None
    placed_here: bool = False  # so that no earlier process has booked any of its fills
    as_one_fill: bool = False
    fills: dict[str, Json] = field(default_factory=dict)


class Settler:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._known = Recent[_Known]()

    def note_placed(self, order: OrderRequest, exchange_id: str | None) -> None:
        self._known[order.client_id] = _Known(exchange_id, placed_here=True)

    def find(self, orders: Sequence[OrderRequest]) -> dict[str, Json | None]:
        """Open orders before closed ones: one that ends between the two is then still seen."""
        missing = {order.client_id: order for order in orders}
        found: dict[str, Json | None] = dict.fromkeys(missing)
        for search in (self._by_exchange_id, self._open, self._closed):
            for page in search(list(missing.values())) if missing else ():
                for exchange_id, row in page.items():
                    if order := missing.pop(_client_id(row), None):
                        found[order.client_id] = self._read(order, exchange_id, row)
                if not missing:
                    break
        return found

    def fills(self, found: Mapping[OrderRequest, Json]) -> list[Json]:
        """Each is read once. If they are too many, the orders with the most count as one each."""
        unread = {order: self._unread(order, row) for order, row in found.items()}
        room = FILLS_PER_QUERY * math.ceil(len(found) * FILLS_PER_ORDER / FILLS_PER_QUERY)
        for order in sorted(found, key=lambda order: -len(unread[order])):
            if sum(map(len, unread.values())) > room and self._can_merge(order, found[order]):
                self._of(order).as_one_fill, unread[order] = True, []
        self._read_fills({trade: order for order, trades in unread.items() for trade in trades})
        return [fill for order, row in found.items() for fill in self._fills_of(order, row)]

    def _of(self, order: OrderRequest) -> _Known:
        return self._known.setdefault(order.client_id, _Known())

    def _by_exchange_id(self, orders: Sequence[OrderRequest]) -> Iterator[Json]:
        """One id that Kraken does not know yet fails the call, and leaves it to the lists."""
        import ccxt

        ids = [known for order in orders if (known := self._of(order).exchange_id)]
        for some in joined(ids, ORDERS_PER_QUERY):
            try:
                reply = self._client.privatePostQueryOrders({"txid": some, **WITH_FILLS})
            except ccxt.ExchangeError:
                continue
            yield reply["result"] or {}

    def _open(self, orders: Sequence[OrderRequest]) -> Iterator[Json]:
        asked = {"trades": "true", **_only(orders)}
        page = self._client.privatePostOpenOrders(asked)["result"].get("open")
        expect(page, dict)
        yield page

    def _closed(self, orders: Sequence[OrderRequest]) -> Iterator[Json]:
        """The newest first. A single order is asked for by its client id."""
        asked = WITH_FILLS | (_only(orders) or {"start": min(map(earliest_ms, orders)) // 1000})
        read = 0
        for _ in range(MOST_PAGES):
            result = self._client.privatePostClosedOrders(asked | {"ofs": read})["result"]
            expect(page := result.get("closed"), dict)
            yield page
            read += len(page)
            if not page or read >= int(result.get("count", read + (len(page) == ORDERS_PER_QUERY))):
                return
        raise Unavailable("the exchange's pages did not come to an end")

    def _read(self, order: OrderRequest, exchange_id: str, row: Json) -> Json:
        self._of(order).exchange_id = exchange_id
        market = self._client.markets[order.symbol]
        return dict(self._client.parse_order(row | {"id": exchange_id}, market))

    def _unread(self, order: OrderRequest, found: Json) -> list[str]:
        known, ids = self._of(order), dict.fromkeys(found["info"].get("trades") or ())
        return [] if known.as_one_fill else [each for each in ids if each not in known.fills]

    def _can_merge(self, order: OrderRequest, found: Json) -> bool:
        """Only where no single fill can have been booked, and the totals are final."""
        known = self._of(order)
        is_final = not order.post_only and found["status"] in ENDED
        return is_final and known.placed_here and not known.fills and _has_totals(found["info"])

    def _read_fills(self, owners: Mapping[str, OrderRequest]) -> None:
        import ccxt

        for some in joined(list(owners), FILLS_PER_QUERY):
            try:
                rows = self._client.privatePostQueryTrades({"txid": some})["result"]
            except (ccxt.InvalidOrder, ccxt.BadRequest):  # a fill that lags: it is asked for again
                continue
            for trade, row in (rows or {}).items():
                order = owners[trade]
                market = self._client.markets[order.symbol]
                self._of(order).fills[trade] = self._client.parse_trade(row | {"id": trade}, market)

    def _fills_of(self, order: OrderRequest, found: Json) -> Iterable[Json]:
        known = self._of(order)
        return [_as_one_fill(found)] if known.as_one_fill else known.fills.values()


def _as_one_fill(found: Json) -> Json:
    totals = found["info"]
    quantity = number(totals["vol_exec"])
    return {
        "id": found["id"],
        "order": found["id"],
        "symbol": found["symbol"],
        "timestamp": found["lastUpdateTimestamp"],
        "amount": quantity,
        "price": AVERAGE.divide(number(totals["cost"]), quantity),
        "fee": {"cost": totals["fee"]},
        "takerOrMaker": "taker",
    }


def _has_totals(row: Json) -> bool:
    return bool(number(row.get("vol_exec")) and number(row.get("cost")) and "fee" in row)


def _client_id(row: Json) -> str:
    """Kraken may write it back as a UUID."""
    return str(row.get("cl_ord_id")).replace("-", "").lower()


def _only(orders: Sequence[OrderRequest]) -> Json:
    return {"cl_ord_id": orders[0].client_id} if len(orders) == 1 else {}
