"""The files that the first release refused or misread, each with its right values."""

import json
from pathlib import Path

import pytest

from adapters import SetupError
from adapters.files import find_files
from tests.adapters.files.tables import run

FOLDER = Path(__file__).with_name("misread")
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
FIELDS = ("rows", "first", "last", "last_close", "volume")


def show(name, *flags):
    return json.loads(run("show", FOLDER / name, "--json", *flags))


@pytest.mark.parametrize("name", [name for name in EXPECTED if "rows" in EXPECTED[name]])
def test_the_right_values(name):
    shown = show(name, *EXPECTED[name].get("args", ()))
    assert [shown[key] for key in FIELDS] == [EXPECTED[name][key] for key in FIELDS]
    says_unknown = any("Volume: unknown" in note for note in shown["files"][0]["notes"])
    assert says_unknown == (shown["volume"] is None)


def test_both_bad_rows_are_named_or_skipped():
    with pytest.raises(SetupError, match=r"(?s)bad_rows.*line 6: the high.*line 7: the open"):
        show("investing_bad_old_rows.csv")
    shown = show("investing_bad_old_rows.csv", "--bad-rows", "skip")
    assert [shown[key] for key in ("rows", "skipped_rows", "volume")] == [4, 2, 50]


@pytest.mark.parametrize(
    ("folder", "name"), [("names_mt4", "FOOUSD1.csv"), ("names_mt5", "FOOUSD_M5.csv")]
)
def test_metatraders_files_are_found(folder, name):
    assert find_files(FOLDER / folder, "FOO/USD") == [FOLDER / folder / name]


@pytest.mark.parametrize(
    ("name", "setting", "volume"),
    [
        ("FOO-USD.csv", "quote", 500_000),
        ("coinmarketcap.csv", "quote", 500_000),
        ("mt4_FOOUSD1.csv", "base", 200),
        ("okx_swap.csv", "quote", 50),
        ("okx_swap.csv", "base", 50),
        ("okx_swap.csv", "none", None),
    ],
)
def test_the_volume_setting_settles_only_what_is_in_doubt(name, setting, volume):
    assert show(name, "--volume", setting)["volume"] == volume


@pytest.mark.parametrize(
    ("name", "flags", "first"),
    [
        ("FOO 06-24.Last.txt", ("--stamps", "open"), "12:01"),
        ("FOO 06-24.Last.txt", ("--stamps", "close"), "12:00"),
        ("mt4_FOOUSD1.csv", ("--stamps", "close"), "11:59"),
        ("okx_swap.csv", ("--stamps", "close"), "12:00"),
        ("DAT_ASCII_FOOUSD_M1_202403.csv", ("--timezone", "UTC"), "07:00"),
    ],
)
def test_a_setting_overrules_the_producer_but_not_the_header(name, flags, first):
    assert show(name, *flags)["first"] == f"2024-03-14T{first}:00Z"
