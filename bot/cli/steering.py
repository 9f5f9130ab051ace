"""`status`, `pause`, `resume` and `cancel`: all through the database, from anywhere."""

from datetime import datetime
from typing import Any

from bot.cli.arguments import AsJson, Attempt, RunName, Target
from bot.cli.output import answer, say, show_table
from bot.text import plain, sentence, to_json

STATE_STYLES = {"completed": "bold green", "running": "bold", "waiting": "bold"}
HEADINGS = ("Asset", "Side", "Quantity", "Filled", "Remaining", "Arrival", "Average", "Next", "")


def status(
    target: Target, name: RunName = None, attempt: Attempt = None, as_json: AsJson = False
) -> None:
    """Show how far a run has come, per asset."""
    from bot.store.locate import reading
    from bot.store.status import status_of

    with reading(target, name, attempt) as (connection, run):
        result = status_of(connection, run)
    print_status(result, as_json)


def pause(target: Target, name: RunName = None, as_json: AsJson = False) -> None:
    """Stop sending orders, and cancel those that rest. The deadline stays."""
    _steer(target, name, "pause", as_json)


def resume(target: Target, name: RunName = None, as_json: AsJson = False) -> None:
    """Go on after a pause or a halt."""
    _steer(target, name, "resume", as_json)


def cancel(target: Target, name: RunName = None, as_json: AsJson = False) -> None:
    """End a run for good, leaving the rest untraded."""
    _steer(target, name, "cancel", as_json)


def _steer(target: str, name: str | None, command: str, as_json: bool) -> None:
    from bot.store.commands import leave_command
    from bot.store.database import transaction
    from bot.store.locate import locate
    from bot.store.runs import find_run

    url, name = locate(target, name)
    with transaction(url, writes=True) as connection:
        run = find_run(connection, name)
        message = leave_command(connection, run, command)
    result = {"name": run.name, "command": command, "message": message}
    answer(result, as_json, lambda _: say(message))


def print_status(status: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print(to_json(status))
        return
    state = status["state"]
    if state == "running" and not status["trader_alive"]:
        state = "stopped"
    say(f"{status['name']}: {state}", STATE_STYLES.get(state, "bold yellow"))
    for remark in _remarks(status):
        say(remark)
    show_table(HEADINGS, map(_row, status["assets"]), left=(0, 1, 7, 8))


def _remarks(status: dict[str, Any]) -> list[str]:
    remarks = [sentence(status["reason"])] if status["reason"] else []
    if status["ended_at"] is None:
        last = f"last tick {_time(status['last_tick'])}" if status["last_tick"] else "no tick yet"
        remarks.append(f"{_time(status['starts_at'])} to {_time(status['deadline'])} UTC; {last}")
        if not status["trader_alive"]:
            remarks.append("No bot is trading it now: `unwinder run` resumes it")
        elif status["outage"] and not status["blocker"]:
            remarks.append(status["outage"])
        if blocker := status["blocker"]:
            from bot.engine.state.blockers import advice_for

            remarks.append(f"Held back since {_time(blocker['since'])}: {blocker['detail']}")
            remarks.append(advice_for(blocker["code"], blocker["detail"]))
    elif status["value_traded"]:
        traded = f"{status['value_traded']:,.2f} {status['quote_currency']}"
        remarks.append(f"Traded {traded}; `unwinder report` says what that cost or made")
    if status["pending_command"]:
        remarks.append(f"Asked to {status['pending_command']}")
    if status["unsettled_orders"]:
        remarks.append(f"Orders open or unknown: {status['unsettled_orders']}")
    return remarks


def _time(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M:%S}"


def _row(asset: dict[str, Any]) -> list[str]:
    amounts = [plain(asset[key]) for key in ("quantity", "filled", "remaining")]
    if asset["side"] in ("both", "watch"):  # only an open position means anything
        amounts[:2] = "", ""
    prices = [asset["arrival_price"], asset["average_price"]]
    shown = [f"{float(price):.7g}" if price else "" for price in prices]
    return [asset["symbol"], asset["side"], *amounts, *shown, *_outlook(asset)]


def _outlook(asset: dict[str, Any]) -> tuple[str, str]:
    """When it trades next or what it waits for, and a note that says something else."""
    time, wait, note = asset["next_trade_at"], asset["waiting_for"], asset["note"] or ""
    parts = [f"{time:%H:%M:%S}" if time else "", f"waits for {wait}" if wait else ""]
    return ", ".join(filter(None, parts)), "" if note and note in (wait or "") else note
