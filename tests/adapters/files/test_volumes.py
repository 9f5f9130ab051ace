"""A volume is in base units or unknown, whatever unit the file has it in."""

import json

import numpy as np
import pytest

from adapters.files import ReadOptions, read_candles
from tests.adapters.files.tables import PLAIN, ROWS, fill, read, rows_of, save

PRICES = "{s},{o},{h},{l},{c},"
TITLES = "time,open,high,low,close,"
YAHOO = "Date,Open,High,Low,Close,Adj Close,Volume\n" + fill("{t},{o},{h},{l},{c},{c},{q}")
MT5 = "<DATE>\t<TIME>\t<OPEN>\t<HIGH>\t<LOW>\t<CLOSE>\t<TICKVOL>\t<VOL>\t<SPREAD>\n"
VOLUMES = [row[5] for row in ROWS]
DOLLARS = [row[4] * row[5] for row in ROWS]

TOLD_APART = {
    "OKX's reply": fill(PRICES + "{lots},{v},{q},1"),
    "OKX's spot reply": fill(PRICES + "{v},{q},{q},1"),
    "OKX's inverse reply": fill(PRICES + "{tens},{v},{q},1"),
    "Bybit's inverse": fill(PRICES + "{q},{v}"),
    "Binance's inverse": fill(PRICES + "{tens},{ms},{v},5,1,1,0"),
    "Binance's inverse, titled": TITLES + "volume,quote_volume\n" + fill(PRICES + "{tens},{v}"),
    "HTX": "amount,open,close,high,id,count,low,vol\n" + fill("{v},{o},{c},{h},{s},4,{l},{q}"),
    "Poloniex": TITLES + "volume,quoteVolume\n" + fill(PRICES + "{q},{v}"),
    "unknown units": TITLES + "vol_a,vol_b\n" + fill(PRICES + "{q},{v}"),
    "Kraken's reply": fill(PRICES + "{c},{v},5"),
    "Coinbase's order": fill("{s},{l},{h},{o},{c},{v}", ROWS[::-1]),
    "KuCoin's order": fill("{s},{o},{c},{h},{l},{v},{q}"),
    "Gate's order": fill("{s},{q},{c},{h},{l},{o},{v},true"),
    "MetaTrader 5's real volume": MT5 + fill("{t:%Y.%m.%d\t%T}\t{o}\t{h}\t{l}\t{c}\t31\t{v}\t2"),
}
NOT_IN_BASE = {
    "SOL-USD.csv": YAHOO,
    "sol-eur (1).csv": YAHOO,
    "history.csv": "Price,Close,High,Low,Open,Volume\nTicker" + ",SOL-USD" * 5 + "\nDate,,,,,\n"
    + fill("{t},{c},{h},{l},{o},{q}"),
    "SOL-USD.txt": TITLES + "Volume,Dividends,Stock Splits\n" + fill(PRICES + "{q},0,0"),
    "coin_Solana.csv": TITLES + "Volume,Marketcap\n" + fill(PRICES + "{q},9"),
    "gecko.csv": "snapped_at,price,market_cap,total_volume\n" + fill("{t:%F %T} UTC,{c},9,{q}"),
    "contracts.csv": TITLES + "vol,amount\n" + fill(PRICES + "{lots},{q}"),
    "quote.csv": TITLES + "Volume USDT\n" + fill(PRICES + "{q}"),
    "chart.json": json.dumps({"chart": {"result": [{
        "meta": {"symbol": "SOL-USD", "instrumentType": "CRYPTOCURRENCY"},
        "timestamp": [row[0] // 1000 for row in ROWS],
        "indicators": {"quote": [{"close": [r[4] for r in ROWS], "volume": DOLLARS}]},
    }]}}),
}  # fmt: skip


@pytest.mark.parametrize("kind", TOLD_APART)
def test_the_figures_show_which_column_is_which(tmp_path, kind):
    assert rows_of(read(tmp_path, TOLD_APART[kind])) == ROWS


@pytest.mark.parametrize("name", NOT_IN_BASE)
def test_a_volume_in_another_unit_is_unknown_until_set(tmp_path, name):
    reading = read_candles([path := save(tmp_path, NOT_IN_BASE[name], name)])
    assert np.isnan(reading.candles.volume).all()
    assert any("unknown" in note and '"quote"' in note for note in reading.files[str(path)])
    assert read(tmp_path, NOT_IN_BASE[name], name, volume="quote").volume.tolist() == VOLUMES


@pytest.mark.parametrize(
    "text",
    [
        MT5 + fill("{t:%Y.%m.%d\t%T}\t{o}\t{h}\t{l}\t{c}\t31\t0\t2"),
        TITLES + "tick_volume,spread,real_volume\n" + fill(PRICES + "31,2,0"),
        fill("{t:%Y.%m.%d %R},{o},{h},{l},{c},31,0"),
        "complete,volume,time,o,h,l,c\n" + fill("true,31,{s},{o},{h},{l},{c}"),
    ],
)
def test_a_count_of_ticks_is_unknown_until_set(tmp_path, text):
    assert np.isnan(read(tmp_path, text).volume).all()
    assert np.isnan(read(tmp_path, text, volume="quote").volume).all()
    assert read(tmp_path, text, volume="base").volume.tolist() == [31] * 3


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("EURUSD5.csv", fill("{t:%m/%d/%Y,%R},{o},{h},{l},{c},31")),
        ("OANDA_EURUSD, 5.csv", TITLES + "Volume\n" + fill(PRICES + "31")),
        ("BTC-USDT-SWAP.csv", TITLES + "vol\n" + fill(PRICES + "31")),
    ],
)
def test_a_name_that_shows_the_producer(tmp_path, name, text):
    assert np.isnan(read(tmp_path, text, name).volume).all()
    assert read(tmp_path, text).volume.tolist() == [31] * 3


def test_a_lone_volume_is_in_base_units_unless_it_is_absurd(tmp_path):
    assert read(tmp_path, YAHOO, "NVDA_USD.csv").volume[0] == 765
    assert rows_of(read(tmp_path, PLAIN, "SOL-USD.csv")) == ROWS
    dollars = TITLES + "volume\n" + fill(PRICES + "30000000000")
    assert np.isnan(read(tmp_path, dollars, "SOL_USD.csv").volume).all()


def test_near_a_price_of_one_the_titles_decide(tmp_path):
    text = TITLES + "quote_volume,volume\n" + fill("{s},1,1.001,0.999,1,1001,1000")
    assert read(tmp_path, text).volume.tolist() == [1000] * 3


@pytest.mark.parametrize(
    ("columns", "close", "volume", "conflicts"),
    [
        ("time,open,high,low,close,-,-,-", 102, np.nan, False),
        ("time,open,high,low,close,-,-,volume", 102, 9, False),
        ("time,-,-,-,-,close", 50, 7.5, False),
        ("time,open,low,high,close,-,-", 102, 7.5, True),
        ("time,open,high,low,close,-,-,-,volume", 102, 7.5, True),
    ],
)
def test_the_setting_drops_or_names_a_headers_columns(tmp_path, columns, close, volume, conflicts):
    text = TITLES + "Adj Close,Volume,Units,trades\n" + fill(PRICES + "50,{v},9,4")
    reading = read_candles([path := save(tmp_path, text)], ReadOptions(columns=columns))
    np.testing.assert_equal(rows_of(reading.candles)[0][4:], (close, volume))
    assert any("header wins" in note for note in reading.files[str(path)]) == conflicts
