"""Bybit's USDT perpetuals, where they differ from spot."""

from decimal import Decimal

from adapters.clock import to_ms
from adapters.lots import round_up
from adapters.records import ZERO, Funding
from adapters.sandbox.dialects.base import Errors, Json, Routes, uuid
from adapters.sandbox.dialects.bybit.markets import NO_LIMIT
from adapters.sandbox.dialects.bybit.orders import BybitSpot, ids
from adapters.sandbox.dialects.bybit.protocol import DAY_MS, ERRORS
from adapters.sandbox.ledger import EIGHT_PLACES
from adapters.sandbox.listing import Listing
from adapters.sandbox.matching import QUOTE, Rejected
from adapters.sandbox.messages import Request

LINEAR_ERRORS: Errors = {
    **ERRORS,
    "unknown_symbol": (200, 10001, "params error: symbol invalid"),
    "halted": (200, 110074, "This contract is not live"),
    "hedge_mode": (200, 10001, "position idx not match position mode"),
    "duplicate": (200, 110072, "OrderLinkedID is duplicate"),
    "lot": (200, 10001, "Qty invalid"),
    "too_small": (200, 10001, "The number of contracts exceeds minimum limit allowed"),
    "too_large": (200, 10001, "The number of contracts exceeds maximum limit allowed"),
    "too_valuable": (200, 110090, "Order placement failed as your position may exceed the limit."),
    "tick": (200, 10001, "Price invalid"),
    "minimum": (200, 110094, "Order notional value below the lower limit"),
    "buy_too_high": (200, 110121, "Order price cannot be higher than the price limitation"),
    "sell_too_low": (200, 110120, "Order price cannot be smaller than the price limitation"),
    "reduce_only": (200, 110017, "current position is zero, cannot fix reduce-only order qty"),
    "funds": (200, 110007, "Available balance is insufficient"),
    "too_many_orders": (200, 110020, "Not allowed to have more than 500 active orders"),
    "not_open": (200, 110001, "Order does not exist"),
    "cancel_refused": (200, 10016, "Server error."),
}


class BybitLinear(BybitSpot):
    perpetual = True
    category = "linear"
    errors = LINEAR_ERRORS
    band = Decimal("0.01")
    states = borrowing_modes = ()
    orders_a_second = 10
    batch_size = 20

    def routes(self) -> Routes:
        return {
            **super().routes(),
            "POST /v5/order/pre-check": ("rehearse", self.pre_check),
            "GET /v5/position/list": ("account", self.positions),
            "GET /v5/account/transaction-log": ("funding", self.transaction_log),
        }

    def identify(self, request: Request) -> None:
        super().identify(request)
        if request.params.get("execType") == "Funding":
            request.kind = "funding"

    def new_id(self, kind: str, number: int) -> str:
        return uuid(kind, number)

    def instruments(self, request: Request) -> Json:
        return self.page(request, super().instruments(request)["list"], "symbol", 500, 1000)

    def terms_of_category(self, listing: Listing) -> Json:
        market = listing.market
        sizes = {
            "qtyStep": market.lot,
            "minOrderQty": market.min_quantity,
            "maxOrderQty": market.max_quantity or NO_LIMIT,
            "minNotionalValue": market.min_value,
        }
        return {
            "contractType": "LinearPerpetual",
            "settleCoin": market.quote,
            "launchTime": "1585526400000",
            "deliveryTime": str(to_ms(market.delists_at) if market.delists_at else 0),
            "fundingInterval": 480,
            "isPreListing": False,
            "leverageFilter": {"minLeverage": "1", "maxLeverage": "100", "leverageStep": "0.01"},
            "lotSizeFilter": sizes,
        }

    def describe_ticker(self, listing: Listing) -> Json:
        mid, rate = listing.mid(self.venue.now_ms), self.venue.funding_rate
        marks = {"markPrice": mid, "indexPrice": mid, "fundingRate": rate}
        return super().describe_ticker(listing) | marks

    def pre_check(self, request: Request) -> Json:
        """Not for isolated margin."""
        if not self.venue.account.pooled:
            raise Rejected("malformed")
        order = self.read_order(request)
        self.venue.check(order, overlooking=("would_cross",))
        return ids(order) | {"orderId": self.new_id("rehearsal", self.venue.now_ms)}

    def position_margin(self) -> Decimal:
        return sum(map(self._margin, self.venue.ledger.positions), ZERO)

    def _margin(self, symbol: str) -> Decimal:
        size, listing = self.venue.ledger.positions[symbol], self.venue.listing(symbol)
        value = abs(size) * listing.mid(self.venue.now_ms)
        return (value / self.venue.leverage).quantize(EIGHT_PLACES)

    def positions(self, request: Request) -> Json:
        """A symbol that is named has its rows even when it is flat: two in hedge mode."""
        named, sizes = "symbol" in request.params, self.venue.shown_positions()
        if not named and "settleCoin" not in request.params:
            raise Rejected("malformed")
        rows = [
            self._position(listing, index, size)
            for listing in self.listings(request)
            if request.params.get("settleCoin") in (listing.market.quote, None)
            for index, size in self._sides(sizes.get(listing.market.symbol, ZERO)).items()
            if named or size
        ]
        return self.page(request, rows, "symbol", 20, 200)

    def _sides(self, size: Decimal) -> dict[int, Decimal]:
        return {1: max(size, ZERO), 2: min(size, ZERO)} if self.venue.hedge_mode else {0: size}

    def _position(self, listing: Listing, index: int, size: Decimal) -> Json:
        venue, symbol = self.venue, listing.market.symbol
        mark, entry = listing.mid(venue.now_ms), venue.ledger.entry_prices.get(symbol, ZERO)
        return {
            "symbol": self.market_id(listing.market),
            "positionIdx": index,
            "side": ("Buy" if size > 0 else "Sell") if size else "",
            "size": abs(size),
            "avgPrice": entry,
            "markPrice": mark,
            "positionValue": abs(size) * mark,
            "unrealisedPnl": (size * (mark - entry)).quantize(EIGHT_PLACES),
            "leverage": "" if venue.account.mode == "portfolio" else str(venue.leverage),
            "positionIM": self._margin(symbol) if size else "",
            "liqPrice": "",
            "tradeMode": 0,
            "positionStatus": "Normal",
            "isReduceOnly": False,
            "updatedTime": str(venue.now_ms),
        }

    def execution_rows(self, request: Request) -> list[Json]:
        """Funding is among the fills, as a fee: what was received is negative."""
        fills = super().execution_rows(request)
        if request.client_id or "orderId" in request.params:
            return fills
        funding = map(self._funding_execution, self._payments(request))
        return sorted([*fills, *funding], key=lambda row: int(row["execTime"]))

    def _funding_execution(self, paid: Funding) -> Json:
        listing, rate = self.venue.listing(paid.symbol), self.venue.funding_rate
        price, value = listing.mid(to_ms(paid.time)), -paid.amount / rate
        return {
            **self._funding_terms(paid),
            "side": "Buy" if value > 0 else "Sell",
            "execId": paid.payment_id,
            "execType": "Funding",
            "execPrice": price,
            "execQty": round_up((abs(value) / price).quantize(EIGHT_PLACES), listing.market.lot),
            "execValue": abs(value),
            "execFee": -paid.amount,
            "execTime": str(to_ms(paid.time)),
        }

    def transaction_log(self, request: Request) -> Json:
        """Of its types only funding is kept. Here what was received is positive."""
        span, settled = self.span(request, DAY_MS), request.params.get("type", "SETTLEMENT")
        rows = [
            self._settlement(paid)
            for paid in self.venue.ledger.funding[::-1]
            if to_ms(paid.time) in span and settled == "SETTLEMENT" and self.ours(request)
            if request.params.get("baseCoin") in (paid.symbol.partition("/")[0], None)
        ]
        return self.page(request, rows, "id", 20, 50)

    def _settlement(self, paid: Funding) -> Json:
        return {
            **self._funding_terms(paid),
            "id": paid.payment_id,
            "category": self.category,
            "type": "SETTLEMENT",
            "currency": QUOTE,
            "funding": paid.amount,
            "change": paid.amount,
            "fee": "0",
            "cashFlow": "0",
            "transactionTime": str(to_ms(paid.time)),
        }

    def _funding_terms(self, paid: Funding) -> Json:
        return {
            "symbol": self.name_of(paid.symbol),
            "orderId": f"{to_ms(paid.time) // 1000}-8-{paid.payment_id[:8]}",
            "orderLinkId": "",
            "feeRate": self.venue.funding_rate,
        }

    def _payments(self, request: Request) -> list[Funding]:
        symbols = {listing.market.symbol for listing in self.listings(request)}
        return [paid for paid in self.venue.ledger.funding if paid.symbol in symbols]
