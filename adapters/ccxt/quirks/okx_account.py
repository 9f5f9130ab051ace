"""An OKX account's mode, key and fees, and keeping spot orders from borrowing."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import timedelta
from decimal import Decimal
from typing import Any

from adapters.ccxt.failures import Failed
from adapters.ccxt.optional import OptionalLookUps
from adapters.ccxt.parsing import Fees, Json, number
from adapters.ccxt.quirks.generic import Refusals
from adapters.ccxt.review import may_trade, may_withdraw
from adapters.clock import EPOCH
from adapters.errors import OrderRefused
from adapters.records import ZERO, AccountCheck, Balance, OrderRequest

MODES = {"1": "Spot", "2": "Futures", "3": "Multi-currency margin", "4": "Portfolio margin"}
MARGIN_MODES = ("3", "4")
CONFIG_KEPT = timedelta(minutes=1)
#: Had the account been switched to Futures mode since, a `cross` order would be a margin trade.
CONFIG_KEPT_ON_MARGIN = timedelta(seconds=1)
INFERRED_MODE_KEPT = timedelta(minutes=30)


class OkxAccount:
    def __init__(self, client: Any, optional: OptionalLookUps) -> None:
        self.config: Json = {}  # as last read; empty if it never could be
        self._client, self._optional = client, optional
        self._fees: dict[str, Fees] = {}
        self._cash_refused_at = EPOCH
        self._spending = threading.Lock()

    @property
    def is_on_margin(self) -> bool:
        if "acctLv" in self.config:
            return self.config["acctLv"] in MARGIN_MODES
        return bool(self._client.wire.clock.now() - self._cash_refused_at < INFERRED_MODE_KEPT)

    def note_wrong_mode(self, refusal: OrderRefused) -> None:
        """Only the margin modes refuse `cash`, so that tells the mode where nothing else does."""
        self._optional.expire("config")
        if "tdMode" in str(refusal) and not self.is_on_margin:
            self._cash_refused_at = self._client.wire.clock.now()

    @contextmanager
    def beyond_cash(self, orders: Sequence[OrderRequest]) -> Iterator[Refusals]:
        """Where OKX would lend a shortfall, the orders that the cash in hand does not cover."""
        if orders:
            span = CONFIG_KEPT_ON_MARGIN if self.is_on_margin else CONFIG_KEPT
            self._optional.kept("config", self.read_config, span)
        if not (orders and (self.is_on_margin or self.config.get("enableSpotBorrow"))):
            yield {}
            return
        with self._spending:  # until they are sent, so that no other thread counts the same cash
            yield self._uncovered(orders)

    def read_config(self) -> Json:
        self.config = dict(self._client.privateGetAccountConfig()["data"][0])
        return self.config

    def read_cash(self) -> dict[str, Balance]:
        """Not the equity, which counts unrealised profit, and what trading bots hold."""
        return {self._code(row): _cash(row) for row in self._details()}

    def read_fees(self, markets: list[Json]) -> dict[str, Fees]:
        kind = {"instType": markets[0]["info"]["instType"]}
        rates = self._client.privateGetAccountTradeFee(kind)["data"][0]
        fees = {market["symbol"]: _fees_in(market, rates) for market in markets}
        self._fees = {symbol: each for symbol, each in fees.items() if each}
        return self._fees

    def review(self) -> Iterator[AccountCheck]:
        config = self.read_config()
        if "perm" in config:
            permissions = config["perm"].split(",")
            yield may_trade(
                "trade" in permissions, "give it the Trade permission on OKX's API page"
            )
            yield may_withdraw("withdraw" in permissions)
        mode = MODES.get(config["acctLv"], "an unknown")
        yield AccountCheck("ok", f"The account is in {mode} mode, on {self._client.hostname}")

    def in_funding(self) -> dict[str, Decimal]:
        return self._amounts(self._client.privateGetAssetBalances()["data"], "bal")

    def in_earn(self) -> dict[str, Decimal]:
        return self._amounts(self._client.privateGetFinanceSavingsBalance()["data"], "amt")

    def in_bots(self) -> dict[str, Decimal]:
        return self._amounts(self._details(), "stgyEq")

    def _uncovered(self, orders: Sequence[OrderRequest]) -> Refusals:
        if isinstance(cash := self._optional.attempt(self.read_cash), Failed):
            why = f"the order was not sent, as the balance could not be read in time ({cash})"
            return {order.client_id: OrderRefused("too_late", why) for order in orders}
        free, refusals = {currency: each.free for currency, each in cash.items()}, {}
        for order in orders:
            currency, needed = self._needs(order)
            if needed <= (left := free.get(currency, ZERO)):
                free[currency] = left - needed
                continue
            why = f"only {left:f} {currency} is free, and OKX would have lent the rest"
            refusals[order.client_id] = OrderRefused("insufficient_funds", why)
        return refusals

    def _needs(self, order: OrderRequest) -> tuple[str, Decimal]:
        market = self._client.markets[order.symbol]
        if order.side == "sell":
            return market["base"], order.quantity
        rates = self._fees.get(order.symbol) or (number(market["taker"]),)
        fee = max(*rates, ZERO) if self.config.get("feeType") == "1" else ZERO  # paid on top
        return market["quote"], order.quantity * order.price * (1 + fee)

    def _details(self) -> list[Json]:
        accounts = self._client.privateGetAccountBalance()["data"]
        return [row for account in accounts for row in account["details"]]

    def _amounts(self, rows: list[Json], field: str) -> dict[str, Decimal]:
        return {self._code(row): number(row.get(field)) for row in rows}

    def _code(self, row: Json) -> str:
        return str(self._client.safe_currency_code(row["ccy"]))


def _cash(row: Json) -> Balance:
    total = number(row.get("cashBal") or row.get("eq"))
    stated = (number(row[field]) for field in ("availBal", "availEq") if row.get(field))
    return Balance(max(min([total - number(row.get("ordFrozen")), *stated]), ZERO), total)


def _fees_in(market: Json, rates: Mapping[str, Any]) -> Fees | None:
    """OKX writes a charge as negative. The fields outside the groups are its older form."""
    groups = {group["groupId"]: group for group in rates.get("feeGroup") or ()}
    suffix = {"USDT": "U", "USDC": "USDC"}.get(market["quote"], "") if market["swap"] else ""
    older = {role: rates.get(role + suffix) for role in Fees._fields}
    own = groups.get(market["info"].get("groupId"))
    for found in (own, older, *(groups.values() if len(groups) == 1 else ())):
        if found and found["taker"] and found["maker"]:
            return Fees(0 - number(found["taker"]), 0 - number(found["maker"]))
    return None
