"""What a producer is known to mean where its files do not say."""

import re
from dataclasses import dataclass
from pathlib import PurePath

from adapters.files.formats.titles import folded
from adapters.files.names import is_from_metatrader
from adapters.files.table import Table

YAHOO_TITLES = {"adjclose", "dividends", "stocksplits"}
YAHOO_COIN = re.compile(r"[a-z\d]-(?:usd|eur|gbp|jpy|cad|aud|inr|krw|cny|rub|btc|eth)(?![a-z])")
BROKER_NAME = re.compile(r"(?:oanda|fx|fxcm|forexcom|pepperstone)_.*, ")  # as TradingView has it
METATRADER_DATE = re.compile(rb"\d{4}\.\d\d\.\d\d\b")
HISTDATA_NAME = re.compile(r"histdata|(?<![a-z])dat_(?:ascii|mt|nt|ms|xlsx)_")
NINJATRADER_NAME = re.compile(r"\.(?:last|bid|ask)\b")


@dataclass(frozen=True, slots=True)
class Producer:
    name: str = ""
    volume_in: str = ""  # where that is not base units
    stamps_close: bool = False
    zone: str = ""
    billionths: tuple[str, ...] = ()  # the roles that it may write as whole numbers of 1e-9


QUOTE = "the quote currency"
BILLIONTHS = ("open", "high", "low", "close")
BY_TITLES = (
    ({"tsevent", "tsinit"}, Producer("NautilusTrader", "", True, "", (*BILLIONTHS, "volume"))),
    ({"tsevent"}, Producer("Databento", billionths=BILLIONTHS)),
    ({"homenotional", "foreignnotional"}, Producer("BitMEX", "contracts", stamps_close=True)),
    ({"date", "time", "up", "down"}, Producer("TradeStation", stamps_close=True)),
    ({"complete", "o", "c"}, Producer("OANDA", "ticks")),
)


def producer_of(table: Table) -> Producer:
    """From the file's name, its titles and its first time, which must still be text."""
    name = PurePath(table.source.name).name.lower()
    titles = {folded(title) for title in table.layout.header}
    first_time = table.columns["time"][0]
    if known := [producer for marks, producer in BY_TITLES if marks <= titles]:
        return known[0]
    if any(title.startswith(("marketcap", "mcap")) for title in titles):
        return Producer("a site that lists market caps", QUOTE)
    if _is_yahoo(table, titles):
        is_coin = YAHOO_COIN.search(" ".join([name, *table.source.remarks, _symbol(table)]).lower())
        return Producer("Yahoo", QUOTE if is_coin else "")
    if HISTDATA_NAME.search(name):
        return Producer("HistData", zone="-05:00")  # New York's winter time, all year
    if NINJATRADER_NAME.search(name) and not titles:
        return Producer("NinjaTrader", stamps_close=len(first_time) > len("20240314"))
    dotted = METATRADER_DATE.match(first_time) and (not titles or "clock" in table.columns)
    if dotted or (is_from_metatrader(name) and ("clock" in table.columns or b"." in first_time)):
        return Producer("MetaTrader", "ticks")
    if BROKER_NAME.match(name):
        return Producer("a currency broker", "ticks")
    if "vol" in titles and "-swap" in f"{name} {_symbol(table)}".lower():
        return Producer("OKX", "contracts")
    if "gecko" in name and not titles and "open" in table.columns:
        return Producer("CoinGecko", stamps_close=True)
    return Producer()


def _is_yahoo(table: Table, titles: set[str]) -> bool:
    """yfinance writes a row of tickers, and Yahoo's own reply an instrumentType."""
    remarks = " ".join(table.source.remarks)
    by_remarks = "instrumentType" in remarks or ("price" in titles and "Ticker" in remarks)
    return bool(YAHOO_TITLES & titles) or by_remarks


def _symbol(table: Table) -> str:
    return table.columns["symbol"][0].decode(errors="replace") if "symbol" in table.columns else ""
