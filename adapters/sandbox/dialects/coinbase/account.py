"""Coinbase's accounts, one for each currency, and its portfolio, fee tier and key."""

from decimal import Decimal

from adapters.records import ZERO, Balance
from adapters.sandbox.dialects.base import Json, Routes, cursor_page
from adapters.sandbox.dialects.coinbase.markets import CoinbaseMarkets
from adapters.sandbox.dialects.coinbase.protocol import API
from adapters.sandbox.matching import Rejected
from adapters.sandbox.messages import Request

PORTFOLIO_ID = "5a2db0c5-0000-4000-8000-000000000001"
PORTFOLIO = {"name": "Default", "uuid": PORTFOLIO_ID, "type": "DEFAULT", "deleted": False}
#: Only the portfolio's breakdown shows these.
PLACES = {"earn": "ACCOUNT_TYPE_STAKED_FUNDS", "vault": "ACCOUNT_TYPE_VAULT"}


class CoinbaseAccount(CoinbaseMarkets):
    places = tuple(PLACES)

    def routes(self) -> Routes:
        return {
            **super().routes(),
            "GET /v2/accounts": ("account", self.app_accounts),
            f"GET {API}/accounts": ("account", self.accounts),
            f"GET {API}/key_permissions": ("review", self.key_permissions),
            f"GET {API}/transaction_summary": ("review", self.transaction_summary),
            f"GET {API}/portfolios": ("review", lambda request: {"portfolios": [PORTFOLIO]}),
            f"GET {API}/portfolios/{{portfolio_uuid}}": ("review", self.breakdown),
        }

    def accounts(self, request: Request) -> Json:
        rows = [self._account(*each) for each in self.venue.shown_balances().items()]
        shown, cursor = cursor_page(request, rows, lambda row: row["uuid"], 49, 250)
        return {"accounts": shown, "has_next": bool(cursor), "cursor": cursor, "size": len(shown)}

    def _account(self, currency: str, balance: Balance) -> Json:
        return {
            "uuid": self.new_id(currency, 0),
            "name": f"{currency} Wallet",
            "currency": currency,
            "available_balance": {"value": balance.free, "currency": currency},
            "hold": {"value": balance.total - balance.free, "currency": currency},
            "type": "ACCOUNT_TYPE_FIAT" if currency == "USD" else "ACCOUNT_TYPE_CRYPTO",
            **dict.fromkeys(("default", "active", "ready"), True),
            "retail_portfolio_id": PORTFOLIO_ID,
            "platform": "ACCOUNT_PLATFORM_CONSUMER",
        }

    def app_accounts(self, request: Request) -> Json:
        """The older list, which ccxt reads by default. It does not show what orders hold."""
        rows = [
            {
                "id": self.new_id(name, 0),
                "type": "fiat" if name == "USD" else "wallet",
                "currency": {"code": name},
                "balance": {"amount": balance.total, "currency": name},
            }
            for name, balance in self.venue.shown_balances().items()
        ]
        request.params["cursor"] = request.params.get("starting_after")
        shown, cursor = cursor_page(request, rows, lambda row: str(row["id"]), 25, 250)
        return {"pagination": {"next_starting_after": cursor or None}, "data": shown}

    def key_permissions(self, request: Request) -> Json:
        return {
            "can_view": True,
            "can_trade": self.venue.account.may_trade,
            "can_transfer": self.venue.account.may_withdraw,
            "portfolio_uuid": PORTFOLIO_ID,
            "portfolio_type": "DEFAULT",
        }

    def transaction_summary(self, request: Request) -> Json:
        market = next(iter(self.venue.listings.values())).market
        rates = {"taker_fee_rate": market.taker_fee, "maker_fee_rate": market.maker_fee}
        return {"total_volume": 0, "total_fees": 0, "fee_tier": {"pricing_tier": "VIP 1", **rates}}

    def breakdown(self, request: Request) -> Json:
        if request.params["portfolio_uuid"] != PORTFOLIO_ID:
            raise Rejected("no_route")
        in_wallet = [
            self._holding("ACCOUNT_TYPE_WALLET", name, each.total, each.free)
            for name, each in self.venue.shown_balances().items()
        ]
        elsewhere = [
            self._holding(PLACES[place], name, amount, ZERO)
            for place, held in self.venue.account.elsewhere.items()
            for name, amount in held.items()
        ]
        return {"breakdown": {"portfolio": PORTFOLIO, "spot_positions": in_wallet + elsewhere}}

    def _holding(self, kind: str, currency: str, total: Decimal, free: Decimal) -> Json:
        """Here alone, amounts are JSON numbers."""
        return {
            "asset": currency,
            "account_type": kind,
            "total_balance_crypto": float(total),
            "total_balance_fiat": float(total * self.venue.worth(currency)),
            "available_to_trade_crypto": float(free),
        }
