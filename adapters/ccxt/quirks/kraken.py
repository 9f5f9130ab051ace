"""Kraken. Its private calls are scarce, and their nonces must arrive in order."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from string import digits
from typing import Any

from adapters.ccxt import review
from adapters.ccxt.options import Options
from adapters.ccxt.pacing import Allowance, Decaying, Limit
from adapters.ccxt.parsing import Fees, Json, number
from adapters.ccxt.quirks import kraken_errors
from adapters.ccxt.quirks.generic import Quirks
from adapters.ccxt.quirks.kraken_settling import (
    FILLS_PER_ORDER,
    FILLS_PER_QUERY,
    ORDERS_PER_QUERY,
    Settler,
)
from adapters.ccxt.quirks.trial_orders import send_trial_orders
from adapters.ccxt.wire import Endpoint
from adapters.clock import to_ms
from adapters.records import ZERO, AccountCheck, OrderRequest

#: The call counter of each tier, less one, because Kraken lowers it in steps.
TIERS = {"starter": Decaying(14, 0.33), "intermediate": Decaying(19, 0.5), "pro": Decaying(19, 1)}
#: Kraken's documents price "history" at 2 or 4, and do not say which calls those are.
HISTORY, HISTORY_COST = ("ClosedOrders", "QueryTrades"), 4
ORDERS_AT_ONCE = 20
PAUSES_S = {"EAPI:Rate limit exceeded": 15, "EGeneral:Temporary lockout": 120}
#: A spot order may do in each. If Kraken differs, its refusal says so.
OPEN_STATES = ("online", "limit_only", "reduce_only")
#: By the suffix of a balance's name. Rewards, `.F`, are traded through the asset itself.
TRADABLE, STAKED = ("", "F"), ("S", "M", "B", "P")
#: What a run needs besides, and its name on the site.
OTHER_PERMISSIONS = {
    "query-funds": "Query Funds",
    "query-open-trades": "Query Open Orders & Trades",
    "query-closed-trades": "Query Closed Orders & Trades",
}


class Kraken(Quirks):
    concurrency = 1
    # Orders and cancels count for each pair apart, and the call counter keeps them far below that.
    orders = Allowance(ORDERS_AT_ONCE, per_s=1)
    receive_window_s = 30
    verdicts, mends = kraken_errors.VERDICTS, kraken_errors.MENDS
    has_scarce_look_ups = True
    candles_per_page = 720  # and no older ones exist

    def __init__(self, client: Any) -> None:
        super().__init__(client)
        self._settler = Settler(client)

    def limits(self, options: Options) -> Mapping[str, Limit]:
        public = Decaying(12, decay_per_s=1)  # one a second is promised; a burst is only tolerated
        calls = TIERS[options.kraken_tier]
        return {"calls": calls, "orders": self.orders, "public": public, "candles": public}

    def costs(self, endpoint: Endpoint) -> Mapping[str, float]:
        if endpoint.api == "public":
            return {"candles" if endpoint.path == "OHLC" else "public": 1}
        if endpoint.path in ("AddOrder", "CancelOrder"):
            return {"orders": 1}
        return {"calls": HISTORY_COST if endpoint.path in HISTORY else 1}

    def pause_s(self, status: int, body: str) -> float | None:
        asked = (seconds for error, seconds in PAUSES_S.items() if error in body)
        return next(asked, super().pause_s(status, body))

    def orders_at_once(self) -> int:
        """A batch is for one pair, so they go one by one. Those left unclear share a look-up."""
        return ORDERS_AT_ONCE

    def shortest_tick_s(self, assets: int, maker: bool) -> float:
        """Sales and purchases are settled apart. A maker also looks around its cancels."""
        rounds = math.ceil(assets * (1 + maker) / ORDERS_PER_QUERY) + (assets > 1)
        queries = math.ceil(assets * FILLS_PER_ORDER / FILLS_PER_QUERY) + (assets > 1 or maker)
        return self.seconds_for(calls=1 + 3 * maker + rounds + HISTORY_COST * queries)

    def fetch_time_ms(self) -> int:
        """Kraken tells only the second, so a clock that is within it is taken to be right."""
        second_ms = super().fetch_time_ms()
        return min(max(to_ms(self.client.wire.clock.now()), second_ms), second_ms + 999)

    def fetch_markets(self) -> Iterable[Json]:
        """The list of assets, read once, gives their usual names and may coarsen a lot."""
        if "cachedCurrencies" not in self.client.options:
            self.client.options["cachedCurrencies"] = self.client.fetch_currencies()
        markets = list(self.client.fetch_markets())
        for market in markets:
            rules, steps = market["info"], market["precision"]
            market["active"] = rules.get("status", "online") in OPEN_STATES
            steps["price"] = f"{max(number(steps['price']), number(rules.get('tick_size'))):f}"
        return markets

    def fetch_fees(self, markets: list[Json]) -> Mapping[str, Fees]:
        """In percent. A pair without a maker's rate has one rate for both."""
        pairs = {market["id"]: market["symbol"] for market in markets}
        tiers = self.client.privatePostTradeVolume({"pair": ",".join(pairs)})["result"]
        taker, maker = tiers["fees"], tiers["fees"] | (tiers.get("fees_maker") or {})
        fees = {}
        for pair in pairs.keys() & taker.keys():
            percent = Fees.of(taker[pair]["fee"], maker[pair]["fee"])
            fees[pairs[pair]] = Fees(percent.taker / 100, percent.maker / 100)
        return fees

    def fetch_quotes(self, symbols: list[str]) -> Mapping[str, Json]:
        active = [symbol for symbol in symbols if self.client.markets[symbol]["active"]]
        return super().fetch_quotes(active) if active else {}

    def fetch_balance(self) -> Any:
        rows = self._balances(TRADABLE)
        total = self.by_currency((asset, row["balance"]) for asset, row in rows)
        held = self.by_currency((asset, row.get("hold_trade")) for asset, row in rows)
        return {"total": total, "free": {c: max(total[c] - held[c], ZERO) for c in total}}

    def order_params(self) -> Json:
        """Fills state their fee in the quote currency, so have it charged there."""
        deadline_ms = self.client.milliseconds() + int(self.receive_window_s * 1000)
        return {"oflags": "fciq", "deadline": self.client.iso8601(deadline_ms)}

    def create(self, order: OrderRequest, amount: Decimal) -> Any:
        placed = super().create(order, amount)
        self._settler.note_placed(order, placed["id"])
        return placed

    def find(self, order: OrderRequest) -> Json | None:
        return self._settler.find([order])[order.client_id]

    def find_many(self, orders: Sequence[OrderRequest]) -> Mapping[str, Json | None]:
        return self._settler.find(orders)

    def fetch_fills(self, order: OrderRequest, found: Json) -> list[Json]:
        return self._settler.fills({order: found})

    def fetch_fills_of_many(self, found: Mapping[OrderRequest, Json]) -> list[Json]:
        return self._settler.fills(found)

    def reviews(self, markets: list[Json]) -> review.Reviews:
        return {
            review.PERMISSIONS: self._review_key,
            review.TEST_ORDERS: lambda: send_trial_orders(self, markets, {"validate": "true"}),
        }

    def other_places(self) -> review.Places:
        return {"staking or Earn": self._fetch_staked}

    def _review_key(self) -> Iterator[AccountCheck]:
        key = self.client.privatePostGetApiKeyInfo()["result"]
        granted = review.names(key["permissions"])
        mend = "on Kraken, allow Create & Modify Orders in its settings"
        yield review.may_trade("modify-trades" in granted, mend)
        if lacking := [name for code, name in OTHER_PERMISSIONS.items() if code not in granted]:
            message = f"The key cannot follow its orders: on Kraken, allow {' and '.join(lacking)}"
            yield AccountCheck("error", message)
        yield review.may_withdraw("withdraw-funds" in granted)
        if expiry_s := int(number(key.get("validUntil"))):
            yield from review.expiry(expiry_s * 1000, self.client.milliseconds())

    def _fetch_staked(self) -> dict[str, Decimal]:
        """A bonded coin may carry a number in its name, as DOT28.S does."""
        traded = {market["base"] for market in self.client.markets.values()}
        code_of = self.client.safe_currency_code
        return self.by_currency(
            (asset if code_of(asset) in traded else asset.rstrip(digits), row["balance"])
            for asset, row in self._balances(STAKED)
        )

    def _balances(self, suffixes: Sequence[str]) -> list[tuple[str, Json]]:
        listed = self.client.privatePostBalanceEx()["result"] or {}
        named = ((name.partition("."), row) for name, row in listed.items())
        return [(asset, row) for (asset, _, suffix), row in named if suffix in suffixes]
