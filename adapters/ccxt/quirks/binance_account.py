"""A Binance account's key, fees, and coins outside the wallet that trades."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import timedelta
from decimal import Decimal
from typing import Any

from adapters.ccxt.failures import Failed
from adapters.ccxt.optional import OptionalLookUps
from adapters.ccxt.parsing import Fees, Json, number
from adapters.ccxt.quirks.paging import paged
from adapters.ccxt.review import may_trade, may_withdraw, not_checked
from adapters.records import ZERO, AccountCheck

#: Flexible Earn shows among the balances as LDBTC and so on. LDO is a coin of its own.
EARN_PREFIX, KNOWN_COINS = "LD", ("LDO",)
USUAL_QUOTES = ("USDT", "USDC", "FDUSD", "USD", "EUR", "TRY", "BTC", "ETH", "BNB")
MARKET_IDS_KEPT = timedelta(days=1)
EARN_PAGE = 100


class BinanceAccount:
    def __init__(self, client: Any, optional: OptionalLookUps) -> None:
        self._client, self._optional = client, optional

    def review_key(
        self, permission: str, its_name: str, test_order: Callable[[], object] | None
    ) -> Iterator[AccountCheck]:
        """The testnets do not list a key's permissions, but they do check a test order."""
        mend = f'turn on "{its_name}" in Binance\'s API Management'
        listed = self._optional.attempt(self._client.sapiGetAccountApiRestrictions)
        permissions = listed if isinstance(listed, dict) else {}
        tested = self._optional.attempt(test_order) if test_order else listed
        if permissions.get(permission) is False:
            yield may_trade(False, mend)
        elif test_order and isinstance(tested, Failed) and tested.verdict == "access_denied":
            yield may_trade(False, f"{mend}. Binance refused a test order ({tested})")
        elif permissions.get(permission) or (test_order and _got_past_the_key(tested)):
            yield may_trade(True, mend)
        else:
            yield not_checked("Whether the key may trade", tested)
        if "enableWithdrawals" in permissions:
            yield may_withdraw(permissions["enableWithdrawals"])
        else:
            yield not_checked("Whether the key may withdraw", listed)

    def review_standing(self, account: Json, mode: str) -> Iterator[AccountCheck]:
        if account.get("canTrade") is False:
            yield AccountCheck("error", "Binance does not let this account trade: ask its support")
        yield AccountCheck("ok", f"The account is {mode}, on {self._client.name}")

    def is_in_earn(self, asset: str) -> bool:
        if not asset.startswith(EARN_PREFIX) or asset in KNOWN_COINS:
            return False
        if any(market["base"] == asset for market in self._client.markets.values()):
            return False
        ids = self._optional.kept("ids", self._ids_like_earn, MARKET_IDS_KEPT) or set()
        return ids.isdisjoint(asset + quote for quote in USUAL_QUOTES)

    def in_earn(self) -> Mapping[str, Decimal]:
        """That the balances show it is not documented, so Earn's own list is read too."""
        rows = self._client.privateGetAccount()["balances"]
        held = {
            self._client.safe_currency_code(asset.removeprefix(EARN_PREFIX)): amount
            for asset, amount in _sums(rows, "free", "locked").items()
            if amount and self.is_in_earn(asset)
        }
        fetch = self._client.sapiGetSimpleEarnFlexiblePosition
        listed = self._optional.attempt(lambda: _sums(_all_rows(fetch), "totalAmount"))
        for asset, amount in ({} if isinstance(listed, Failed) else listed).items():
            held[asset] = max(held.get(asset, ZERO), amount)
        return held

    def in_locked_earn(self) -> Mapping[str, Decimal]:
        return _sums(_all_rows(self._client.sapiGetSimpleEarnLockedPosition), "amount")

    def in_funding(self) -> Mapping[str, Decimal]:
        return _sums(self._client.sapiPostAssetGetFundingAsset(), "free", "locked", "freeze")

    def spot_fees(self, market: Json) -> Fees:
        """Without the discount for paying in BNB, which lasts only while there is some."""
        reply = self._client.privateGetAccountCommission({"symbol": market["id"]})
        extras = (reply.get(part) for part in ("specialCommission", "taxCommission"))
        return _fees([reply["standardCommission"], *filter(None, extras)])

    def standard_spot_fees(self) -> Fees:
        return _fees([self._client.privateGetAccount()["commissionRates"]])

    def perpetual_fees(self, market: Json) -> Fees:
        reply = self._client.fapiPrivateGetCommissionRate({"symbol": market["id"]})
        return Fees.of(reply["takerCommissionRate"], reply["makerCommissionRate"])

    def _ids_like_earn(self) -> set[str]:
        """From the tickers, which are a fraction of the listing's size."""
        ids = (row["symbol"] for row in self._client.publicGetTickerBookTicker())
        return {each for each in ids if each.startswith(EARN_PREFIX)}


def _got_past_the_key(tested: object) -> bool:
    """A test order that is refused for its size or price was allowed to be made."""
    if not isinstance(tested, Failed):
        return True
    return (
        tested.verdict in ("invalid_order", "insufficient_funds", "price_band")
        and tested.status == 400
    )


def _fees(parts: list[Json]) -> Fees:
    """Each part has a rate for the role and one for the side, which add up."""
    by_side = max(sum(number(part.get(side)) for part in parts) for side in ("buyer", "seller"))
    taker, maker = (sum((number(part[role]) for part in parts), ZERO) for role in Fees._fields)
    return Fees(taker + by_side, maker + by_side)


def _sums(rows: Iterable[Json], *fields: str) -> dict[str, Decimal]:
    sums: dict[str, Decimal] = defaultdict(Decimal)
    for row in rows:
        sums[row["asset"]] += sum(number(row.get(field)) for field in fields)
    return sums


def _all_rows(fetch: Callable[[Json], Json]) -> list[Json]:
    def fetch_page(page: int) -> tuple[list[Json], int | None]:
        rows = fetch({"current": page, "size": EARN_PAGE})["rows"]
        return rows, page + 1 if len(rows) == EARN_PAGE else None

    return paged(fetch_page, 1)
