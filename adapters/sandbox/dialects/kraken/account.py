"""Kraken's balances, fee tier and key. Coins that earn are listed under a name with a suffix."""

from collections.abc import Iterator
from decimal import Decimal

from adapters.records import ZERO, Balance
from adapters.sandbox.dialects.base import CREDENTIAL, Json, Routes
from adapters.sandbox.dialects.kraken.markets import KrakenMarkets
from adapters.sandbox.dialects.kraken.protocol import altname, asset_id
from adapters.sandbox.messages import Request

SUFFIXES = {"rewards": "F", "staked": "S", "opt-in": "M", "earn": "B"}
READING = ("query-funds", "query-open-trades", "query-closed-trades", "query-ledger")


class KrakenAccount(KrakenMarkets):
    places = tuple(SUFFIXES)
    tradable_places = ("rewards",)

    def routes(self) -> Routes:
        return {
            **super().routes(),
            "POST /0/private/Balance": ("account", self.balance),
            "POST /0/private/BalanceEx": ("account", self.extended_balance),
            "POST /0/private/Earn/Allocations": ("review", self.allocations),
            "POST /0/private/TradeVolume": ("review", self.trade_volume),
            "POST /0/private/GetApiKeyInfo": ("review", self.key_info),
        }

    def balance(self, request: Request) -> Json:
        return {name: each["balance"] for name, each in self.extended_balance(request).items()}

    def extended_balance(self, request: Request) -> Json:
        """What orders hold is shown under the plain name, even if the coins are under `.F`."""
        wallet = self.venue.shown_balances()
        balances = {
            asset_id(name): _held(each.total - self._rewarded(name, each), each.total - each.free)
            for name, each in wallet.items()
        }
        for place, currency, amount in self._earning():
            balances[f"{altname(currency)}.{SUFFIXES[place]}"] = _held(amount, ZERO)
        return balances

    def allocations(self, request: Request) -> Json:
        items = [self._allocation(*each) for each in self._earning()]
        total = sum((item["amount_allocated"]["total"]["converted"] for item in items), ZERO)
        return {"converted_asset": "USD", "total_allocated": total, "items": items}

    def _allocation(self, place: str, currency: str, amount: Decimal) -> Json:
        total = {"native": amount, "converted": amount * self.venue.worth(currency)}
        return {
            "strategy_id": f"ES{SUFFIXES[place]}-{altname(currency)}",
            "native_asset": altname(currency),
            "amount_allocated": {"total": total},
            "total_rewarded": {"native": ZERO, "converted": ZERO},
        }

    def _earning(self) -> Iterator[tuple[str, str, Decimal]]:
        wallet = self.venue.shown_balances()
        for place, held in self.venue.account.elsewhere.items():
            for name, amount in held.items():
                tradable = place in self.tradable_places
                yield place, name, self._rewarded(name, wallet[name]) if tradable else amount

    def _rewarded(self, currency: str, balance: Balance) -> Decimal:
        """A sale takes the plain balance first."""
        rewarded = self.venue.account.elsewhere.get("rewards", {}).get(currency, ZERO)
        return min(rewarded, max(balance.total, ZERO))

    def trade_volume(self, request: Request) -> Json:
        volume = {"currency": "ZUSD", "volume": "0.0000"}
        if "pair" not in request.params:
            return {**volume, "fees": None, "fees_maker": None}
        markets = {name: listing.market for name, listing in self.pairs(request).items()}
        return {
            **volume,
            "fees": {name: {"fee": each.taker_fee * 100} for name, each in markets.items()},
            "fees_maker": {name: {"fee": each.maker_fee * 100} for name, each in markets.items()},
        }

    def key_info(self, request: Request) -> Json:
        account = self.venue.account
        trading = ("modify-trades", "close-trades") if account.may_trade else ()
        withdrawing = ("withdraw-funds",) if account.may_withdraw else ()
        return {
            "apiKeyName": "rehearsal",
            "apiKey": CREDENTIAL,
            "nonce": str(self.nonce),
            "nonceWindow": 0,
            "permissions": [*READING, *trading, *withdrawing],
            "iban": "AA88 N84G 0000 0001",
            "validUntil": "0",
            "queryFrom": "0",
            "queryTo": "0",
            "ipAllowlist": [],
        }


def _held(balance: Decimal, by_orders: Decimal) -> Json:
    return {"balance": balance, "hold_trade": by_orders}
