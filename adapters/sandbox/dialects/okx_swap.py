"""OKX's perpetual swaps, where they differ from spot. Sizes are in contracts."""

from decimal import Decimal

from adapters.clock import to_ms
from adapters.records import Market
from adapters.sandbox.dialects.base import Json, Routes
from adapters.sandbox.dialects.okx import OkxSpot, page
from adapters.sandbox.matching import QUOTE
from adapters.sandbox.messages import Request


class OkxSwap(OkxSpot):
    perpetual = True
    instrument_type = "SWAP"

    def routes(self) -> Routes:
        return {
            **super().routes(),
            "GET /api/v5/account/config": ("account", self.config),
            "GET /api/v5/account/positions": ("account", self.positions),
            "GET /api/v5/account/leverage-info": ("account", self.leverage),
            "GET /api/v5/account/bills-archive": ("funding", self.bills),
        }

    def market_id(self, market: Market) -> str:
        return f"{super().market_id(market)}-SWAP"

    def contract_size(self, market: Market) -> Decimal:
        return market.lot * 1000

    def describe_market(self, market: Market) -> Json:
        contract = {"ctType": "linear", "ctVal": self.contract_size(market), "settleCcy": QUOTE}
        names = {"baseCcy": "", "quoteCcy": "", "uly": super().market_id(market)}
        return super().describe_market(market) | contract | names

    def config(self, request: Request) -> list[Json]:
        mode = "long_short_mode" if self.venue.hedge_mode else "net_mode"
        return [{"uid": "1", "acctLv": "2", "posMode": mode}]

    def positions(self, request: Request) -> list[Json]:
        positions = self.venue.shown_positions()
        return [self.describe_position(symbol, size) for symbol, size in positions.items() if size]

    def describe_position(self, symbol: str, size: Decimal) -> Json:
        market = self.venue.listing(symbol).market
        return {
            **self.instrument(market),
            **self._margin_terms(),
            "pos": size / self.contract_size(market),
            "avgPx": self.venue.ledger.entry_prices[symbol],
        }

    def leverage(self, request: Request) -> list[Json]:
        return [{**self.instrument(self.market(request)), **self._margin_terms()}]

    def bills(self, request: Request) -> list[Json]:
        common = {**self.instrument(self.market(request)), "type": "8", "ccy": QUOTE}
        bills = [
            {**common, "billId": paid.payment_id, "balChg": paid.amount, "ts": to_ms(paid.time)}
            for paid in self.venue.ledger.funding
            if paid.symbol == request.symbol
        ]
        return page(bills, request)

    def _margin_terms(self) -> Json:
        return {"mgnMode": "cross", "posSide": "net", "lever": str(self.venue.leverage)}
