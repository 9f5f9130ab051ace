"""OKX's perpetual swaps, where they differ from spot. Sizes are in contracts."""

from decimal import Decimal

from adapters.clock import to_ms
from adapters.records import ZERO, Market
from adapters.sandbox.dialects.base import Json, Routes
from adapters.sandbox.dialects.okx.spot import OkxSpot
from adapters.sandbox.listing import Listing
from adapters.sandbox.matching import QUOTE, Rejected
from adapters.sandbox.messages import Request

FUNDING_FEE = "8"


class OkxSwap(OkxSpot):
    perpetual = True
    instrument_type = "SWAP"
    modes = ("futures", "multi-currency", "portfolio", "spot")
    states = ("post_only",)

    def routes(self) -> Routes:
        return {
            **super().routes(),
            "GET /api/v5/account/positions": ("account", self.positions),
            "GET /api/v5/account/leverage-info": ("account", self.leverage),
            "GET /api/v5/account/bills": ("funding", self.bills),
            "GET /api/v5/account/bills-archive": ("funding", self.bills),
        }

    def market_id(self, market: Market) -> str:
        return f"{super().market_id(market)}-SWAP"

    def contract_size(self, market: Market) -> Decimal:
        return market.lot * 1000

    def describe_market(self, listing: Listing) -> Json:
        market = listing.market
        return {
            **super().describe_market(listing),
            **dict.fromkeys(("baseCcy", "quoteCcy"), ""),
            **dict.fromkeys(("uly", "instFamily"), super().market_id(market)),
            "ctType": "linear",
            "ctVal": self.contract_size(market),
            "ctValCcy": market.base,
            "ctMult": "1",
            "settleCcy": QUOTE,
        }

    def borrows(self, trade_mode: str) -> bool:
        """Only cross margin is modelled."""
        self._require_swaps()
        if trade_mode != "cross":
            raise Rejected("trade_mode")
        return False

    def positions(self, request: Request) -> list[Json]:
        """Asked for by name, a position that was closed is still there, with a size of zero."""
        sizes = self.venue.shown_positions()
        if names := request.params.get("instId"):
            once_held = self.venue.ledger.positions
            sizes = {
                s: sizes.get(s, ZERO) for s in once_held if self.name_of(s) in names.split(",")
            }
        return [self._describe_position(symbol, size) for symbol, size in sizes.items()]

    def leverage(self, request: Request) -> list[Json]:
        self._require_swaps()
        listings = map(self.listing, request.params["instId"].split(","))
        return [{**self.instrument(each.market), **self._margin_terms()} for each in listings]

    def bills(self, request: Request) -> list[Json]:
        payments = [p for p in self.venue.ledger.funding if request.symbol in (p.symbol, None)]
        return [
            {**self.instrument(self.venue.listing(paid.symbol).market), "type": FUNDING_FEE}
            | {"billId": paid.payment_id, "ccy": QUOTE, "balChg": paid.amount}
            | {"ts": str(to_ms(paid.time))}
            for paid in self.page(payments, request, lambda paid: paid.payment_id)
        ]

    def _require_swaps(self) -> None:
        if self.venue.account.mode == "spot":
            raise Rejected("account_mode")

    def _describe_position(self, symbol: str, size: Decimal) -> Json:
        market = self.venue.listing(symbol).market
        return {
            **self.instrument(market),
            **self._margin_terms(),
            "pos": size / self.contract_size(market),
            "avgPx": self.venue.ledger.entry_prices[symbol],
        }

    def _margin_terms(self) -> Json:
        return {"mgnMode": "cross", "posSide": "net", "lever": str(self.venue.leverage)}
