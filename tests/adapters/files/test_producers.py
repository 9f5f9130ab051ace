"""Each producer's quirks, in small files of our own and in the real ones where they are at hand."""

import gzip
import json
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from adapters import SetupError
from adapters.files import find_files, read_candles
from tests.adapters.files.tables import (
    HEADER,
    LINES,
    PLAIN,
    ROWS,
    fill,
    read,
    rows_of,
    save,
    zipped,
)

ROOT = Path(__file__).parents[3]
DATA = ROOT.parent / "shared" / "data"
NAMES = ["date", "open", "high", "low", "close", "volume"]
BINANCE = "{o},{h},{l},{c},{v},{ms},{q},12,1.5,150,0"
RECORDS = [dict(zip(NAMES, row, strict=True)) for row in ROWS]

QUIRKS = {
    "Binance in milliseconds": fill("{ms}," + BINANCE),
    "Binance in microseconds": fill("{ms}000," + BINANCE),
    "Binance futures": "open_time,open,high,low,close,volume,close_time,quote_volume,count,"
    "taker_buy_volume,taker_buy_quote_volume,ignore\n" + fill("{ms}," + BINANCE),
    "CryptoDataDownload": "https://www.example.com\nunix,date,symbol,open,high,low,close,"
    "Volume SOL,Volume USDT,tradecount\n"
    + fill("{ms},{t:%F %T},SOL/USDT,{o},{h},{l},{c},{v},{q},3", ROWS[::-1]),
    "quote volume first": "unix,date,symbol,open,high,low,close,Volume BTC,Volume SOL\n"
    + fill("{s},{t:%F %T},SOL/BTC,{o},{h},{l},{c},{q},{v}"),
    "volumes under each other's title": "unix,symbol,open,high,low,close,Volume SOL,Volume USD\n"
    + fill("{s},SOL/USD,{o},{h},{l},{c},{q},{v}"),
    "the unit changes": fill("{s},{o},{h},{l},{c},{v}", ROWS[:1])
    + fill("{ms},{o},{h},{l},{c},{v}", ROWS[1:]),
    "rounded Unix times beside dates": "unix,date,open,high,low,close,volume\n"
    + fill("1.71033E+12,{t:%F %R},{o},{h},{l},{c},{v}"),
    "Kraken": fill("{s},{o},{h},{l},{c},{v},4"),
    "TradingView": "time,open,high,low,close,Volume MA,Volume\n"
    + fill("{s},{o},{h},{l},{c},NaN,{v}"),
    "Yahoo": "Date,Open,High,Low,Close,Adj Close,Volume\n"
    + fill("{t:%F %T},{o},{h},{l},{c},50,{v}")
    + "2024-03-14 00:00:00,null,null,null,null,null,null\n",
    "yfinance": "Price,Close,High,Low,Open,Volume\nTicker,7203,7203,7203,7203,7203\nDatetime,,,,,\n"
    + fill("{t},{c},{h},{l},{o},{v}"),
    "pandas with its index": ",timestamp,open,high,low,close,volume\n"
    + fill("1,{t},{o},{h},{l},{c},{v}"),
    "MetaTrader": fill("{t:%Y.%m.%d,%R},{o},{h},{l},{c},{v}"),
    "Stooq": "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>\n"
    + fill("X,5,{t:%Y%m%d,%H%M%S},{o},{h},{l},{c},{v}"),
    "Nasdaq": "Date,Close/Last,Volume,Open,High,Low\n"
    + fill("{t:%m/%d/%Y %R},${c},{v},${o},${h},${l}"),
    "Kaggle": "Timestamp,Open,High,Low,Close,Volume_(Currency),Volume_(BTC)\n"
    + fill("{s}.0,{o},{h},{l},{c},{q},{v}"),
    "closing times": "close_time,open,high,low,close,volume\n"
    + fill("{ms},{o},{h},{l},{c},{v}", [(ms + 299_999, *rest) for ms, *rest in ROWS]),
    "Freqtrade": json.dumps(ROWS, separators=(",", ":")),
    "Freqtrade gzipped": gzip.compress(json.dumps(ROWS).encode()),
    "JSON records": json.dumps({"status": "ok", "data": RECORDS}, indent=2),
    "JSON in a code fence": f"```json\n{json.dumps(ROWS)}\n```\n",
    "yfinance with its times last": "Close,High,Low,Open,Volume,Price\n,,,,,Datetime\n"
    + fill("{c},{h},{l},{o},{v},{t}"),
    "JSON lines": "\n".join(map(json.dumps, RECORDS)),
    "JSON columns": json.dumps(dict(zip("tohlcv", zip(*ROWS, strict=True), strict=True))),
    "JSON with numbers as text": json.dumps([[str(cell) for cell in row] for row in ROWS]),
}


@pytest.mark.parametrize("quirk", QUIRKS)
def test_a_producers_quirk(tmp_path, quirk):
    candles = read(tmp_path, QUIRKS[quirk])
    assert rows_of(candles) == ROWS
    assert candles.bar == timedelta(minutes=5)


@pytest.mark.parametrize(
    "volume", ["", ",Volume USDT", ",quote_volume", ",Volume MA", ",Volume delta"]
)
def test_volume_is_unknown_without_a_column_in_base_units(tmp_path, volume):
    rows = fill("{s},{o},{h},{l},{c}" + (",{q}" if volume else ""))
    assert np.isnan(read(tmp_path, f"time,open,high,low,close{volume}\n{rows}").volume).all()


@pytest.mark.parametrize("form", ["feather", "parquet"])
@pytest.mark.parametrize("times", ["UTC", "Asia/Tokyo", "naive", "unix", "float", "index"])
def test_feather_and_parquet(tmp_path, form, times):
    frame = pd.DataFrame(ROWS, columns=NAMES)
    stamps = pd.to_datetime(frame["date"], unit="ms", utc=times != "naive")
    if times == "index":
        frame = frame.drop(columns="date").set_index(stamps.rename(None))
    elif times == "float":
        frame["date"] /= 1000
    elif times != "unix":
        frame["date"] = stamps if times == "naive" else stamps.dt.tz_convert(times)
    getattr(frame, f"to_{form}")(tmp_path / "candles")
    assert rows_of(read_candles([tmp_path / "candles"]).candles) == ROWS


def test_monthly_files_that_overlap_are_joined(tmp_path):
    save(tmp_path, zipped({"a.csv": fill("{ms}," + BINANCE, ROWS[:2])}), "SOLUSDT-5m-2024-02.zip")
    save(tmp_path, HEADER + "".join(LINES[1:]), "SOLUSDT-5m-2024-03.csv")
    assert rows_of(read_candles(find_files(tmp_path, "SOL/USDT")[::-1]).candles) == ROWS


def test_a_zip_of_many_symbols_gives_only_the_one_asked_for(tmp_path):
    other = fill("{s},1,1,1,1,1")
    members = {"XBTUSD_5.csv": PLAIN, "ETHUSD_5.csv": other, "__MACOSX/._XBTUSD_5.csv": "\0"}
    assert rows_of(read(tmp_path, zipped(members), symbol="BTC/USD")) == ROWS
    with pytest.raises(SetupError, match="unlike files"):
        read(tmp_path, zipped(members))


def test_a_table_of_many_symbols_gives_only_the_one_asked_for(tmp_path):
    text = (
        "symbol," + HEADER + fill("ETHUSD,{s},1,1,1,1,1") + fill("XBTUSD,{s},{o},{h},{l},{c},{v}")
    )
    assert rows_of(read(tmp_path, text, symbol="BTC/USD")) == ROWS
    with pytest.raises(SetupError, match=r"line 5.*one symbol"):
        read(tmp_path, text, duplicates="first")


def test_plain_files_are_read_without_the_heavy_libraries(tmp_path):
    script = (
        "import sys, pathlib, adapters.files as f; f.read_candles([pathlib.Path(sys.argv[1])]);"
        "print({'pandas', 'pyarrow'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, save(tmp_path, gzip.compress(PLAIN.encode()))]
    assert subprocess.check_output(command, cwd=ROOT, text=True).strip() == "set()"


def by_pandas(path, columns, unit=None, **how):
    if ".json" in path.name:
        content = path.read_bytes()
        frame = pd.DataFrame(
            json.loads(gzip.decompress(content) if path.suffix == ".gz" else content)
        )
    elif path.suffix == ".feather":
        frame = pd.read_feather(path)
    else:
        frame = pd.read_csv(path, dtype=object, **how)
    times, values = frame.iloc[:, columns[0]], frame.iloc[:, columns[1:]].map(float)
    times = (
        pd.to_datetime(pd.to_numeric(times) if unit else times, unit=unit, utc=True)
        .dt.as_unit("ms")
        .astype("int64")
    )
    return np.array(sorted(np.column_stack([times, values]).tolist()))


USUAL, BARE = list(range(6)), {"header": None}
SAMPLES = {
    "binance_futures_header_AVAXUSDT-1m-2026-02.csv": ("AVAX/USDT:USDT", USUAL, "ms", {}),
    "binance_spot_ms_BTCUSDT-1h-2022-01.csv": ("BTC/USDT", USUAL, "ms", BARE),
    "binance_spot_us_BTCUSDT-1h-2025-06.csv": ("BTC/USDT", USUAL, "us", BARE),
    "cryptodatadownload_2022_Binance_BTCUSDT_d.csv": (
        "BTC/USDT", [1, 3, 4, 5, 6, 7], None, {"skiprows": 1},
    ),
    "cryptodatadownload_Bitfinex_BTCUSD_d.csv": (
        "BTC/USD", [1, 3, 4, 5, 6, 8], None, {"skiprows": 1},
    ),
    "freqtrade_ETH_USDT-5m.json": ("ETH/USDT", USUAL, "ms", {}),
    "freqtrade_XRP_ETH-5m.feather": ("XRP/ETH", USUAL, None, {}),
    "freqtrade_XRP_USDT_USDT-1h-futures.json.gz": ("XRP/USDT:USDT", USUAL, "ms", {}),
    "kraken_ohlcvt_XBTUSDC_1.csv": ("BTC/USDC", USUAL, "s", BARE),
    "tradingview_iso_BINANCE_BTCUSDT, 5.csv": ("BTC/USDT", USUAL[:5], None, {}),
    "tradingview_unix_BINANCE_BTCUSDT, 5.csv": ("BTC/USDT", USUAL, "s", {}),
    "yahoo_classic_NVDA.csv": ("NVDA/USD", [0, 1, 2, 3, 4, 6], None, {}),
    "yahoo_yfinance_AAPL_1min.csv": ("AAPL/USD", [0, 4, 2, 3, 1, 5], None, {"skiprows": [1, 2]}),
}  # fmt: skip


@pytest.mark.skipif(not DATA.is_dir(), reason="the real files are not at hand")
@pytest.mark.parametrize("name", SAMPLES)
def test_a_real_file_is_found_and_reads_as_pandas_reads_it(tmp_path, name):
    symbol, columns, unit, how = SAMPLES[name]
    path = save(tmp_path, (DATA / "formats" / name).read_bytes(), name)
    rows = np.array(rows_of(read_candles(find_files(tmp_path, symbol), symbol=symbol).candles))
    assert np.array_equal(rows[:, : len(columns)], by_pandas(path, columns, unit, **how))


@pytest.mark.skipif(not DATA.is_dir(), reason="the real files are not at hand")
def test_a_real_series_with_many_gaps_keeps_its_bar():
    (path,) = find_files(DATA / "baskets" / "alts_2020_5m", "MCO/USDT")
    candles = read_candles([path]).candles
    assert candles.bar == timedelta(minutes=5)
    assert np.array_equal(rows_of(candles), by_pandas(path, USUAL))
