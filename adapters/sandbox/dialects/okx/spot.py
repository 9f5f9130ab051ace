"""OKX's account, and spot trading in each of its modes."""

from typing import ClassVar

from adapters.records import ZERO, Balance
from adapters.sandbox.dialects.base import Json, Routes
from adapters.sandbox.dialects.okx.markets import FEE_GROUP
from adapters.sandbox.dialects.okx.orders import OkxOrders
from adapters.sandbox.matching import Rejected
from adapters.sandbox.messages import Request

ACCOUNT_LEVELS = {"spot": "1", "futures": "2", "multi-currency": "3", "portfolio": "4"}


class OkxSpot(OkxOrders):
    modes: ClassVar[tuple[str, ...]] = tuple(ACCOUNT_LEVELS)
    pooled_modes = borrowing_modes = ("multi-currency", "portfolio")

    def routes(self) -> Routes:
        return {
            **super().routes(),
            "GET /api/v5/account/balance": ("account", self.balance),
            "GET /api/v5/account/config": ("account", self.config),
            "GET /api/v5/account/trade-fee": ("review", self.trade_fee),
            "GET /api/v5/asset/balances": ("review", self.funding_account),
            "GET /api/v5/finance/savings/balance": ("review", self.savings),
        }

    def borrows(self, trade_mode: str) -> bool:
        """In futures mode `cross` asks for a margin trade, whatever `autoLoan` says."""
        account = self.venue.account
        if account.mode == "futures" and trade_mode == "cross":
            return True
        if trade_mode != ("cross" if account.pooled else "cash"):
            raise Rejected("account_mode" if account.mode == "spot" else "trade_mode")
        return account.auto_borrow

    def balance(self, request: Request) -> list[Json]:
        """A currency of which nothing is held is left out."""
        venue, wanted = self.venue, request.params.get("ccy")
        held = {name: each for name, each in venue.shown_balances().items() if each.total}
        details = [
            self._describe_currency(name, each)
            for name, each in held.items()
            if name in (wanted or name).split(",")
        ]
        totals: Json = {"adjEq": "", "availEq": ""}
        if venue.account.pooled:
            pool = venue.shown_pool()
            totals = {"adjEq": pool.total, "availEq": pool.free, "imr": pool.total - pool.free}
        return [{**totals, "uTime": str(venue.now_ms), "details": details}]

    def config(self, request: Request) -> list[Json]:
        account = self.venue.account
        allowed = {"read_only": True, "withdraw": account.may_withdraw, "trade": account.may_trade}
        config = {
            **dict.fromkeys(("uid", "mainUid"), str(self.account_id)),
            "acctLv": ACCOUNT_LEVELS[account.mode],
            "posMode": "long_short_mode" if self.venue.hedge_mode else "net_mode",
            "autoLoan": account.auto_borrow,
            "enableSpotBorrow": False,
            "feeType": "1" if self.venue.fees_in == "quote" else "0",
            "perm": ",".join(name for name, granted in allowed.items() if granted),
            "level": "Lv1",
            "kycLv": "2",
            "roleType": "0",
            "spotRoleType": "0",
            "label": "sandbox",
            "ip": "",
        }
        return [config]

    def trade_fee(self, request: Request) -> list[Json]:
        """A charge is negative. Contracts margined in USDT have fields of their own."""
        market = self.market(request) if "instId" in request.params else next(self.listed()).market
        rates = {"maker": -market.maker_fee, "taker": -market.taker_fee}
        suffix = "U" if self.perpetual else ""
        fees = {
            **dict.fromkeys(("maker", "taker", "makerU", "takerU"), ""),
            **{name + suffix: rate for name, rate in rates.items()},
            "feeGroup": [{"groupId": FEE_GROUP, **rates}],
            "instType": request.params["instType"],
            "level": "Lv1",
            "ts": str(self.venue.now_ms),
        }
        return [fees]

    def funding_account(self, request: Request) -> list[Json]:
        held = self.held_in("funding", request.params.get("ccy"))
        return [
            {"ccy": name, "bal": n, "availBal": n, "frozenBal": "0"} for name, n in held.items()
        ]

    def savings(self, request: Request) -> list[Json]:
        held = self.held_in("earn", request.params.get("ccy"))
        return [
            {"ccy": name, "amt": n, "loanAmt": n, "pendingAmt": "0"} for name, n in held.items()
        ]

    def _describe_currency(self, name: str, balance: Balance) -> Json:
        return {
            "ccy": name,
            "eq": balance.total,
            "cashBal": self.venue.ledger.balances[name],
            "availBal": balance.free,
            "availEq": "" if self.venue.account.mode == "spot" else balance.free,
            "frozenBal": max(balance.total - balance.free, ZERO),
            "liab": max(-balance.total, ZERO),
        }
