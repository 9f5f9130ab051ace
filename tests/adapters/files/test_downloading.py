import pytest

from adapters import SetupError, Unavailable
from adapters.files import download, find_files, read_candles
from tests.adapters.files.tables import rows_of, save
from tests.adapters.files.venue import MINUTE, Venue, history, minute


def fetch(venue, folder, first, end, symbol="BTC/USDT", **more):
    period = minute(first), minute(end)
    return download(venue, symbol, MINUTE, *period, folder, **{"sleep": lambda _: None} | more)


def assert_holds(path, first, end):
    assert rows_of(read_candles([path]).candles) == history(first, end)
    assert len(path.read_text().splitlines()) == 1 + len(history(first, end))
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("symbol", ["BTC/USDT", "BTC/USDT:USDT"])
def test_every_closed_candle_arrives_exactly_in_a_file_that_is_found(tmp_path, symbol):
    shares = []
    path = fetch(Venue(), tmp_path / "new", -1500.5, 9000, symbol, on_progress=shares.append)
    assert find_files(tmp_path, symbol) == [path]
    assert_holds(path, 0, 5000)
    assert shares == sorted(shares)
    assert 0 < shares[0] < shares[-1] == 1


@pytest.mark.parametrize("kept", [0, 10, 37, 60, 5000, -1, -3])
def test_it_resumes_from_a_file_cut_at_any_byte(tmp_path, kept):
    path = fetch(Venue(), tmp_path, 0, 200)
    path.write_bytes(path.read_bytes()[:kept])
    assert_holds(fetch(Venue(), tmp_path, 0, 300), 0, 300)


def test_what_is_stored_is_not_asked_for_again(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        fetch(Venue({2: KeyboardInterrupt()}), tmp_path, 0, 2000)
    venue = Venue()
    for _ in range(2):
        assert_holds(fetch(venue, tmp_path, 0, 2000), 0, 2000)
    assert venue.asked == [minute(1000)]


@pytest.mark.parametrize("first", [0, 500])
def test_an_earlier_start_survives_an_interruption(tmp_path, first):
    path = fetch(Venue(), tmp_path, 3500, 3600)
    with pytest.raises(KeyboardInterrupt):
        fetch(Venue({2: KeyboardInterrupt()}), tmp_path, 500, 3600)
    assert rows_of(read_candles(find_files(tmp_path, "BTC/USDT")).candles) == history(3500, 3600)
    fetch(Venue(), tmp_path, first, 3700)
    assert_holds(path, first, 3700)


def test_an_outage_is_waited_out_but_not_for_ever(tmp_path):
    assert_holds(fetch(Venue({1: Unavailable(), 2: Unavailable()}), tmp_path, 0, 9), 0, 9)
    down = Venue(dict.fromkeys(range(99), Unavailable()))
    with pytest.raises(Unavailable):
        fetch(down, tmp_path, 0, 99)
    assert len(down.asked) == 6


def test_a_period_without_candles_leaves_no_file(tmp_path):
    with pytest.raises(SetupError, match="no candles"):
        fetch(Venue(), tmp_path, -99, -9)
    assert not list(tmp_path.iterdir())


def test_somebody_elses_file_is_left_alone(tmp_path):
    path = save(tmp_path, "Date;Open\n1;2", "BTC_USDT-1m.csv")
    with pytest.raises(SetupError, match="move it"):
        fetch(Venue(), tmp_path, 0, 9)
    assert path.read_text() == "Date;Open\n1;2"
