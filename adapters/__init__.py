"""Where to trade. The names here are what an adapter plugin is written against."""

from adapters.candles import Candles
from adapters.clock import Clock
from adapters.errors import OrderRefused, SetupError, Unavailable
from adapters.exchange import Connection, Credentials, Exchange
from adapters.records import (
    Account,
    AccountCheck,
    AccountReview,
    Balance,
    Fill,
    Funding,
    Market,
    OrderBook,
    OrderReport,
    OrderRequest,
    PriceBand,
    Quote,
)

__all__ = [
    "Account",
    "AccountCheck",
    "AccountReview",
    "Balance",
    "Candles",
    "Clock",
    "Connection",
    "Credentials",
    "Exchange",
    "Fill",
    "Funding",
    "Market",
    "OrderBook",
    "OrderRefused",
    "OrderReport",
    "OrderRequest",
    "PriceBand",
    "Quote",
    "SetupError",
    "Unavailable",
]
