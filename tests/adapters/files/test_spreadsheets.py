"""The same table, as people and spreadsheets save it."""

import bz2
import csv
import gzip
import io
import lzma
import random
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

from adapters import SetupError
from tests.adapters.files.tables import HEADER, LINES, PLAIN, ROWS, fill, read, rows_of

FORMS = {
    "a separator line": "sep=;\n" + PLAIN.replace(",", ";"),
    "a code fence": f"```csv\n{PLAIN}```\n",
    "comments": f"# Exported: 2024-04-01, 10:00\n{PLAIN}# 3 rows\n",
    "a row of units": HEADER + ",USD,USD,USD,USD,SOL\n" + "".join(LINES),
    "group names above": "When,Prices,,,,Size\n" + PLAIN,
    "a total": PLAIN + "Total,304,309.75,298.25,302.5,1265.75\n",
    "a footer": PLAIN + '"Downloaded on 2024-04-01, at noon"\n',
    "files joined end to end": HEADER + LINES[0] + "\ufeff" + PLAIN,
    "a header that comes late": "".join(LINES) + PLAIN,
    "a title and no header": "SOL prices, March\n" + "".join(LINES),
    "spaces around cells": PLAIN.replace(",", " , "),
    "spaces as separators": PLAIN.replace(",", "   "),
    "a separator after each row": PLAIN.replace("\n", ",\n"),
    "notes over two lines": "note," + HEADER + "".join(f'"a,\nb",{line}' for line in LINES),
    "German": "Datum;Uhrzeit;Eröffnung;Hoch;Tief;Schluss;Volumen\n"
    + fill("{t:%d}. März {t:%Y;%T};{o};{h};{l};{c};{v}")
    .replace(".5", ",5")
    .replace(".25", ",25")
    .replace(".75", ",75"),
    "units in the titles": "Open time (UTC+2),Open (USD),High (USD),Low (USD),Close (USD),Vol.\n"
    + fill("{t:%F} 14:{t:%M},{o},{h},{l},{c},{v}"),
    "dates kept with their midnight": "date,"
    + HEADER
    + fill("{t:%F} 00:00:00,{t:%T},{o},{h},{l},{c},{v}"),
    "a time of day that adds nothing": "day,datetime,"
    + HEADER
    + fill("{t:%a},{t:%F %T},{t:%R},{o},{h},{l},{c},{v}"),
    "a zone in the title": "Time zone: UTC+2\n" + PLAIN.replace("T12", " 14").replace("Z", ""),
    "a zone in brackets": PLAIN.replace("T12", " 13").replace("Z", " (CET)"),
    "Chinese dates": HEADER + fill("{t:%Y}年3月13日 {t:%R},{o},{h},{l},{c},{v}"),
    "columns that pandas numbered": "0,1,2,3,4,5\n" + "".join(LINES),
    "full-width digits": PLAIN.replace("103", "１０３"),
    "thousands as K": PLAIN.replace("1250.25", "1.25025K"),
    "UTF-16 without a mark": PLAIN.encode("utf-16-le"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form(tmp_path, form):
    assert rows_of(read(tmp_path, FORMS[form])) == ROWS


SPELLINGS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y/%m/%d %H:%M",
    "%Y%m%d %H%M%S",
    "%d.%m.%Y %H:%M",
    "%d/%m/%y %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%d-%b-%y %H:%M",
    "%d %B %Y %H:%M:%S.000",
]
WHOLE_SPELLINGS = ["%b %d, %Y, %I:%M %p", "%a, %d %b %Y %H:%M:%S", "%Y%m%d%H%M", "serial"]
ZONED_SPELLINGS = ["%Y-%m-%dT%H:%M:%S%z", "%Y-%m-%d %H:%M GMT%z", "iso", 1, 1000, 10**6, 10**9]
ZONES = [UTC, timezone(timedelta(hours=5, minutes=45)), ZoneInfo("America/New_York")]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252", "cp850", "mac-roman"]


def random_candles(rng):
    bar_ms = rng.choice([1, 5, 60, 1440]) * 60_000
    time = rng.randrange(1_400_000_000_000, 1_800_000_000_000) // bar_ms * bar_ms
    scale, digits = rng.choice([(1e-4, 8), (5, 3), (900, 2), (60_000, 2), (9e6, 0), (3, 16)])
    rows = []
    for number in range(rng.randrange(12, 40)):
        prices = sorted(round(scale * rng.uniform(1, 1.2), digits) for _ in range(4))
        opened, close = rng.sample(prices[1:3], 2)
        volume = round(rng.uniform(0, 10 ** rng.randrange(1, 9)), rng.choice([0, 3, 5]))
        rows.append((time, opened, prices[3], prices[0], close, volume))
        time += bar_ms * (1 if number < 10 else rng.choice([1, 1, 2, 7]))
    return rows, bar_ms


def spell_time(ms, spelling, zone, mark):
    time = datetime.fromtimestamp(ms / 1000, zone)
    if isinstance(spelling, int):
        return str(ms // 1000 * spelling)
    if spelling == "serial":
        days = (time.replace(tzinfo=UTC) - datetime(1899, 12, 30, tzinfo=UTC)) / timedelta(days=1)
        return f"{days:.6f}".replace(".", mark)
    return time.isoformat() if spelling == "iso" else time.strftime(spelling)


def random_table(rng, rows):
    """The header and rows as cells, and the settings that say how they were written."""
    mark = rng.choice(".,")
    group = rng.choice(["", "", "\u00a0", "'", "." if mark == "," else ","])
    spelling = rng.choice(SPELLINGS + WHOLE_SPELLINGS + ZONED_SPELLINGS)
    zone = rng.choice(ZONES)
    split = spelling in SPELLINGS and rng.random() < 0.4
    table = [[*(["date"] if split else []), "time", "open", "high", "low", "close", "volume"]]
    for ms, *values in rows:
        time = spell_time(ms, spelling, zone, mark)
        at = time.rindex(" ", 0, len(time) - 4) if split else None
        numbers = [f"{value:,}".translate({44: group, 46: mark}) for value in values]
        table.append([*([time[:at], time[at + 1 :]] if split else [time]), *numbers])
    order = "month-first" if str(spelling).startswith("%m") else "day-first"
    return table, {"timezone": str(zone), "decimal": mark, "date_order": order}


def random_file(rng, table):
    header, *body = table
    order = rng.sample(range(len(header)), len(header))
    body = body[:: rng.choice([1, -1])]
    if rng.random() < 0.3:
        body += rng.sample(body, 2)
    lines = [[row[at] for at in order] for row in [header, *body]]
    lines[0] = list(map(rng.choice([str.upper, str.title, str.lower]), lines[0]))
    for extra in rng.sample([[], [""] * len(header), [" "]], rng.randrange(3)):
        lines.insert(rng.randrange(len(lines) + 1), extra)
    if rng.random() < 0.3:
        lines.insert(0, ["Cours du marché, 2024; société"])
    csv.writer(
        text := io.StringIO(),
        delimiter=rng.choice(",,;\t|"),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows(lines)
    pack = rng.choice([bytes] * 9 + [gzip.compress, bz2.compress, lzma.compress])
    return pack(text.getvalue().encode(rng.choice(ENCODINGS)))


@pytest.mark.parametrize("seed", range(8))
def test_candles_survive_any_mix_of_forms(tmp_path, seed):
    rng = random.Random(seed)
    for _ in range(25):
        rows, bar_ms = random_candles(rng)
        table, settings = random_table(rng, rows)
        content = random_file(rng, table)
        candles = read(tmp_path, content, **settings)
        assert (rows_of(candles), candles.bar_ms) == (rows, bar_ms)
        # Untold, the reader gets the same or asks: it never guesses wrong.
        assert outcome(tmp_path, content, settings["timezone"]) in (rows, "asked")


def outcome(folder, content, zone):
    try:
        return rows_of(read(folder, content, timezone=zone))
    except SetupError as error:
        return "asked" if " could be " in str(error) else error


@pytest.mark.parametrize("seed", range(4))
def test_damage_is_refused_in_words_or_leaves_sound_candles(tmp_path, seed):
    rng = random.Random(seed)
    for _ in range(100):
        content = bytearray(rng.choice([PLAIN, PLAIN[32:], str(list(map(list, ROWS)))]).encode())
        for _ in range(rng.randrange(1, 4)):
            at = rng.randrange(len(content))
            content[at : at + rng.randrange(4)] = rng.choices(b'0919,,;."\n -e[]{:\xe9T', k=2)
        try:
            candles = read(tmp_path, bytes(content))
        except SetupError:
            continue
        assert (candles.time_ms[1:] > candles.time_ms[:-1]).all()
        assert ((candles.high >= candles.low) & (candles.low > 0)).all()
