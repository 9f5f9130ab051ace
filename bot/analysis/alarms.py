"""What holds a run back, in the words that `status` and the alerts use, and what to do."""

from typing import Any

from bot.analysis.formats import moment
from bot.engine.state import ENDED
from bot.engine.state.blockers import FINAL, advice_for
from bot.text import listed

MOST_NAMED = 3


def alarms(report: dict[str, Any]) -> list[str]:
    if not (blocker := report["blocker"]) or report["state"] == "completed":
        return []
    advice = advice_for(blocker["code"], blocker["detail"])
    if report["state"] in ENDED and blocker["code"] not in FINAL:
        advice = "Once that is mended, `unwinder run --continue` trades what is left."
    held = f"Held back since {moment(blocker['since'])} UTC{_legs_held(report, blocker['code'])}"
    return [f"{held}: {blocker['detail'].rstrip('.')}. {advice}"]


def _legs_held(report: dict[str, Any], code: str) -> str:
    held = [a["symbol"] for a in report["assets"] if a["blocker"] and a["blocker"]["code"] == code]
    return f" ({listed(held, MOST_NAMED)})" if held else ""
