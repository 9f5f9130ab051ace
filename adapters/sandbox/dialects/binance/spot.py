"""Binance's spot REST API, with what a trader needs of the wallet's."""

from decimal import Decimal

from adapters.clock import to_ms
from adapters.records import ZERO, Balance, Market
from adapters.sandbox.dialects.base import Json, Routes
from adapters.sandbox.dialects.binance import errors
from adapters.sandbox.dialects.binance.markets import (
    MOST_OPEN_ORDERS,
    by_size,
    json_list,
    size_filters,
)
from adapters.sandbox.dialects.binance.orders import BinanceOrders, fill_terms
from adapters.sandbox.ledger import Order, Trade
from adapters.sandbox.listing import Listing
from adapters.sandbox.matching import MatchingEngine, Rejected
from adapters.sandbox.messages import Request
from adapters.sandbox.rate_limits import Window

WEIGHTS = {
    **dict.fromkeys(("exchangeInfo", "account", "commission", "allOrders"), 20),
    **dict.fromkeys(("klines", "avgPrice", "referencePrice"), 2),
}
#: How far a price may lie on its own side of the average, as multiples of it.
LOWEST_BID, HIGHEST_ASK = Decimal("0.5"), Decimal(2)
FEATURES = (
    *("icebergAllowed", "ocoAllowed", "otoAllowed", "opoAllowed", "quoteOrderQtyMarketAllowed"),
    *("allowTrailingStop", "cancelReplaceAllowed", "amendAllowed", "pegInstructionsAllowed"),
    "isMarginTradingAllowed",
)
PRECISIONS = (
    *("baseAssetPrecision", "quotePrecision", "quoteAssetPrecision"),
    *("baseCommissionPrecision", "quoteCommissionPrecision"),
)
EVERY_MARKET = {
    **dict.fromkeys(FEATURES, False),
    **dict.fromkeys(PRECISIONS, 8),
    "orderTypes": ["LIMIT", "LIMIT_MAKER"],
    "isSpotTradingAllowed": True,
    "permissions": [],
    "defaultSelfTradePreventionMode": "EXPIRE_MAKER",
    "allowedSelfTradePreventionModes": ["EXPIRE_TAKER", "EXPIRE_MAKER", "EXPIRE_BOTH"],
}
#: The real listing names some 200 for each market, and they are most of its bulk.
PERMISSION_SETS = [["SPOT", *(f"TRD_GRP_{number:03d}" for number in range(4, 204))]]


class BinanceSpot(BinanceOrders):
    prefix = "/api/v3"
    errors = errors.SPOT
    min_value = Decimal(5)
    band = Decimal("0.5")
    states = ("cancel_only",)
    post_only_style = "LIMIT_MAKER", None
    longest_span_ms = 86_400_000
    weight_limit = Window("REQUEST_WEIGHT", 6000, 60, "clock", bans=True)
    order_limits = (
        Window("ORDERS", 100, 10, "clock", "order_rate", bans=True),
        Window("ORDERS", 200_000, 86_400, "clock", "order_rate", bans=True),
    )

    def __init__(self, venue: MatchingEngine) -> None:
        super().__init__(venue)
        self._cancel_ids: dict[Order, str] = {}

    def routes(self) -> Routes:
        return {
            **super().routes(),
            "GET /api/v3/avgPrice": ("bands", self.average_price),
            "GET /api/v3/referencePrice": ("bands", self.reference_price),
            "GET /api/v3/account": ("account", self.account),
            "GET /api/v3/account/commission": ("review", self.commission),
            "GET /api/v3/myTrades": ("fills", self.my_trades),
            "GET /sapi/v1/asset/tradeFee": ("review", self.trade_fees),
            "GET /sapi/v1/spot/delist-schedule": ("review", self.delist_schedule),
            "GET /sapi/v1/simple-earn/flexible/position": ("review", self.flexible_earn),
            "GET /sapi/v1/simple-earn/locked/position": ("review", lambda _: _rows([])),
        }

    def weight(self, endpoint: str, request: Request) -> int:
        params = request.params
        match endpoint:
            case "depth":
                return by_size(request, 100, {100: 5, 500: 25, 1000: 50, 5000: 250})
            case "bookTicker":
                return 2 if "symbol" in params else 4
            case "openOrders":
                return 6 if "symbol" in params else 80
            case "myTrades":
                return 5 if "orderId" in params else 20
            case "order" if request.method == "GET":
                return 4
        return WEIGHTS.get(endpoint, 1)

    def asked_for(self, request: Request) -> list[Listing]:
        """One unknown symbol fails the whole request."""
        if "symbols" not in request.params:
            return super().asked_for(request)
        if "symbol" in request.params:
            raise Rejected("combination")
        return [self.listing(name) for name in json_list(request.params["symbols"])]

    def exchange_info(self, request: Request) -> Json:
        info = super().exchange_info(request)
        shown = request.params.get("showPermissionSets", "true").lower() == "true"
        for market in info["symbols"]:
            market["permissionSets"] = PERMISSION_SETS if shown else []
        return info

    def describe_market(self, listing: Listing) -> Json:
        market = listing.market
        status = "CANCEL_ONLY" if listing.state == "cancel_only" else "TRADING"
        return {
            "symbol": self.market_id(market),
            "status": status if market.active else "BREAK",
            "baseAsset": market.base,
            "quoteAsset": market.quote,
            "filters": [*size_filters(market), *_value_filters(listing)],
            **EVERY_MARKET,
        }

    def average_price(self, request: Request) -> Json:
        listing, now = self.listing(request.params["symbol"]), self.venue.now_ms
        return {"mins": 0, "price": listing.mid(now), "closeTime": now}

    def reference_price(self, request: Request) -> Json:
        name, now = request.params["symbol"], self.venue.now_ms
        return {"symbol": name, "referencePrice": self.listing(name).mid(now), "timestamp": now}

    def delist_schedule(self, request: Request) -> list[Json]:
        return [
            {"delistTime": to_ms(due), "symbols": [self.market_id(listing.market)]}
            for listing in self.venue.leaving
            if listing.listed and (due := listing.market.delists_at)
        ]

    def account(self, request: Request) -> Json:
        """`canTrade` and `canWithdraw` are the account's, and say nothing of the key."""
        earning = {f"LD{asset}": Balance(n, n) for asset, n in self.held_in("earn").items()}
        zeros_too = request.params.get("omitZeroBalances", "").lower() != "true"
        return {
            **dict.fromkeys(("canTrade", "canWithdraw", "canDeposit"), True),
            "commissionRates": _rates(next(iter(self.venue.listings.values())).market),
            "updateTime": self.venue.now_ms,
            "accountType": "SPOT",
            "balances": [
                {"asset": asset, "free": each.free, "locked": each.total - each.free}
                for asset, each in (self.venue.shown_balances() | earning).items()
                if each.total or zeros_too
            ],
            "permissions": ["SPOT"],
            "uid": self.account_id,
        }

    def commission(self, request: Request) -> Json:
        """Paying in BNB earns no discount here."""
        rates = _rates(self.market(request))
        enabled = {"enabledForAccount": self.venue.fees_in == "BNB", "enabledForSymbol": False}
        return {
            "symbol": request.params["symbol"],
            "standardCommission": rates,
            **dict.fromkeys(("specialCommission", "taxCommission"), dict.fromkeys(rates, ZERO)),
            "discount": {**enabled, "discountAsset": "BNB", "discount": "0.75"},
        }

    def trade_fees(self, request: Request) -> list[Json]:
        return [
            {
                "symbol": self.market_id(listing.market),
                "makerCommission": listing.market.maker_fee,
                "takerCommission": listing.market.taker_fee,
            }
            for listing in self.asked_for(request)
        ]

    def flexible_earn(self, request: Request) -> Json:
        held = self.held_in("earn", request.params.get("asset"))
        rows = [
            {"asset": asset, "totalAmount": amount, "productId": f"{asset}001", "canRedeem": True}
            for asset, amount in held.items()
        ]
        size, page = int(request.params.get("size", 10)), int(request.params.get("current", 1))
        return _rows(rows, slice(size * (page - 1), size * page))

    def read_order(self, request: Request) -> Order:
        order = super().read_order(request)
        multiple = order.price / self.venue.listing(order.symbol).mid(self.venue.now_ms)
        if multiple < LOWEST_BID if order.side == "buy" else multiple > HIGHEST_ASK:
            raise Rejected("too_far_behind")
        return order

    def acknowledge(self, order: Order, request: Request) -> Json:
        reply = self.describe_order(order) | {"transactTime": self.venue.now_ms}
        match request.params.get("newOrderRespType", "ACK" if order.post_only else "FULL"):
            case "ACK":
                named = "symbol", "orderId", "orderListId", "clientOrderId", "transactTime"
                return {name: reply[name] for name in named}
            case "RESULT":
                return reply
        trades = self.order_entry.fills_in_reply(order)
        return reply | {"fills": [{"tradeId": int(t.trade_id), **fill_terms(t)} for t in trades]}

    def cancel_order(self, request: Request) -> Json:
        """The reply bears the cancel's client id, which may or may not stay on the order."""
        order = self.order_entry.cancel(self.order_named(request), request.fault)
        new_id = request.params.get("newClientOrderId", f"cancel-{order.order_id}")
        if self.venue.account.forgets_cancelled_ids:
            self._cancel_ids[order] = new_id
        ids = {"origClientOrderId": order.client_id, "clientOrderId": new_id}
        return self.describe_order(order) | ids | {"transactTime": self.venue.now_ms}

    def order_named(self, request: Request) -> Order | None:
        order, wanted = super().order_named(request), request.params.get("origClientOrderId")
        if order is None and "orderId" not in request.params:
            renamed = (each for each, name in self._cancel_ids.items() if name == wanted)
            return next((each for each in renamed if each.symbol == request.symbol), None)
        return order if order and wanted in (None, self._client_id(order)) else None

    def describe_order(self, order: Order) -> Json:
        own = {"clientOrderId": self._client_id(order), "cummulativeQuoteQty": order.value}
        return super().describe_order(order) | own | {"orderListId": -1}

    def describe_trade(self, trade: Trade) -> Json:
        roles = {"isBuyer": trade.side == "buy", "isMaker": trade.maker}
        return super().describe_trade(trade) | roles

    def _client_id(self, order: Order) -> str:
        return self._cancel_ids.get(order, order.client_id)


def _value_filters(listing: Listing) -> list[Json]:
    market, band = listing.market, listing.band
    values = {"minNotional": market.min_value, "maxNotional": market.max_value or "9000000"}
    bids = {"bidMultiplierUp": 1 + band, "bidMultiplierDown": LOWEST_BID}
    asks = {"askMultiplierUp": HIGHEST_ASK, "askMultiplierDown": 1 - band}
    return [
        {"filterType": "PERCENT_PRICE_BY_SIDE", **bids, **asks, "avgPriceMins": 0},
        {"filterType": "NOTIONAL", **values, "avgPriceMins": 0},
        {"filterType": "MAX_NUM_ORDERS", "maxNumOrders": MOST_OPEN_ORDERS},
    ]


def _rates(market: Market) -> Json:
    return {"maker": market.maker_fee, "taker": market.taker_fee, "buyer": ZERO, "seller": ZERO}


def _rows(rows: list[Json], page: slice = slice(None)) -> Json:
    return {"rows": rows[page], "total": len(rows)}
