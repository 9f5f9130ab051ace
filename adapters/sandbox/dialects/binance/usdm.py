"""Binance's USD-M futures REST API."""

from collections.abc import Callable
from decimal import Decimal

from adapters.clock import to_ms
from adapters.records import ZERO, Balance
from adapters.sandbox.dialects.base import Json, Routes
from adapters.sandbox.dialects.binance import errors
from adapters.sandbox.dialects.binance.markets import (
    MOST_OPEN_ORDERS,
    by_size,
    json_list,
    size_filters,
)
from adapters.sandbox.dialects.binance.orders import BinanceOrders
from adapters.sandbox.ledger import EIGHT_PLACES, Order, Trade
from adapters.sandbox.listing import Listing
from adapters.sandbox.matching import QUOTE, Rejected
from adapters.sandbox.messages import Request
from adapters.sandbox.rate_limits import Window

NEVER_MS = 4_133_404_800_000  # a perpetual's `deliveryDate`, until a delisting is announced
MOST_PLACED, MOST_CANCELLED = 5, 10
WEIGHTS = {
    **dict.fromkeys(("account", "positionRisk", "symbolConfig", "accountConfig"), 5),
    **dict.fromkeys(("allOrders", "userTrades"), 5),
    **dict.fromkeys(("dual", "multiAssetsMargin", "income"), 30),
    "commissionRate": 20,
}
#: With a symbol, and without.
MARKET_WEIGHTS = {"bookTicker": (2, 5), "openOrders": (1, 40), "premiumIndex": (1, 10)}
ID_LISTS = {"orderidlist": "orderId", "origclientorderidlist": "origClientOrderId"}


class BinanceUsdm(BinanceOrders):
    perpetual = True
    prefix = "/fapi/v1"
    errors = errors.USDM
    min_value = Decimal(5)
    band = Decimal("0.05")
    modes = ("single-asset", "multi-assets")
    pooled_modes = ("multi-assets",)
    places = ("funding",)
    post_only_style = "LIMIT", "GTX"
    longest_span_ms = 7 * 86_400_000
    weight_limit = Window("REQUEST_WEIGHT", 2400, 60, "clock", bans=True)
    order_limits = (
        Window("ORDERS", 300, 10, "clock", "order_rate"),
        Window("ORDERS", 1200, 60, "clock", "order_rate"),
    )

    def routes(self) -> Routes:
        return {
            **super().routes(),
            "GET /fapi/v1/premiumIndex": ("bands", self.premium_index),
            "GET /fapi/v3/account": ("account", self.account),
            "GET /fapi/v3/positionRisk": ("account", self.position_risk),
            "GET /fapi/v1/positionSide/dual": ("account", self.position_mode),
            "GET /fapi/v1/multiAssetsMargin": ("account", self.assets_mode),
            "GET /fapi/v1/accountConfig": ("account", self.account_config),
            "GET /fapi/v1/symbolConfig": ("account", self.symbol_config),
            "GET /fapi/v1/leverageBracket": ("account", self.leverage_brackets),
            "GET /fapi/v1/commissionRate": ("review", self.commission_rate),
            "POST /fapi/v1/batchOrders": ("place", self.place_batch),
            "DELETE /fapi/v1/batchOrders": ("cancel", self.cancel_batch),
            "GET /fapi/v1/userTrades": ("fills", self.my_trades),
            "GET /fapi/v1/income": ("funding", self.income),
        }

    def weight(self, endpoint: str, request: Request) -> int:
        if request.kind == "place":
            return 5 if endpoint == "batchOrders" else 0
        if endpoint == "depth":
            return by_size(request, 500, {50: 2, 100: 5, 500: 10, 1000: 20})
        if endpoint == "klines":
            return by_size(request, 500, {99: 1, 499: 2, 1000: 5, 1500: 10})
        if endpoint in MARKET_WEIGHTS:
            return MARKET_WEIGHTS[endpoint]["symbol" not in request.params]
        return WEIGHTS.get(endpoint, 1)

    def exchange_info(self, request: Request) -> Json:
        """It takes no parameters."""
        return super().exchange_info(Request("GET", request.path, "", "", {}))

    def describe_market(self, listing: Listing) -> Json:
        market = listing.market
        band = {"multiplierUp": 1 + listing.band, "multiplierDown": 1 - listing.band}
        return {
            **dict.fromkeys(("symbol", "pair"), self.market_id(market)),
            "contractType": "PERPETUAL",
            "deliveryDate": to_ms(market.delists_at) if market.delists_at else NEVER_MS,
            "status": "TRADING" if market.active else "SETTLING",
            "baseAsset": market.base,
            **dict.fromkeys(("quoteAsset", "marginAsset"), market.quote),
            "underlyingType": "COIN",
            "orderTypes": ["LIMIT"],
            "timeInForce": ["GTC", "IOC", "GTX"],
            "filters": [
                *size_filters(market),
                {"filterType": "MAX_NUM_ORDERS", "limit": MOST_OPEN_ORDERS},
                {"filterType": "MIN_NOTIONAL", "notional": market.min_value},
                {"filterType": "PERCENT_PRICE", **band, "multiplierDecimal": "4"},
            ],
        }

    def describe_touch(self, listing: Listing) -> Json:
        return super().describe_touch(listing) | {"time": self.venue.now_ms - listing.quote_age_ms}

    def depth(self, request: Request) -> Json:
        return super().depth(request) | dict.fromkeys("ET", self.venue.now_ms)

    def premium_index(self, request: Request) -> Json | list[Json]:
        now = self.venue.now_ms
        common = {"lastFundingRate": self.venue.funding_rate, "time": now}
        marks = [
            {"symbol": self.market_id(each.market), **common}
            | dict.fromkeys(("markPrice", "indexPrice"), each.mid(now))
            for each in self.asked_for(request)
        ]
        return marks[0] if "symbol" in request.params else marks

    def read_batch(self, request: Request) -> list[Json]:
        params = request.params
        for name, text in params.items():
            if field := ID_LISTS.get(name.lower()):
                return [{"symbol": params["symbol"], field: str(each)} for each in json_list(text)]
        return json_list(params.get("batchOrders", "[]"))

    def place_batch(self, request: Request) -> list[Json]:
        return self._batch(request, self.new_order, MOST_PLACED)

    def cancel_batch(self, request: Request) -> list[Json]:
        return self._batch(request, self.cancel_order, MOST_CANCELLED)

    def acknowledge(self, order: Order, request: Request) -> Json:
        reply = self.describe_order(order) | {"updateTime": self.venue.now_ms}
        if request.params.get("newOrderRespType") == "RESULT":
            return reply
        return (
            reply | dict.fromkeys(("executedQty", "cumQuote", "avgPrice"), ZERO) | {"status": "NEW"}
        )

    def describe_order(self, order: Order) -> Json:
        values = {"cumQuote": order.value, "avgPrice": order.average_price}
        terms = {"positionSide": "BOTH", "reduceOnly": order.reduce_only}
        return super().describe_order(order) | values | terms

    def describe_trade(self, trade: Trade) -> Json:
        roles = {"side": trade.side.upper(), "buyer": trade.side == "buy", "maker": trade.maker}
        return super().describe_trade(trade) | roles | {"positionSide": "BOTH"}

    def account(self, request: Request) -> Json:
        """The totals are of USDT, or in multi-assets mode of everything, in dollars."""
        held, pooled = self.venue.shown_balances(), self.venue.account.pooled
        margin = self.venue.shown_pool() if pooled else held.get(QUOTE, Balance(ZERO, ZERO))
        return {
            "totalMarginBalance": margin.total,
            "totalInitialMargin": margin.total - margin.free,
            "availableBalance": margin.free,
            "assets": [self._describe_asset(name, each, margin) for name, each in held.items()],
            "positions": self.position_risk(request),
        }

    def position_risk(self, request: Request) -> list[Json]:
        return [
            self._describe_position(symbol, size)
            for symbol, size in self.venue.shown_positions().items()
            if request.symbol in (symbol, None)
        ]

    def position_mode(self, request: Request) -> Json:
        return {"dualSidePosition": self.venue.hedge_mode}

    def assets_mode(self, request: Request) -> Json:
        return {"multiAssetsMargin": self.venue.account.pooled}

    def account_config(self, request: Request) -> Json:
        """`canTrade` and `canWithdraw` are the account's, and say nothing of the key."""
        allowed = dict.fromkeys(("canTrade", "canDeposit", "canWithdraw"), True)
        return {"feeTier": 0, **allowed, **self.position_mode(request), **self.assets_mode(request)}

    def symbol_config(self, request: Request) -> list[Json]:
        return self._by_market(request, {"marginType": "CROSSED", "leverage": self.venue.leverage})

    def leverage_brackets(self, request: Request) -> list[Json]:
        bracket = {"initialLeverage": 125, "notionalFloor": 0, "maintMarginRatio": 0.004}
        return self._by_market(request, {"brackets": [bracket]})

    def commission_rate(self, request: Request) -> Json:
        market = self.market(request)
        rates = {"makerCommissionRate": market.maker_fee, "takerCommissionRate": market.taker_fee}
        return {"symbol": self.market_id(market), **rates}

    def income(self, request: Request) -> list[Json]:
        params = request.params
        since, until = int(params.get("startTime", 0)), int(params.get("endTime", 2**63))
        return [
            {"symbol": self.name_of(paid.symbol), "incomeType": "FUNDING_FEE", "asset": QUOTE}
            | {"income": paid.amount, "time": to_ms(paid.time), "tranId": paid.payment_id}
            for paid in self.venue.ledger.funding
            if request.symbol in (paid.symbol, None) and since <= to_ms(paid.time) <= until
        ][: int(params.get("limit", 100))]

    def _batch(self, request: Request, action: Callable[[Request], Json], most: int) -> list[Json]:
        if not 0 < len(request.parts) <= most:
            raise Rejected("batch_size")
        return [
            self.refusal(outcome.reason).body if isinstance(outcome, Rejected) else outcome
            for _, outcome in self.for_each(request, action)
        ]

    def _describe_asset(self, asset: str, balance: Balance, margin: Balance) -> Json:
        """In multi-assets mode each asset shows the whole pool as available, in its own units."""
        worth = self.venue.worth(asset)
        pooled = self.venue.account.pooled and worth
        return {
            "asset": asset,
            "walletBalance": self.venue.ledger.balances[asset] if balance.total else ZERO,
            "marginBalance": balance.total,
            "availableBalance": (margin.free / worth).quantize(EIGHT_PLACES)
            if pooled
            else balance.free,
            "initialMargin": balance.total - balance.free,
            "updateTime": self.venue.now_ms,
        }

    def _describe_position(self, symbol: str, size: Decimal) -> Json:
        listing, entry = self.venue.listing(symbol), self.venue.ledger.entry_prices[symbol]
        mark = listing.mid(self.venue.now_ms)
        return {
            "symbol": self.market_id(listing.market),
            "positionSide": "BOTH",
            "positionAmt": size,
            "entryPrice": entry,
            "markPrice": mark,
            "unRealizedProfit": size * (mark - entry),
            "liquidationPrice": "0",
            "isolatedMargin": "0",
            "notional": size * mark,
            "marginAsset": QUOTE,
            "initialMargin": abs(size) * mark / self.venue.leverage,
            "updateTime": self.venue.now_ms,
        }

    def _by_market(self, request: Request, fields: Json) -> list[Json]:
        listings = self.asked_for(request)
        return [{"symbol": self.market_id(each.market), **fields} for each in listings]
