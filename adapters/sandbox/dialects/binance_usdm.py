"""Binance's USD-M futures REST API, where it differs from spot."""

from decimal import Decimal

from adapters.clock import to_ms
from adapters.records import Market
from adapters.sandbox.dialects.base import Json, Routes
from adapters.sandbox.dialects.binance import ERRORS, BinanceSpot
from adapters.sandbox.ledger import Order, Trade
from adapters.sandbox.matching import QUOTE
from adapters.sandbox.messages import Request


class BinanceUsdm(BinanceSpot):
    perpetual = True
    prefix = "/fapi/v1"
    errors = ERRORS | {
        "halted": (400, -4140, "Invalid symbol status for opening position."),
        "duplicate": (400, -4116, "ClientOrderId is duplicated."),
        "lot": (400, -1111, "Precision is over the maximum defined for this asset."),
        "too_large": (400, -4005, "Quantity greater than max quantity."),
        "tick": (400, -4014, "Price not increased by tick size."),
        "minimum": (400, -4164, "Order's notional is too small (unless you choose reduce only)."),
        "reduce_only": (400, -2022, "ReduceOnly Order is rejected."),
        "funds": (400, -2019, "Margin is insufficient."),
        "would_cross": (400, -5022, "The Post Only order could not be executed as maker."),
    }

    def account_routes(self) -> Routes:
        return {
            "GET /fapi/v3/account": ("account", self.account),
            "GET /fapi/v3/positionRisk": ("account", self.position_risk),
            "GET /fapi/v1/positionSide/dual": ("account", self.position_mode),
            "GET /fapi/v1/symbolConfig": ("account", self.symbol_config),
            "GET /fapi/v1/leverageBracket": ("account", self.leverage_brackets),
            "GET /fapi/v1/userTrades": ("fills", self.my_trades),
            "GET /fapi/v1/income": ("funding", self.income),
        }

    def describe_market(self, market: Market) -> Json:
        contract = {"contractType": "PERPETUAL", "marginAsset": market.quote}
        return super().describe_market(market) | contract | {"orderTypes": ["LIMIT"]}

    def notional_filter(self, market: Market) -> Json:
        return {"filterType": "MIN_NOTIONAL", "notional": market.min_value}

    def describe_touch(self, name: str) -> Json:
        time = self.venue.now_ms - self.listing(name).quote_age_ms
        return super().describe_touch(name) | {"time": time}

    def acknowledge(self, order: Order) -> Json:
        return {**self.describe_order(order), "updateTime": self.venue.now_ms}

    def order_extras(self, order: Order, value: Decimal) -> Json:
        extras = {"cumQuote": value, "positionSide": "BOTH", "reduceOnly": order.reduce_only}
        return extras | ({"timeInForce": "GTX"} if order.post_only else {})

    def trade_extras(self, trade: Trade) -> Json:
        return {"side": trade.side.upper(), "maker": trade.maker, "positionSide": "BOTH"}

    def account(self, request: Request) -> Json:
        return {"assets": [self.describe_asset(asset) for asset in self.venue.ledger.balances]}

    def describe_asset(self, asset: str) -> Json:
        balance = self.venue.shown_balances()[asset]
        return {
            "asset": asset,
            "walletBalance": self.venue.ledger.balances[asset],
            "marginBalance": balance.total,
            "availableBalance": balance.free,
            "initialMargin": balance.total - balance.free,
            "updateTime": self.venue.now_ms,
        }

    def position_risk(self, request: Request) -> list[Json]:
        positions = self.venue.shown_positions()
        return [self.describe_position(symbol, size) for symbol, size in positions.items() if size]

    def describe_position(self, symbol: str, size: Decimal) -> Json:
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

    def position_mode(self, request: Request) -> Json:
        return {"dualSidePosition": self.venue.hedge_mode}

    def symbol_config(self, request: Request) -> list[Json]:
        return self._for_each_market({"marginType": "CROSSED", "leverage": self.venue.leverage})

    def leverage_brackets(self, request: Request) -> list[Json]:
        bracket = {"initialLeverage": 125, "notionalFloor": 0, "maintMarginRatio": 0.004}
        return self._for_each_market({"brackets": [bracket]})

    def income(self, request: Request) -> list[Json]:
        params = request.params
        since, until = int(params.get("startTime", 0)), int(params.get("endTime", 2**63))
        common = {"symbol": params["symbol"], "incomeType": "FUNDING_FEE", "asset": QUOTE}
        return [
            {**common, "income": paid.amount, "time": to_ms(paid.time), "tranId": paid.payment_id}
            for paid in self.venue.ledger.funding
            if paid.symbol == request.symbol and since <= to_ms(paid.time) <= until
        ][: int(params.get("limit", 100))]

    def _for_each_market(self, fields: Json) -> list[Json]:
        return [{"symbol": self.market_id(each.market), **fields} for each in self.listed()]
