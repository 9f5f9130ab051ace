"""OKX's rate limits. Every endpoint has its own, over two seconds."""

from collections.abc import Iterator

from adapters.sandbox.messages import Request
from adapters.sandbox.rate_limits import Charge, Window

ENDPOINTS = {
    5: ("account/config", "account/trade-fee", "account/bills-archive"),
    10: ("public/time", "account/balance", "account/positions", "trade/fills-history"),
    20: (
        *("public/instruments", "public/price-limit", "market/ticker", "market/tickers"),
        *("market/history-candles", "account/instruments", "account/leverage-info"),
        "trade/orders-history-archive",
    ),
    40: ("market/books", "market/candles", "trade/orders-history"),
    60: ("trade/orders-pending", "trade/fills"),
}
WINDOWS = {name: Window(name, most, 2) for most, names in ENDPOINTS.items() for name in names} | {
    name: Window(name, most, 1)
    for name, most in (("asset/balances", 6), ("finance/savings/balance", 6), ("account/bills", 5))
}
# These count for each market apart. A batch of one order counts as a single order.
SINGLE = {kind: Window(kind, 60, 2) for kind in ("place", "cancel", "look_up")}
BATCH = {kind: Window(f"{kind} in batches", 300, 2) for kind in ("place", "cancel")}
ALL_ORDERS = Window("the account's orders", 1000, 2, reason="order_rate")


def charges(request: Request) -> Iterator[Charge]:
    if window := WINDOWS.get(request.path.removeprefix("/api/v5/")):
        yield Charge(window)
        return
    window = (BATCH if len(request.parts) > 1 else SINGLE)[request.kind]
    yield from (Charge(window, key=each.symbol or "") for each in request.each)
    if request.kind == "place":
        yield Charge(ALL_ORDERS, len(request.each))
