"""API replies, packings, workbooks, languages, fixed point and closes alone."""

import io
import json
from datetime import UTC, datetime

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

from adapters.files import read_candles
from tests.adapters.files.tables import (
    LINES,
    PLAIN,
    ROWS,
    fill,
    read,
    refusal,
    rows_of,
    save,
    zipped,
)

NAMES = ["time", "open", "high", "low", "close", "volume"]
FRAME = pd.DataFrame(ROWS, columns=NAMES)
COLUMNS = FRAME.to_dict("list")
OTHER = [[row[0], 1, 1, 1, 1, 1] for row in ROWS]
LATER = [(ms + 300_000, *rest) for ms, *rest in ROWS]


def objects(template, rows=ROWS):
    """`fill` for JSON, with < and > for the braces."""
    lines = fill(template, rows).translate(str.maketrans("<>", "{}")).splitlines()
    return [json.loads(line) for line in lines]


BARS = objects('<"c":{c},"h":{h},"l":{l},"n":5,"o":{o},"t":"{t:%FT%TZ}","v":{v},"vw":{c}>')
REPLIES = {
    "CryptoCompare": {"RateLimit": {}, "Data": {"Data": objects(
        '<"time":{s},"high":{h},"low":{l},"open":{o},"volumefrom":{v},"volumeto":{q},"close":{c}>'
    )}},
    "Alpaca": {"bars": {"ETH/USD": [BARS[0] | {"v": 1}], "BTC/USD": BARS}, "next_page_token": None},
    "Kraken": {"error": [], "result": {"XETHZUSD": OTHER, "XXBTZUSD": ROWS, "last": 1}},
    "Tiingo": [{"ticker": "ethusd", "priceData": OTHER}, {"ticker": "btcusd", "priceData": BARS}],
    "raw and parsed": {"raw": {"data": ROWS[::-1]}, "parsed": ROWS},
    "pages": [{"result": {"list": ROWS[:1]}}, {"result": {"list": ROWS[1:]}}],
    "beside other lists": {"warnings": [{"code": 1}], "sizes": [[1, 2]], "a": {"b": BARS}},
    "Binance's stream": objects(
        '<"e":"kline","E":{ms},"k":<"T":1,"t":{ms},"L":7,"o":{o},"c":{c},"h":{h},"l":{l},'
        '"V":1,"v":{v},"q":{q},"Q":2>>'
    ),
    "Alpha Vantage": {
        "Meta Data": {"6. Time Zone": "US/Eastern"},
        "Time Series (5min)": {k: v for each in objects(
            '<"{t:%F} 08:{t:%M}":<"1. open":{o},"2. high":{h},"3. low":{l},"4. close":{c},'
            '"5. volume":{v}>>'
        ) for k, v in each.items()},
    },
    "Yahoo": {"chart": {"result": [{
        "meta": {"symbol": "NVDA", "instrumentType": "EQUITY", "validRanges": ["1d", "5d"]},
        "timestamp": COLUMNS["time"],
        "indicators": {
            "quote": [{name: COLUMNS[name] for name in NAMES[1:]}],
            "adjclose": [{"adjclose": [1, 1, 1]}],
        },
    }]}},
    "Deribit": {"result": {**{n: COLUMNS[n] for n in NAMES[1:]}, "ticks": COLUMNS["time"]}},
    "Upbit": objects(
        '<"market":"KRW-BTC","candle_date_time_utc":"{t:%FT%T}","opening_price":{o},'
        '"high_price":{h},"low_price":{l},"trade_price":{c},"timestamp":1710331299123,'
        '"candle_acc_trade_price":{q},"candle_acc_trade_volume":{v}>'
    ),
    "BitMEX": objects(
        '<"timestamp":"{t:%FT%TZ}","open":{o},"high":{h},"low":{l},"close":{c},"volume":{q},'
        '"lastSize":1,"turnover":123456,"homeNotional":{v},"foreignNotional":{q}>', LATER
    ),
    "Databento": objects(
        '<"hd":<"ts_event":"{ms}000000","rtype":33>,"open":"{o}e9","high":"{h}e9","low":"{l}e9",'
        '"close":"{c}e9","volume":"{v}">'
    ),
    **{
        f"pandas, {orient}": json.loads(FRAME.set_index("time").to_json(orient=orient))
        for orient in ("columns", "index", "split", "table")
    },
}  # fmt: skip
ROW = "{t},{c},{o},{h},{l},{v},0.1%"
TABLES = {
    "French": "Date,Dernier,Ouv., Plus Haut,Plus Bas,Vol.,Variation %\n" + fill(ROW),
    "Portuguese": "Data,Último,Abertura,Máxima,Mínima,Vol.,Var%\n" + fill(ROW),
    "Italian": "Data,Ultimo,Apertura,Massimo,Minimo,Vol.,Var. %\n" + fill(ROW),
    "Turkish": "TARIH,ŞIMDI,AÇILIŞ,YÜKSEK,DÜŞÜK,HAC.,FARK %\n" + fill(ROW),
    "Russian": (russian := "Дата,Цена,Откр.,Макс.,Мин.,Объём,Изм. %\n" + fill(ROW)),
    "Russian from Windows": russian.encode("cp1251"),
    "Chinese": (chinese := "日期,收盘,开盘,高,低,交易量,涨跌幅\n" + fill(ROW)),
    "Chinese from Windows": chinese.encode("gbk"),
    "Japanese from Windows": ("日付け,終値,始値,高値,安値,出来高,変化率 %\n" + fill(ROW)).encode(
        "cp932"
    ),
    "Korean": "날짜,종가,시가,고가,저가,거래량,변동 %\n" + fill(ROW),
    "capital letters": "T,O,H,L,C,V\n" + "".join(LINES),
    "Polygon": "ticker,volume,open,close,high,low,window_start\n"
    + fill("X,{v},{o},{c},{h},{l},{ms}000000"),
    "a time under any name": "n,open,high,low,close,volume,bucket\n"
    + fill("1,{o},{h},{l},{c},{v},{s}"),
    "minutes since 1970": fill("{s},{o},{h},{l},{c},{v}", [(r[0] // 60, *r[1:]) for r in ROWS]),
    "the end of a period": "open,high,low,close,volume,period_end\n"
    + fill("{o},{h},{l},{c},{v},{s}", LATER),
    "billionths": "ts_event,rtype,open,high,low,close,volume\n"
    + "".join(
        f"{ms}000000,33,{','.join(f'{p * 1e9:.0f}' for p in ps)},{v}\n" for ms, *ps, v in ROWS
    ),
    "a stated scale": "time,open_e2,high_e2,low_e2,close_e2,volume\n"
    + fill("{s},{o}e2,{h}e2,{l}e2,{c}e2,{v}"),
    "zstd in two frames": b"".join(
        pa.compress(t.encode(), "zstd", True) for t in (PLAIN[:50], PLAIN[50:])
    ),
    "zstd in a zip": zipped({"a.csv.zst": pa.compress(PLAIN.encode(), "zstd", True)}),
}
CLOSES = [
    "Date,Close\n" + fill("{t},{c}"),
    "Title\nDatum;Schlusskurs\n" + fill("{t:%d.%m.%Y %R};{c}").replace(".5", ",5"),
    "Price,Close\nTicker,NVDA\nDate,\n" + fill("{t},{c}"),
    "time,value\n" + fill("{s},{c}"),
    fill("{s},{c}"),
    json.dumps({name: [[r[0], r[at]] for r in ROWS] for name, at in (("caps", 1), ("prices", 4))}),
    json.dumps({"data": objects('<"priceUsd":"{c}","time":{ms}>')}),
    FRAME[["time", "close"]].to_parquet(),
]


@pytest.mark.parametrize("reply", REPLIES)
def test_a_saved_reply(tmp_path, reply):
    assert rows_of(read(tmp_path, json.dumps(REPLIES[reply]), symbol="BTC/USD")) == ROWS


def test_a_reply_with_several_symbols_needs_one_named(tmp_path):
    assert "--symbol" in refusal(tmp_path, json.dumps(REPLIES["Alpaca"]))


@pytest.mark.parametrize("table", TABLES)
def test_a_table(tmp_path, table):
    assert rows_of(read(tmp_path, TABLES[table])) == ROWS


def test_coingeckos_candles_are_stamped_at_the_close(tmp_path):
    candles = read(tmp_path, json.dumps([row[:5] for row in LATER]), "coingecko_btc.json")
    assert candles.time_ms.tolist() == COLUMNS["time"]


def test_zstd_that_is_cut_short(tmp_path):
    assert "cut short" in refusal(tmp_path, pa.compress(PLAIN.encode(), "zstd", True)[:-9])


@pytest.mark.parametrize("content", CLOSES, ids=range(len(CLOSES)))
def test_closes_alone_make_candles_that_know_nothing_early(tmp_path, content):
    reading = read_candles([save(tmp_path, content)])
    assert reading.closes_alone
    assert [row[1:5] for row in rows_of(reading.candles)] == [
        (102, 102, 102, 102), (102, 102, 101.5, 101.5), (101.5, 101.5, 99, 99),
    ]  # fmt: skip


def test_prices_taken_at_uneven_times_fall_into_their_candles(tmp_path):
    late_ms = (1234, 20_500, 777)
    prices = [[row[0] + late, row[4]] for row, late in zip(ROWS, late_ms, strict=True)]
    reply = {"prices": [*prices, [ROWS[2][0] + 90_001, 98]]}
    candles = read(tmp_path, json.dumps(reply))
    assert (candles.time_ms.tolist(), candles.close.tolist()) == (COLUMNS["time"], [102, 101.5, 98])


def test_a_lone_column_with_an_unknown_title_needs_the_setting(tmp_path):
    text = "observation_date,CBBTCUSD\n" + fill("{t},{c}")
    assert "columns =" in refusal(tmp_path, text)
    assert read(tmp_path, text, columns="time,close").close.tolist() == [102, 101.5, 99]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the data"])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_a_workbook(tmp_path):
    timed = [(datetime.fromtimestamp(ms / 1000, UTC).replace(tzinfo=None), *r) for ms, *r in ROWS]
    split = [(time.date(), time.time(), *rest) for time, *rest in timed]
    for rows in ([["Title"], [], NAMES, *timed], [["date", *NAMES], *split], ROWS):
        assert rows_of(read(tmp_path, workbook(Data=rows))) == ROWS
    assert rows_of(read(tmp_path, zipped({"a.xlsx": workbook(Data=ROWS)}))) == ROWS


def test_a_workbook_with_a_sheet_for_each_symbol(tmp_path):
    content = workbook(ETHUSD=OTHER, BTCUSD=ROWS)
    assert rows_of(read(tmp_path, content, symbol="BTC/USD")) == ROWS
    assert "several sheets" in refusal(tmp_path, content)


def test_a_damaged_workbook(tmp_path):
    assert "as a workbook" in refusal(tmp_path, zipped({"xl/workbook.xml": "<"}))
    assert "row 3: the high" in refusal(
        tmp_path, workbook(A=[NAMES, ROWS[0], [*ROWS[1][:2], "#REF!"]])
    )
