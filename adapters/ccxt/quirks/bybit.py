"""Bybit. An order is found through two lists, and a part-filled one may be called closed."""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from typing import Any, ClassVar
from urllib.parse import urlsplit

from adapters.ccxt import review
from adapters.ccxt.failures import Rejection
from adapters.ccxt.options import Options
from adapters.ccxt.pacing import Allowance, Limit
from adapters.ccxt.parsing import Fees, Json, number, read_band
from adapters.ccxt.quirks import bybit_errors
from adapters.ccxt.quirks.generic import Quirks
from adapters.ccxt.quirks.paging import expect, paged
from adapters.ccxt.wire import Endpoint
from adapters.records import ZERO, AccountCheck, Market, OrderRequest, PriceBand, Quote

ORDERS_PAGE, FILLS_PAGE = 50, 100
MOST_FILLS_LISTED = 500
SETTINGS_KEPT = timedelta(minutes=10)
CLASSIC = "1"  # as a `unifiedMarginStatus`
#: Bybit counts by the second. The rest is for requests that overtake each other.
WINDOW_S = 1.25
HELD = ("locked", "totalPositionIM", "totalOrderIM", "bonus")
MARGIN_MODES = {
    "ISOLATED_MARGIN": "isolated",
    "REGULAR_MARGIN": "cross",
    "PORTFOLIO_MARGIN": "portfolio",
}


class Bybit(Quirks):
    category: ClassVar[str] = "spot"
    # Told the kind of account, ccxt does not insist on the two requests that would tell it.
    options: ClassVar[Json] = {
        "fetchMarkets": {"types": ["spot"]},
        "defaultType": "spot",
        "enableUnifiedAccount": True,
        "enableUnifiedMargin": False,
    }
    orders = Allowance(20, WINDOW_S)
    batch_size = 10
    pauses_s: ClassVar[dict[int, float]] = {**Quirks.pauses_s, 403: 600}  # an IP ban
    receive_window_s = 5
    verdicts, mends = bybit_errors.VERDICTS, bybit_errors.MENDS
    sandbox_hosts = ("api-testnet.bybit.com", "api-demo.bybit.com", "api-testnet.manepa.jp")
    has_band_endpoint = True
    candles_per_page = 1000
    book_levels = 50
    #: The group of a key's permissions that orders need, the permission, and its name on the site.
    permission: ClassVar[tuple[str, str, str]] = "Spot", "SpotTrade", "Spot > Trade"

    @classmethod
    def enter_sandbox(cls, client: Any) -> bool:
        client.set_sandbox_mode(True)
        url = client.implode_hostname(client.urls["api"]["private"])
        return urlsplit(url).hostname in cls.sandbox_hosts

    def limits(self, options: Options) -> Mapping[str, Limit]:
        return {"reads": Allowance(50, WINDOW_S), "orders": self.orders, "cancels": self.orders}

    def costs(self, endpoint: Endpoint) -> Mapping[str, float]:
        if endpoint.path.startswith("v5/order/create"):
            return {"orders": endpoint.orders}
        return {"cancels" if endpoint.path == "v5/order/cancel" else "reads": 1}

    def pause_s(self, status: int, body: str) -> float | None:
        pause_s = super().pause_s(status, body)
        return None if pause_s and re.search(bybit_errors.BARRED_PLACE, body) else pause_s

    def shortest_tick_s(self, assets: int, maker: bool) -> float:
        """A maker may rest one order and cross with another. A band and candles are a read each."""
        return self.seconds_for(orders=assets * (1 + maker), reads=2 * assets + 6 * (1 + maker))

    def read_market(self, market: Json) -> Market | None:
        """The spot listing has two caps on a quantity, of which ccxt knows the older."""
        if (rules := super().read_market(market)) is None:
            return None
        caps = rules.max_quantity, number(market["info"]["lotSizeFilter"].get("maxLimitOrderQty"))
        return replace(rules, max_quantity=min(filter(None, caps), default=None))

    def listed_band(self, market: Json, quote: Quote) -> PriceBand | None:
        share = (market["info"].get("riskParameters") or {}).get("priceLimitRatioX")
        return read_band(share, quote.mid, quote.mid)

    def fetch_band(self, market: Json) -> PriceBand | None:
        asked = {"category": self.category, "symbol": market["id"]}
        limits = self.client.publicGetV5MarketPriceLimit(asked)["result"]
        lowest, highest = number(limits["sellLmt"]), number(limits["buyLmt"])
        return PriceBand(lowest, highest) if 0 < lowest < highest else None

    def fetch_fees(self, markets: list[Json]) -> Mapping[str, Fees]:
        rows = self.client.privateGetV5AccountFeeRate({"category": self.category})["result"]["list"]
        rates = {row["symbol"]: Fees.of(row["takerFeeRate"], row["makerFeeRate"]) for row in rows}
        return {each["symbol"]: rates[each["id"]] for each in markets if each["id"] in rates}

    def fetch_candles(self, symbol: str, timeframe: str, since_ms: int, count: int) -> Any:
        """Bybit fills a page from its end, so the end is given."""
        until = since_ms + count * self.client.parse_timeframe(timeframe) * 1000 - 1
        return self.client.fetch_ohlcv(symbol, timeframe, since_ms, count, {"until": until})

    def fetch_balance(self) -> Any:
        """What was borrowed is not owned, and `availableToWithdraw` is not kept up."""
        is_classic = str(self.settings().get("unifiedMarginStatus")) == CLASSIC
        self.client.options["enableUnifiedAccount"] = not is_classic
        (wallet,) = self.client.fetch_balance()["info"]["result"]["list"]
        total, free = {}, {}
        for coin in wallet["coin"]:
            code = self.client.safe_currency_code(coin["coin"])
            total[code] = number(coin["walletBalance"]) - number(coin.get("spotBorrow"))
            free[code] = max(total[code] - sum(number(coin.get(name)) for name in HELD), ZERO)
        pooled = self.pooled_margin(wallet)
        return {"total": dict.fromkeys(pooled, ZERO) | total, "free": free | pooled}

    def pooled_margin(self, wallet: Json) -> dict[str, Decimal]:
        return {}

    def settings(self) -> Json:
        return self.optional.kept("settings", self._fetch_settings, SETTINGS_KEPT) or {}

    def create_many(
        self, amounts: Mapping[OrderRequest, Decimal]
    ) -> Mapping[str, Json | Rejection]:
        """The reply has two lists in the order of the request: the orders, and their codes."""
        build = self.client.create_order_request
        rows = [build(*self.order_arguments(order, amount)) for order, amount in amounts.items()]
        batch = [self.client.omit(row, "category") for row in rows]
        send = self.client.privatePostV5OrderCreateBatch
        reply = send({"category": self.category, "request": batch})
        answers = zip(amounts, reply["result"]["list"], reply["retExtInfo"]["list"], strict=True)
        return {
            order.client_id: self._read_answer(order, row, status)
            for order, row, status in answers
            if row.get("orderLinkId") in (order.client_id, "", None)
        }

    def find(self, order: OrderRequest) -> Json | None:
        """The list of open orders also has the latest finished ones; history lags behind it."""
        own = {"orderLinkId": order.client_id}
        for fetch, params in (
            (self.client.fetch_open_orders, own),
            (self.client.fetch_canceled_and_closed_orders, own | self.old_span(order)),
        ):
            if found := self.pick(fetch(order.symbol, None, None, params), order):
                return found
            expect(self.last_reply["result"].get("list"), list)
        return None

    def find_many(self, orders: Sequence[OrderRequest]) -> Mapping[str, Json | None]:
        """The latest finished orders, and then the open ones. Neither proves an absence."""
        wanted, found = {order.client_id for order in orders}, dict[str, Json]()
        for finished in (1, 0):
            if wanted - found.keys():
                params = {"openOnly": finished, **self.scope(orders[0].symbol)}
                fetch = self.client.fetch_open_orders
                for row in self.rows(fetch, None, params, ORDERS_PAGE, len(wanted)):
                    if row["clientOrderId"] in wanted:
                        found[row["clientOrderId"]] = row
        return found

    def scope(self, symbol: str) -> Json:
        """What a list of several markets must be narrowed by."""
        return {}

    def fetch_fills(self, order: OrderRequest, found: Json) -> list[Json]:
        return self._fills(order.symbol, {"orderId": found["id"], **self.old_span(order)})

    def fetch_fills_of_many(self, found: Mapping[OrderRequest, Json]) -> list[Json]:
        since = {"startTime": min(row["timestamp"] for row in found.values())}
        return self._fills(None, since, MOST_FILLS_LISTED)

    def cancel(self, order: OrderRequest) -> None:
        self.client.cancel_order(None, order.symbol, {"orderLinkId": order.client_id})

    def reviews(self, markets: list[Json]) -> review.Reviews:
        return {review.PERMISSIONS: self._review_key, review.MODE: self._review_mode}

    def other_places(self) -> review.Places:
        return {"the funding account": self._fetch_funding_account, "Earn": self._fetch_earn}

    def rows(
        self,
        fetch: Callable[..., list[Json]],
        symbol: str | None,
        params: Json,
        size: int,
        enough: float | None = None,
    ) -> list[Json]:
        """Even the last page has a cursor. Given `enough` rows, a short page is taken as last."""
        count = 0

        def fetch_page(cursor: str | None) -> tuple[list[Json], str | None]:
            nonlocal count
            place = {"limit": size} | ({"cursor": cursor} if cursor else {})
            page = fetch(symbol, params=params | place)
            count += len(page)
            goes_on = page if enough is None else len(page) == size and count < enough
            return page, self.last_reply["result"].get("nextPageCursor") if goes_on else None

        return paged(fetch_page)

    def _fills(self, symbol: str | None, params: Json, enough: int | None = None) -> list[Json]:
        trades = self.rows(self.client.fetch_my_trades, symbol, params, FILLS_PAGE, enough)
        for trade in trades:  # ccxt guesses the fee's currency, though the reply may name it
            if currency := trade["info"].get("feeCurrency"):
                code = self.client.safe_currency_code(currency)
                trade["fees"] = [{"cost": trade["info"]["execFee"], "currency": code}]
        return trades

    def _read_answer(self, order: OrderRequest, row: Json, status: Json) -> Json | Rejection:
        if code := int(status["code"]):
            said = {"retCode": code, "retMsg": status.get("msg"), "inBatch": True}
            return Rejection(str(code), json.dumps(said))
        placed: Json = self.client.parse_order(row, self.client.markets[order.symbol])
        return placed

    def _fetch_settings(self) -> Json:
        return dict(self.client.privateGetV5AccountInfo()["result"])

    def _review_key(self) -> Iterator[AccountCheck]:
        key = self.client.privateGetV5UserQueryApi()["result"]
        granted, (group, needed, name) = key["permissions"], self.permission
        allowed = not int(key["readOnly"]) and needed in review.names(granted[group])
        yield review.may_trade(allowed, f"on Bybit, make it Read-Write and turn on {name}")
        yield review.may_withdraw("Withdraw" in granted.get("Wallet", ()))
        if expiry_ms := self.client.parse8601(key.get("expiredAt")):
            yield from review.expiry(expiry_ms, self.client.milliseconds())

    def _review_mode(self) -> Iterator[AccountCheck]:
        settings = self._fetch_settings()
        kind = "classic" if str(settings["unifiedMarginStatus"]) == CLASSIC else "unified"
        margin = MARGIN_MODES[settings["marginMode"]]
        yield AccountCheck("ok", f"The account is a {kind} one, on {margin} margin")

    def _fetch_funding_account(self) -> dict[str, Decimal]:
        fetch = self.client.privateGetV5AssetTransferQueryAccountCoinsBalance
        rows = fetch({"accountType": "FUND"})["result"]["balance"]
        return self.by_currency((row["coin"], row["walletBalance"]) for row in rows)

    def _fetch_earn(self) -> dict[str, Decimal]:
        return self.by_currency(
            (row["coin"], row["amount"])
            for kind in ("FlexibleSaving", "OnChain")
            for row in self.client.privateGetV5EarnPosition({"category": kind})["result"]["list"]
        )
