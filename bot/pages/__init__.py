"""Reports, plans and backtests, each as one HTML file that opens offline."""

from pathlib import Path
from typing import Any

import sqlalchemy as sa

from bot.pages.backtest import backtest_page
from bot.pages.page import write_page
from bot.pages.plan import plan_page
from bot.pages.report import page_of_run
from bot.store.runs import Run


def write_report(connection: sa.Connection, run: Run, path: Path) -> str:
    """Returns the verdict."""
    write_page(page := page_of_run(connection, run), path)
    return page.verdict


def write_plan(plan: dict[str, Any], path: Path) -> None:
    write_page(plan_page(plan), path)


def write_backtest(result: dict[str, Any], path: Path) -> None:
    write_page(backtest_page(result), path)
