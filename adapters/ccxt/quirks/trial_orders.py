"""Test orders, which show whether the key and the account's region may trade each market."""

from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from uuid import uuid4

from adapters.ccxt.failures import BARRED, Failed
from adapters.ccxt.parsing import Json, number
from adapters.ccxt.quirks.generic import Quirks
from adapters.lots import minimum, round_up
from adapters.records import AccountCheck, Market, OrderRequest

MOST_MARKETS = 10
#: A sale at this multiple of the ask could not fill, even if it were taken for a real one.
OUT_OF_REACH = Decimal("1.08")
DENIALS = ("access_denied", BARRED)
#: Refusals of the order itself, which come after the checks on the key and the region.
LET_THROUGH = ("insufficient_funds", "price_band")


def send_trial_orders(
    quirks: Quirks, markets: list[Json], as_a_test: Json
) -> Iterator[AccountCheck]:
    """One that fails for any other reason proves nothing, and no more are sent."""
    orders, denials = _orders(quirks, markets), {}
    for order in orders:
        outcome = quirks.optional.attempt(partial(quirks.send_test, order, as_a_test))
        if not isinstance(outcome, Failed):
            continue
        if outcome.verdict in DENIALS:
            denials[order.symbol] = outcome
        elif outcome.verdict not in LET_THROUGH:
            raise outcome
    if orders and len(denials) == len(orders):
        yield AccountCheck("error", f"The key may not trade: {denials[orders[0].symbol]}")
    elif denials:
        for symbol, denial in denials.items():
            yield AccountCheck("warning", f"The account may not trade {symbol}: {denial}")
    elif orders:
        yield AccountCheck("ok", "No test order was refused for the key or the account's region")


def _orders(quirks: Quirks, markets: list[Json]) -> list[OrderRequest]:
    readable = filter(None, map(quirks.read_market, markets))
    rules = {each.symbol: each for each in readable if each.active}
    symbols = list(rules)[:MOST_MARKETS]
    tickers = quirks.fetch_quotes(symbols) if symbols else {}
    asks = {symbol: number(tickers[symbol]["ask"]) for symbol in symbols if symbol in tickers}
    return [_sale(quirks, rules[symbol], ask) for symbol, ask in asks.items() if ask > 0]


def _sale(quirks: Quirks, market: Market, ask: Decimal) -> OrderRequest:
    price = round_up(ask * OUT_OF_REACH, market.tick)
    now = quirks.client.wire.clock.now()
    return OrderRequest(uuid4().hex, market.symbol, "sell", minimum(market, price), price, now, now)
