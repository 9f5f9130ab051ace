"""Coinbase Advanced Trade. There is no look-up by client id, so recent orders are scanned."""

import base64
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any, ClassVar

from adapters.ccxt import review
from adapters.ccxt.pacing import Allowance
from adapters.ccxt.parsing import Fees, Json
from adapters.ccxt.quirks import coinbase_errors
from adapters.ccxt.quirks.generic import Quirks, Recent, earliest_ms
from adapters.ccxt.quirks.paging import expect, paged
from adapters.ccxt.quirks.trial_orders import send_trial_orders
from adapters.errors import SetupError
from adapters.records import AccountCheck, OrderRequest

PAGE = 100
ADJUSTMENTS = ("REVERSAL", "CORRECTION", "SYNTHETIC")
#: With any of these, an order that should trade at once is not taken.
CLOSED_BY = ("trading_disabled", "is_disabled", "cancel_only", "post_only", "auction_mode")
#: In a PKCS #8 key, the name of Ed25519 and the length of the seed that follows.
BEFORE_ED25519_SEED, SEED_BYTES = bytes.fromhex("06032b657004220420"), 32


class Coinbase(Quirks):
    # The default, older endpoint shows what is on hold as free.
    options: ClassVar[Json] = {"fetchBalance": "v3PrivateGetBrokerageAccounts"}
    # Of 30 private requests a second. A public one, of 10, costs three.
    requests = orders = Allowance(30, per_s=1.25)
    receive_window_s = 120  # the life of its token
    verdicts, mends = coinbase_errors.VERDICTS, coinbase_errors.MENDS
    client_id_param = "client_order_id"  # ccxt would replace `clientOrderId` with a random one
    candles_per_page = 299  # its span includes both ends

    def __init__(self, client: Any) -> None:
        super().__init__(client)
        self._exchange_ids = Recent[str]()

    def signing_secret(self, secret: str) -> str:
        """ccxt takes an Ed25519 key only in base64, and any PEM for an ECDSA one."""
        with suppress(ValueError, IndexError):
            der = base64.b64decode(secret.split("-----")[2])
            if seed := der.partition(BEFORE_ED25519_SEED)[2][:SEED_BYTES]:
                return base64.b64encode(seed).decode()
        return secret

    def shortest_tick_s(self, assets: int, maker: bool) -> float:
        """A maker may cancel one order, rest another and cross with a third. Candles cost 3."""
        look_ups = 2 + 2 * maker
        return self.seconds_for(requests=4 + maker + assets * (4 + 2 * maker) + 3 * look_ups)

    def fetch_time_ms(self) -> int:
        return int(self.client.v3PublicGetBrokerageTime()["epochMillis"])

    def fetch_markets(self) -> Iterable[Json]:
        """ccxt's own would add the futures, and could not do without the fee tier."""
        for product in self.client.v3PublicGetBrokerageMarketProducts()["products"]:
            if market := self.client.parse_spot_market(product, {}):
                is_online = product.get("status") in ("online", "", None)
                yield market | {"active": is_online and not any(map(product.get, CLOSED_BY))}

    def fetch_fees(self, markets: list[Json]) -> Mapping[str, Fees]:
        """Pairs of stablecoins have their own rates, whatever the tier."""
        tier = self.client.v3PrivateGetBrokerageTransactionSummary()["fee_tier"]
        fees = Fees.of(tier["taker_fee_rate"], tier["maker_fee_rate"])
        stable = self.client.options["stablePairs"]
        return {market["symbol"]: fees for market in markets if market["id"] not in stable}

    def has_bulk_quotes(self) -> bool:
        return bool(self.client.apiKey)  # the endpoint is private

    def fetch_quotes(self, symbols: list[str]) -> Mapping[str, Json]:
        ids = [self.client.markets[symbol]["id"] for symbol in symbols]
        books = self.client.v3PrivateGetBrokerageBestBidAsk({"product_ids": ids})["pricebooks"]
        by_id = {book["product_id"]: book for book in books}
        return {
            symbol: self.client.parse_ticker(book)
            for symbol in symbols
            if (book := next(filter(None, map(by_id.get, self._product_ids(symbol))), None))
        }

    def create(self, order: OrderRequest, amount: Decimal) -> Any:
        placed = super().create(order, amount)
        self._exchange_ids[order.client_id] = placed["id"]
        return placed

    def send_test(self, order: OrderRequest, as_a_test: Json) -> None:
        """A preview answers 200, and lists what is wrong."""
        import ccxt

        super().send_test(order, as_a_test)
        if errors := self.last_reply["errs"]:
            raise ccxt.ExchangeError(", ".join(errors))

    def find(self, order: OrderRequest) -> Json | None:
        return self.find_many([order])[order.client_id]

    def find_many(self, orders: Sequence[OrderRequest]) -> Mapping[str, Json | None]:
        """The newest first, as far back as it takes."""
        missing = {order.client_id: order for order in orders}
        found: dict[str, Json | None] = dict.fromkeys(missing)
        products = sorted({each for order in orders for each in self._product_ids(order.symbol)})
        since = self.client.iso8601(min(map(earliest_ms, orders)))

        def fetch(place: Json) -> tuple[list[Json], Json | None]:
            reply = self._list_orders({"product_ids": products, "start_date": since, **place})
            for row in reply["orders"]:
                if order := missing.pop(row.get("client_order_id"), None):
                    found[order.client_id] = self._read_order(order, row)
            return [], {"cursor": reply["cursor"]} if missing and reply.get("has_next") else None

        paged(fetch, {})
        return found

    def fetch_fills(self, order: OrderRequest, found: Json) -> list[Json]:
        return self.fetch_fills_of_many({order: found})

    def fetch_fills_of_many(self, found: Mapping[OrderRequest, Json]) -> list[Json]:
        """A trade's id can repeat; its entry's id cannot."""
        symbols = {row["id"]: order.symbol for order, row in found.items()}

        def fetch(place: Json) -> tuple[list[Json], Json | None]:
            asked = {"order_ids": list(symbols), "limit": PAGE, **place}
            reply = self.client.v3PrivateGetBrokerageOrdersHistoricalFills(asked)
            page, cursor = reply["fills"], reply.get("cursor")
            return page, {"cursor": cursor} if page and cursor else None

        return [
            self.client.parse_trade(self._in(symbols[row["order_id"]], row))
            | {"id": row.get("entry_id") or row["trade_id"]}
            for row in paged(fetch, {})
            if row["order_id"] in symbols and row.get("trade_type") not in ADJUSTMENTS
        ]

    def cancel(self, order: OrderRequest) -> None:
        if exchange_id := self._exchange_ids.get(order.client_id):
            self.client.cancel_order(exchange_id, order.symbol)
        else:
            self.cancel_by_exchange_id(order)

    def reviews(self, markets: list[Json]) -> review.Reviews:
        return {
            review.PERMISSIONS: self._review_key,
            review.TEST_ORDERS: lambda: send_trial_orders(self, markets, {"preview": True}),
        }

    def other_places(self) -> review.Places:
        return {"a vault": self._fetch_vaults, "staking": self._fetch_staked}

    def _product_ids(self, symbol: str) -> list[str]:
        """Most USDC pairs share the book of the USD pair, and may be answered under its id."""
        market = self.client.markets[symbol]
        return list(filter(None, (market["id"], market["info"].get("alias"))))

    def _in(self, symbol: str, row: Json) -> Json:
        return row | {"product_id": self.client.markets[symbol]["id"]}

    def _list_orders(self, params: Json) -> Json:
        fetch = self.client.v3PrivateGetBrokerageOrdersHistoricalBatch
        reply: Json = fetch({"limit": PAGE, **params})
        if reply.get("proof_token_required") and not reply.get("orders"):
            raise SetupError(
                "Coinbase withholds this account's orders until a second factor is given, which "
                "Unwinder cannot do: ask Coinbase for a key that may list orders without one"
            )
        expect(reply.get("orders"), list)
        return reply

    def _read_order(self, order: OrderRequest, row: Json) -> Json:
        self._exchange_ids[order.client_id] = row["order_id"]
        return dict(self.client.parse_order(self._in(order.symbol, row)))

    def _review_key(self) -> Iterator[AccountCheck]:
        key = self.client.v3PrivateGetBrokerageKeyPermissions()
        yield review.may_trade(review.flag(key["can_trade"]), "make one with the Trade permission")
        yield review.may_withdraw(review.flag(key["can_transfer"]))
        if key.get("portfolio_type") == "INTX":
            message = "The key is for a perpetuals portfolio: make one for the coins' portfolio"
            yield AccountCheck("warning", message)

    def _fetch_vaults(self) -> dict[str, Decimal]:
        accounts = self.fetch_balance()["info"]["accounts"]
        held = (row["available_balance"] for row in accounts if "VAULT" in row["type"])
        return self.by_currency((each["currency"], each["value"]) for each in held)

    def _fetch_staked(self) -> dict[str, Decimal]:
        """Staked coins are in no account, only in the breakdown of the key's portfolio."""
        own = self.client.v3PrivateGetBrokerageKeyPermissions()["portfolio_uuid"]
        reply = self.client.v3PrivateGetBrokeragePortfoliosPortfolioUuid({"portfolio_uuid": own})
        return self.by_currency(
            (row["asset"], row["total_balance_crypto"])
            for row in reply["breakdown"]["spot_positions"]
            if row.get("account_type") == "ACCOUNT_TYPE_STAKED_FUNDS"
        )
