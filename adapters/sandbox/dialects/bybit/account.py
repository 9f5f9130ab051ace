"""Bybit's unified account: its wallet, its margin mode, its fees, its key, and coins elsewhere."""

from decimal import Decimal

from adapters.records import ZERO, Balance
from adapters.sandbox.dialects.base import CREDENTIAL, Json, Routes
from adapters.sandbox.dialects.bybit.markets import BybitMarkets
from adapters.sandbox.dialects.bybit.protocol import MARGIN_MODES
from adapters.sandbox.ledger import EIGHT_PLACES
from adapters.sandbox.matching import QUOTE, Rejected
from adapters.sandbox.messages import Request

EARN_PLACES = {"FlexibleSaving": "earn", "OnChain": "staked"}


class BybitAccount(BybitMarkets):
    places = ("funding", *EARN_PLACES.values())

    def routes(self) -> Routes:
        return {
            **super().routes(),
            "GET /v5/account/wallet-balance": ("account", self.wallet_balance),
            "GET /v5/account/info": ("review", self.account_info),
            "GET /v5/account/user-setting-config": ("review", self.settings),
            "GET /v5/account/fee-rate": ("review", self.fee_rates),
            "GET /v5/user/query-api": ("review", self.key_info),
            "GET /v5/asset/coin/query-info": ("review", self.coins),
            "GET /v5/asset/transfer/query-account-coins-balance": ("review", self.funding_wallet),
            "GET /v5/earn/position": ("review", self.earn_positions),
        }

    def wallet_balance(self, request: Request) -> Json:
        """Without `coin`, those with nothing in them are left out."""
        if request.params["accountType"] != "UNIFIED":
            raise Rejected("malformed")
        wallet = self.venue.shown_balances()
        held = [name for name, each in wallet.items() if each.total]
        names = str(request.params["coin"]).split(",") if "coin" in request.params else held
        coins = [self._coin(name, wallet.get(name, Balance(ZERO, ZERO))) for name in names]
        equity = sum((coin["usdValue"] for coin in coins), ZERO)
        account = {"accountType": "UNIFIED", "totalEquity": equity, **self._pooled_margin()}
        return {"list": [{**account, "coin": coins}]}

    def _pooled_margin(self) -> Json:
        """In dollars. An isolated account has none."""
        pool = Balance(ZERO, ZERO) if self.venue.trouble("blank", QUOTE) else self.venue.pool()
        fields = {
            "totalMarginBalance": pool.total,
            "totalAvailableBalance": pool.free,
            "totalInitialMargin": pool.total - pool.free,
        }
        return fields if self.venue.account.pooled else dict.fromkeys(fields, "")

    def _coin(self, name: str, balance: Balance) -> Json:
        ledger = self.venue.ledger
        cash = ledger.balances[name] if balance.total else ZERO
        tied = max(balance.total - balance.free, ZERO)
        locked = ledger.locked.get(name, ZERO) if self.perpetual else tied
        in_positions = self.position_margin() if name == QUOTE and balance.total else ZERO
        margins = {
            "totalPositionIM": in_positions,
            "totalOrderIM": max(tied - locked - in_positions, ZERO),
        }
        return {
            "coin": name,
            "equity": balance.total,
            "usdValue": (balance.total * self.venue.worth(name)).quantize(EIGHT_PLACES),
            "walletBalance": cash,
            "unrealisedPnl": balance.total - cash,
            "locked": locked,
            **(dict.fromkeys(margins, "") if self.venue.account.mode == "portfolio" else margins),
            "borrowAmount": max(-balance.total, ZERO),
            "accruedInterest": "0",
            "bonus": "0",
            "availableToWithdraw": "",
            "marginCollateral": True,
            "collateralSwitch": True,
        }

    def position_margin(self) -> Decimal:
        return ZERO

    def account_info(self, request: Request) -> Json:
        mode = MARGIN_MODES[self.venue.account.mode]
        return {"unifiedMarginStatus": 5, "marginMode": mode, "spotHedgingStatus": "OFF"}

    def settings(self, request: Request) -> Json:
        """As they come: a price beyond the band is refused on spot, and moved on perpetuals."""
        return {"lpaSpot": False, "lpaPerp": False}

    def fee_rates(self, request: Request) -> Json:
        markets = {self.market_id(each.market): each.market for each in self.listings(request)}
        rates = [
            {"symbol": name, "takerFeeRate": market.taker_fee, "makerFeeRate": market.maker_fee}
            for name, market in markets.items()
        ]
        return {"list": rates}

    def key_info(self, request: Request) -> Json:
        """A read-only key lists its permissions all the same."""
        account = self.venue.account
        permissions = {
            "ContractTrade": ["Order", "Position"],
            "Spot": ["SpotTrade"],
            "Derivatives": ["DerivativesTrade"],
            "Wallet": ["AccountTransfer", *(["Withdraw"] if account.may_withdraw else [])],
            "Earn": ["Earn"],
        }
        return {
            "apiKey": CREDENTIAL,
            "readOnly": int(not account.may_trade),
            "permissions": permissions,
            "ips": ["127.0.0.1"],
            "deadlineDay": -2,  # a key that is bound to an address does not expire
            "expiredAt": "1970-01-01T00:00:00Z",
            "unified": 0,
            "uta": 1,
            "userID": self.account_id,
            "vipLevel": "No VIP",
            "isMaster": True,
            "kycRegion": "",
        }

    def coins(self, request: Request) -> Json:
        names = self.venue.ledger.balances
        return {"rows": [{"name": name, "coin": name, "chains": []} for name in names]}

    def funding_wallet(self, request: Request) -> Json:
        if request.params["accountType"] != "FUND":
            raise Rejected("malformed")
        balances = [
            {"coin": name, "walletBalance": amount, "transferBalance": amount, "bonus": ""}
            for name, amount in self.held_in("funding", request.params.get("coin")).items()
        ]
        return {"memberId": str(self.account_id), "accountType": "FUND", "balance": balances}

    def earn_positions(self, request: Request) -> Json:
        place = EARN_PLACES[request.params["category"]]
        held = self.held_in(place, request.params.get("coin")).items()
        return {"list": [{"coin": name, "productId": "1", "amount": size} for name, size in held]}
