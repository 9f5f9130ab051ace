"""KuCoin. Only its "hf" endpoints find an order that has ended, so only those are used.

Its batches and its lists of orders and fills are for one market each, so neither would help.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from functools import partial
from typing import Any, ClassVar

from adapters.ccxt import review
from adapters.ccxt.options import Options
from adapters.ccxt.pacing import Allowance, Limit
from adapters.ccxt.parsing import Fees, Json, number, read_band
from adapters.ccxt.quirks import kucoin_errors
from adapters.ccxt.quirks.generic import Quirks
from adapters.ccxt.quirks.paging import joined, paged
from adapters.ccxt.quirks.trial_orders import send_trial_orders
from adapters.ccxt.wire import Endpoint
from adapters.errors import SetupError
from adapters.records import AccountCheck, Market, OrderRequest, PriceBand, Quote

PAGE, FEES_PAGE, EARN_PAGE = 100, 10, 500
HF = {"hf": True}
SETTINGS_KEPT = timedelta(hours=1)
UNIFIED = (
    "KuCoin's unified trading account is not supported: "
    "use the keys of a classic account or sub-account"
)
#: KuCoin has renamed each of these permissions.
TO_TRADE, TO_WITHDRAW = {"Spot", "Trade"}, {"Transfer", "Withdraw", "Withdrawal"}


class Kucoin(Quirks):
    # Told the kind of account, ccxt does not insist on the two requests that would tell it.
    options: ClassVar[Json] = {"fetchMarkets": {"types": ["spot"]}, "uta": False, "hf": False}
    orders = Allowance(45, per_s=1)
    receive_window_s = 5
    verdicts, mends = kucoin_errors.VERDICTS, kucoin_errors.MENDS
    candles_per_page = 1500

    def limits(self, options: Options) -> Mapping[str, Limit]:
        """The lowest tier has 4,000 in 30 seconds for spot, and 2,000 in each other pool."""
        other = Allowance(280, per_s=5)
        spot = Allowance(560, per_s=5)
        return {"public": other, "management": other, "spot": spot, "orders": self.orders}

    def costs(self, endpoint: Endpoint) -> Mapping[str, float]:
        is_spot = endpoint.path.startswith(("hf/", "trade-fees"))
        pool = "public" if endpoint.api == "public" else "spot" if is_spot else "management"
        return {pool: endpoint.cost, "orders": endpoint.orders}

    def shortest_tick_s(self, assets: int, maker: bool) -> float:
        """An order or a cancel weighs 1, reading an order or its fills 2, candles 3, quotes 15."""
        return self.seconds_for(public=15 + 3 * assets, spot=assets * (17 if maker else 5))

    def fetch_markets(self) -> Iterable[Json]:
        return list(self.client.fetch_markets({"marginables": False}))

    def read_market(self, market: Json) -> Market | None:
        if (rules := super().read_market(market)) is None:
            return None
        least_funds = number(market["info"].get("minFunds"))
        return replace(rules, min_value=max(rules.min_value, least_funds))

    def listed_band(self, market: Json, quote: Quote) -> PriceBand | None:
        """An order fails if it would fill further than this from the best price."""
        return read_band(market["info"].get("priceLimitRate"), quote.bid, quote.ask)

    def fetch_fees(self, markets: list[Json]) -> Mapping[str, Fees]:
        symbols = {market["id"]: market["symbol"] for market in markets}
        return {
            symbols[row["symbol"]]: Fees.of(row["takerFeeRate"], row["makerFeeRate"])
            for some in joined(list(symbols), FEES_PAGE)
            for row in self.client.privateGetTradeFees({"symbols": some})["data"]
        }

    def fetch_balance(self) -> Any:
        if self.optional.kept("mode", self._is_unified, SETTINGS_KEPT):
            raise SetupError(UNIFIED)
        return self.client.fetch_balance({"hf": self._has_hf_account()})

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
            is_full = len(page) == PAGE
            return page, {"lastId": self.last_reply["data"]["lastId"]} if is_full else None

        return paged(fetch, {})

    def cancel(self, order: OrderRequest) -> None:
        self.client.cancel_order(None, order.symbol, {"clientOid": order.client_id, **HF})

    def reviews(self, markets: list[Json]) -> review.Reviews:
        return {
            review.PERMISSIONS: self._review_key,
            review.MODE: self._review_mode,
            review.TEST_ORDERS: lambda: send_trial_orders(self, markets, {"test": True}),
        }

    def other_places(self) -> review.Places:
        accounts = {"the funding account": "main"}
        if self._has_hf_account():
            accounts["the trading account, outside its high-frequency part"] = "trade"
        places = {name: partial(self._fetch_account, kind) for name, kind in accounts.items()}
        return {**places, "Earn": self._fetch_earn}

    def _is_unified(self) -> bool:
        mode: str = self.client.utaPrivateGetAccountMode()["data"]["selfAccountMode"]
        return mode == "UNIFIED"

    def _has_hf_account(self) -> bool:
        """Some older users have one beside the trading account, and orders then draw on it."""
        fetch = self.client.privateGetHfAccountsOpened
        return self.optional.kept("hf", lambda: fetch()["data"], SETTINGS_KEPT) is True

    def _review_key(self) -> Iterator[AccountCheck]:
        listed = self.client.privateGetUserApiKey()["data"]["permission"]
        granted = review.names(listed.replace(",", " ").split())
        yield review.may_trade(bool(granted & TO_TRADE), "on KuCoin, allow Spot Trading for it")
        yield review.may_withdraw(bool(granted & TO_WITHDRAW))

    def _review_mode(self) -> Iterator[AccountCheck]:
        if self._is_unified():
            yield AccountCheck("error", UNIFIED)
        else:
            yield AccountCheck("ok", "The account is a classic one")

    def _fetch_account(self, kind: str) -> dict[str, Decimal]:
        rows = self.client.privateGetAccounts({"type": kind})["data"]
        return self.by_currency((r["currency"], r["balance"]) for r in rows if r["type"] == kind)

    def _fetch_earn(self) -> dict[str, Decimal]:
        rows = self.client.earnGetEarnHoldAssets({"pageSize": EARN_PAGE})["data"]["items"]
        return self.by_currency((row["currency"], row["holdAmount"]) for row in rows)
