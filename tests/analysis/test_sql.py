"""The views, and the queries of `docs/sql.md`."""

import re
from pathlib import Path

import pytest
import sqlalchemy as sa

from bot.store.locate import reading
from tests.analysis.cases import store_worked_case
from tests.analysis.records import report_of

PAGE = (Path(__file__).parents[2] / "docs" / "sql.md").read_text(encoding="utf-8")
QUERIES = re.findall(r"```sql\n(.*?)```", PAGE, re.DOTALL)
DOCUMENTED = dict(re.findall(r"^### `(\w+)`\n(.*?)(?=^#)", PAGE, re.DOTALL | re.MULTILINE))


def answers(url, queries):
    with reading(url, None) as (connection, _):
        return [connection.execute(sa.text(query)).mappings().all() for query in queries]


def test_the_documented_queries_and_the_views_agree_between_databases(database_url, tmp_path):
    queries = QUERIES + [f"SELECT * FROM {view} ORDER BY 1, 2, 3, 4, 7" for view in DOCUMENTED]
    urls = database_url, f"sqlite:///{tmp_path / 'reference.db'}"
    found, reference = (answers(store_worked_case(url, name="march-exit"), queries) for url in urls)
    assert len(QUERIES) >= 5
    for query, rows, expected in zip(queries, found, reference, strict=True):
        assert rows, query
        assert [dict(row) for row in rows] == [pytest.approx(dict(row)) for row in expected]
        assert list(map(type, rows[0].values())) == list(map(type, expected[0].values())), query


def test_every_view_and_column_is_documented(worked):
    with reading(worked, None) as (connection, _):
        inspector = sa.inspect(connection)
        assert set(inspector.get_view_names()) == set(DOCUMENTED)
        common = PAGE.partition("### ")[0]
        for view, text in DOCUMENTED.items():
            columns = {column["name"] for column in inspector.get_columns(view)}
            assert columns <= set(re.findall(r"`(\w+)`", common + text)), view


def test_the_views_give_the_figures_of_the_report(database_url):
    report = report_of(store_worked_case(database_url))
    queries = ["SELECT * FROM asset_costs ORDER BY symbol", "SELECT * FROM run_costs"]
    assets, runs = answers(database_url, queries)
    for row, owner in zip(assets + runs, [*report["assets"], report], strict=True):
        totals = {key: owner[key] for key in ("value", "shortfall", "shortfall_bps", "funding")}
        expected = {key: float(value) for key, value in (owner["parts"] | totals).items()}
        assert {key: row[key] for key in expected} == pytest.approx(expected, abs=1e-9)


def test_times_keep_their_fraction_of_a_second(database_url):
    query = "SELECT time, unix_time FROM fill_costs WHERE maker = 1"
    ((fill,),) = answers(store_worked_case(database_url), [query])
    assert tuple(fill.values()) == ("2024-03-01T06:00:01.250000Z", 1_709_272_801.25)
