"""The page of a run."""

import sqlalchemy as sa

from bot.analysis.alarms import alarms
from bot.analysis.formats import Table, amount, in_bps, in_currency, moment, percent
from bot.analysis.overview import state_in_words
from bot.analysis.record import Record, read_record
from bot.analysis.report import analyse
from bot.analysis.tables import figure_tables, trouble_tables
from bot.analysis.verdict import Report, is_finished
from bot.pages import model_charts, trading_charts
from bot.pages.figures import Chart
from bot.pages.page import Page, Tile
from bot.store.runs import Run
from bot.text import counted
from strategies import Fit


def page_of_run(connection: sa.Connection, run: Run) -> Page:
    record = read_record(connection, run)
    return report_page(record, analyse(connection, record))


def report_page(record: Record, report: Report) -> Page:
    trouble = trouble_tables(report)
    return Page(
        kind="Report",
        title=report["name"],
        verdict=report["verdict"],
        alarms=alarms(report),
        facts=_facts(report),
        caveats=report["caveats"],
        tiles=_profit_tiles(report) if report["arbitrage"] else _cost_tiles(report),
        charts=_charts(record, report),
        tables=figure_tables(report) + _last_fit(record) + trouble,
        closing="" if trouble else "There were no refusals and no incidents.",
    )


def _facts(report: Report) -> list[str]:
    venue = report["mode"] if report["exchange"] == report["mode"] else "{mode}, {exchange}"
    return [
        state_in_words(report),
        venue.format_map(report),
        f"{report['prices']} prices",
        report["strategy"],
        f"{moment(report['starts_at'])} to {moment(report['deadline'])} UTC",
        *([f"attempt {report['attempt']}"] if report["attempt"] > 1 else []),
    ]


def _cost_tiles(report: Report) -> list[Tile]:
    currency, done = report["quote_currency"], percent(1 - (report["remaining_share"] or 0))
    move, move_bps = report["market_move"], report["market_move_bps"]
    way = "" if not move else " against you" if move > 0 else " your way"
    return [
        Tile("Proceeds", amount(report["proceeds"]), f"{currency}, after fees"),
        _trading_tile(report),
        Tile(
            "Market move",
            in_bps(move_bps and abs(move_bps)),
            in_currency(abs(move), currency) + way,
        ),
        Tile("Done", done, counted(report["fills"], "fill")),
    ]


def _trading_tile(report: Report) -> Tile:
    cost = in_currency(report["trading_cost"], report["quote_currency"])
    if not is_finished(report):
        rate = in_bps(report["trading_cost_bps_of_traded"])
        return Tile("Trading cost", rate, f"of what was traded; {cost}")
    if plan := report["plan"]:
        cost += f"; planned {in_bps(plan['trading_cost_bps'])}"
    return Tile("Trading cost", in_bps(report["trading_cost_bps"]), cost)


def _profit_tiles(report: Report) -> list[Tile]:
    return [
        Tile(key.replace("_", " ").capitalize(), amount(money), report["quote_currency"])
        for key in ("profit", "drawdown", "turnover", "largest_exposure")
        if (money := report["arbitrage"][key]) is not None
    ]


def _last_fit(record: Record) -> list[Table]:
    symbols = [leg.symbol for leg in record.legs]
    return [
        Table(
            "The last fit",
            [],
            [[line] for line in Fit.from_dict(fit.parameters).describe(symbols) if line],
            f"Made at {moment(fit.time)}. Combinations are in the order of the charts.",
        )
        for fit in record.fits[-1:]
    ]


def _charts(record: Record, report: Report) -> list[Chart]:
    if not len(record.ticks.numbers):
        return []
    charts = [
        trading_charts.inventory_chart(record),
        trading_charts.price_chart(record),
        trading_charts.cost_chart(record, report),
    ]
    if record.is_arbitrage:
        charts.insert(0, trading_charts.profit_chart(record))
    if record.fits:
        charts += [model_charts.spread_chart(record), model_charts.parameter_chart(record)]
    return charts
