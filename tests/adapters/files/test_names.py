import pytest

from adapters import SetupError
from adapters.files import find_files
from tests.adapters.files.tables import save


def found(folder, symbol, *names):
    for name in names:
        save(folder, "", name)
    return [path.relative_to(folder).as_posix() for path in find_files(folder, symbol)]


@pytest.mark.parametrize(
    ("symbol", "name"),
    [
        ("BTC/USDT", "BTC_USDT.csv.gz"),
        ("BTC/USDT", "btc-usdt.CSV"),
        ("BTC/USDT", "spot/monthly/klines/BTCUSDT/1m/BTCUSDT-1m-2024-01.zip"),
        ("BTC/USDT", "BTCUSDT/2024-01.parquet"),
        ("BTC/USDT", "Binance_BTCUSDT_d.csv"),
        ("BTC/USDT", "BINANCE_BTCUSDT, 5 (1).csv"),
        ("BTC/USD", "XBTUSD_1.csv"),
        ("BTC/USD", "XXBTZUSD.csv"),
        ("DOGE/EUR", "XDGEUR_60.csv"),
        ("ETH/USDT", "binance/ETH_USDT-5m.json"),
        ("NVDA/USD", "NVDA.csv"),
        ("BRK.B/USD", "BRK-B_1min.csv"),
        ("1INCH/USDT", "1INCHUSDT-5m.feather"),
        ("INDEX/USD", "INDEX_USD.csv"),
        ("BTC/USDT:USDT", "BTC_USDT.csv"),
        ("BTC/USDT", "BTC_USDT.csv.zst"),
        ("BTC/USDT", "BTC_USDT.xlsx"),
        ("BTC/USD1", "BTCUSD1.csv"),
        ("EUR/USD", "EURUSDM15.csv"),
        ("EUR/USD", "EURUSDm_H1_202401020000_202403010000.csv"),
        ("EUR/USD", "DAT_ASCII_EURUSD_M1_202403.csv"),
        ("ES/USD", "ES 06-24.Last.txt"),
    ],
)
def test_a_usual_name(tmp_path, symbol, name):
    assert found(tmp_path, symbol, name, "SOL_USDT.csv", "README.txt") == [name]


@pytest.mark.parametrize(
    ("symbol", "name"),
    [
        ("BTC/USDT", "WBTC_USDT.csv"),
        ("BTC/USDT", "BTCUSD_1.csv"),
        ("BTC/USD", "BTC_USDT.csv"),
        ("BTC/USD", "ETH_BTC.csv"),
        ("BTC/USD", "BTCUSD1-1m-2025-06.zip"),
        ("BTC/USD", "BTC_USD1.csv"),
        ("BTC/BUSD", "BTCB_USD.csv"),
        ("C/USD", "BAC_USD.csv"),
        ("ETH/BTC", "ETH.csv"),
        ("BTC/USDT", "BTC_USDT_USDT-1h-futures.feather"),
        ("BTC/USDT", "BINANCE_BTCUSDT.P, 5.csv"),
        ("BTC/USDT", "BTCUSDT-aggTrades-2024-01.zip"),
        ("BTC/USDT", "BTCUSDT-1m-2024-01.zip.CHECKSUM"),
        ("BTC/USDT", "._BTC_USDT.csv"),
        ("BTC/USDT:USDT", "BTC_USDT_USDT-8h-mark.json"),
        ("BTC/USDT:USDT", "BTC_USDT_USDT-8h-funding_rate.json"),
        ("BTC/USDT:USDT", "markPriceKlines/BTCUSDT-1m-2024-01.zip"),
        ("BTC/USDT:USDT", "BTCUSDT_240329-1m-2024-01.zip"),
    ],
)
def test_a_name_that_only_looks_right(tmp_path, symbol, name):
    with pytest.raises(SetupError, match="`files` key") as raised:
        found(tmp_path, symbol, name)
    assert str(tmp_path) in str(raised.value)


@pytest.mark.parametrize(
    ("symbol", "wanted", "others"),
    [
        ("BTC/USDT", ["BTCUSDT-5m-2024-01.zip", "BTCUSDT-5m-2024-02.csv"], ["BTCUSDT-1h-2024.zip"]),
        ("BTC/USD", ["XBTUSD_5.csv"], ["XBTUSD_15.csv", "XBTUSD_1440.csv", "BTC.csv"]),
        ("BTC/USD", ["Gemini_BTCUSD_minute.csv"], ["Gemini_BTCUSD_1h.csv", "Gemini_BTCUSD_d.csv"]),
        ("BTC/USD", ["X_BTCUSD, 60.csv"], ["X_BTCUSD, 1D.csv", "X_BTCUSD, 1M.csv"]),
        ("BTC/USD", ["BTCUSD_1.csv", "BTCUSD_2.csv", "BTCUSD_5.csv"], []),
        ("EUR/USD", ["EURUSD5.csv"], ["EURUSD15.csv", "EURUSD240.csv", "EURUSD43200.csv"]),
        ("EUR/USD", ["EURUSD_M30.csv"], ["EURUSD_H4.csv", "EURUSDDaily.csv", "EURUSD_MN1.csv"]),
        ("EUR/USD", ["EURUSD_2024_H1.csv", "EURUSD_2024_H2.csv"], []),
        ("EUR/USD", ["EURUSD_part1.csv", "EURUSD_part5.csv"], []),
        ("EUR/USD", ["EURUSD.csv"], ["EURUSD.xlsx"]),
        ("BTC/USD", ["1m/BTCUSD.csv"], ["1h/BTCUSD.csv"]),
        ("BTC/USDT:USDT", ["futures/BTC_USDT_USDT-1h-futures.json"], ["BTC_USDT-1m.json"]),
    ],
)
def test_the_choice_among_several(tmp_path, symbol, wanted, others):
    assert found(tmp_path, symbol, *others, *wanted) == wanted
