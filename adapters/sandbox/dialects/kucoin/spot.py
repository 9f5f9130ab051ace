"""KuCoin's accounts. Orders draw on `trade`, or on `trade_hf` for a high-frequency user."""

from adapters.records import Balance, Market
from adapters.sandbox.dialects.base import CREDENTIAL, Json, Routes
from adapters.sandbox.dialects.kucoin.orders import KucoinOrders, numbered_page
from adapters.sandbox.matching import Rejected
from adapters.sandbox.messages import Request

TRADING_ACCOUNTS = {"classic": "trade", "high-frequency": "trade_hf"}
MOST_FEES = 10


class KucoinSpot(KucoinOrders):
    modes = tuple(TRADING_ACCOUNTS)

    def routes(self) -> Routes:
        return {
            **super().routes(),
            "GET /api/v1/accounts": ("account", self.accounts),
            "GET /api/v1/hf/accounts/opened": ("account", self.is_high_frequency),
            "GET /api/ua/{version}/account/mode": (
                "account",
                lambda _: {"selfAccountMode": "CLASSIC"},
            ),
            "GET /api/v1/user/api-key": ("review", self.api_key),
            "GET /api/v1/base-fee": ("review", lambda _: _rates(next(self.listed()).market)),
            "GET /api/v1/trade-fees": ("review", self.trade_fees),
            "GET /api/v1/earn/hold-assets": ("review", self.earn),
        }

    def accounts(self, request: Request) -> list[Json]:
        params = request.params
        wallets = {
            TRADING_ACCOUNTS[self.venue.account.mode]: self.venue.shown_balances(),
            "main": {name: Balance(n, n) for name, n in self.held_in("funding").items()},
        }
        return [
            {"id": f"{kind}-{name}", "currency": name, "type": kind, "balance": each.total}
            | {"available": each.free, "holds": each.total - each.free}
            for kind, wallet in wallets.items()
            for name, each in wallet.items()
            if params.get("type", kind) == kind and params.get("currency", name) == name
        ]

    def is_high_frequency(self, request: Request) -> bool:
        return self.venue.account.mode == "high-frequency"

    def api_key(self, request: Request) -> Json:
        """`Transfer` is the permission to withdraw."""
        account = self.venue.account
        allowed = {"General": True, "Spot": account.may_trade, "Transfer": account.may_withdraw}
        return {
            "remark": "rehearsal",
            "apiKey": CREDENTIAL,
            "apiVersion": 3,
            "permission": ",".join(name for name, granted in allowed.items() if granted),
            "createdAt": 0,
            "uid": self.account_id,
            "isMaster": True,
        }

    def trade_fees(self, request: Request) -> list[Json]:
        if len(names := request.params["symbols"].split(",")) > MOST_FEES:
            raise Rejected("malformed")
        return [{"symbol": name, **_rates(self.listing(name).market)} for name in names]

    def earn(self, request: Request) -> Json:
        terms = {"productCategory": "DEMAND", "productType": "DEMAND", "status": "LOCKED"}
        items = [
            {"currency": name, "holdAmount": amount, "redeemingAmount": "0", **terms}
            for name, amount in self.held_in("earn", request.params.get("currency")).items()
        ]
        return numbered_page(items, request, "currentPage", 15)


def _rates(market: Market) -> Json:
    return {"takerFeeRate": market.taker_fee, "makerFeeRate": market.maker_fee}
