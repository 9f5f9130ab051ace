"""From ccxt's structures to our records. Contracts become base units here."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from adapters.clock import from_ms
from adapters.errors import Unavailable
from adapters.records import (
    ZERO,
    Balance,
    Fill,
    Funding,
    Market,
    OrderBook,
    OrderReport,
    PriceBand,
    Quote,
)

Json = dict[str, Any]

ENDED = ("closed", "canceled", "expired", "rejected")


class Fees(NamedTuple):
    """Shares of an order's value. A rebate is negative."""

    taker: Decimal
    maker: Decimal

    @classmethod
    def of(cls, taker: object, maker: object) -> "Fees":
        """A rate that is absent is an error, and not a rate of zero."""
        return cls(number(Decimal(str(taker))), number(Decimal(str(maker))))


def number(value: object) -> Decimal:
    """Exactly as written. What is absent is zero."""
    read = ZERO if value in (None, "") else Decimal(str(value))
    if not read.is_finite():
        raise Unavailable("the exchange's reply held a number that is not finite")
    return read


def contract_size(market: Json) -> Decimal:
    return number(market["contractSize"]) if market["contract"] else Decimal(1)


def read_market(market: Json) -> Market | None:
    """`None` if it has no steps yet, as before a listing opens."""
    size, limits = contract_size(market), market["limits"]
    lot, tick = number(market["precision"]["amount"]) * size, number(market["precision"]["price"])
    if not (lot and tick):
        return None
    return Market(
        market["symbol"],
        market["base"],
        market["quote"],
        _tidy(lot),
        _tidy(tick),
        min_quantity=_tidy(number(limits["amount"].get("min")) * size),
        min_value=_tidy(number(limits["cost"].get("min"))),
        max_quantity=_tidy(number(limits["amount"].get("max")) * size) or None,
        taker_fee=number(market["taker"]),
        maker_fee=number(market["maker"]),
        perpetual=bool(market["swap"]),
        active=market["active"] is not False,
        max_value=_tidy(number(limits["cost"].get("max"))) or None,
    )


def read_band(share: object, low: Decimal, high: Decimal) -> PriceBand | None:
    """So far under `low` and over `high`, if the listing states a share."""
    width = number(share)
    return PriceBand(low * (1 - width), high * (1 + width)) if width else None


def read_quote(ticker: Json, received: datetime) -> Quote:
    time = from_ms(ticker["timestamp"]) if ticker.get("timestamp") else received
    return Quote(number(ticker["bid"]), number(ticker["ask"]), time)


def read_top_of_book(book: Json, received: datetime) -> Quote:
    bid, ask = (book[side][0][0] if book[side] else None for side in ("bids", "asks"))
    return read_quote({"bid": bid, "ask": ask, "timestamp": book["timestamp"]}, received)


def read_book(book: Json, market: Json) -> OrderBook:
    size = contract_size(market)
    bids, asks = (
        tuple((number(price), number(amount) * size) for price, amount, *_ in book[side])
        for side in ("bids", "asks")
    )
    return OrderBook(bids, asks)


def read_balances(reply: Json) -> dict[str, Balance]:
    balances = {}
    for currency, total in reply["total"].items():
        free = reply["free"].get(currency)
        balances[currency] = Balance(
            number(total if free is None else free), number(free if total is None else total)
        )
    return balances


def read_position(position: Json, market: Json) -> Decimal:
    size = abs(number(position["contracts"])) * contract_size(market)
    return {"long": size, "short": -size}[position["side"]] if size else ZERO


def read_leverage(by_symbol: Mapping[str, Json], field: str) -> dict[str, Decimal]:
    return {
        symbol: number(each[field]) for symbol, each in by_symbol.items() if number(each[field])
    }


def read_funding(paid: Json, symbol: str) -> Funding:
    return Funding(str(paid["id"]), symbol, from_ms(paid["timestamp"]), number(paid["amount"]))


def read_report(order: Json, trades: Iterable[Json], market: Json, now: datetime) -> OrderReport:
    """Only `filled` is trusted for quantities: a status of "closed" need not mean all of it."""
    if not order["id"]:
        raise Unavailable("the exchange's reply named no order")
    time = from_ms(order["timestamp"]) if order["timestamp"] else now
    fills = {str(trade["id"]): _read_fill(trade, market, time) for trade in trades if trade["id"]}
    # Fills are read after the order, so they may be ahead of it.
    in_fills = sum((fill.quantity for fill in fills.values()), ZERO)
    filled = max(number(order["filled"]) * contract_size(market), in_fills)
    ended = order["status"] in ENDED and order["filled"] is not None
    return OrderReport(str(order["id"]), not ended, filled, tuple(fills.values()))


def _read_fill(trade: Json, market: Json, order_time: datetime) -> Fill:
    if not (number(trade["amount"]) and number(trade["price"])):
        raise Unavailable("the exchange reported a fill without a quantity or a price")
    fees: dict[str, Decimal] = {}
    for fee in trade.get("fees") or [trade.get("fee") or {}]:
        if number(fee.get("cost")):
            currency = fee.get("currency") or market["quote"]
            fees[currency] = fees.get(currency, ZERO) + number(fee["cost"])
    (currency, amount), *others = fees.items() or [(market["quote"], ZERO)]
    return Fill(
        str(trade["id"]),
        from_ms(trade["timestamp"]) if trade["timestamp"] else order_time,
        number(trade["amount"]) * contract_size(market),
        number(trade["price"]),
        amount,
        currency,
        maker=trade["takerOrMaker"] == "maker",
        other_fees=tuple(others),
    )


def _tidy(step: Decimal) -> Decimal:
    """Without trailing zeros, and without an exponent that would print 10 as 1E+1."""
    return Decimal(f"{step.normalize():f}")
