"""The controls that a run's live page offers."""

from bot.engine.state.run import HELD
from bot.pages.page import Button
from bot.store.runs import Run

CONSEQUENCES = {
    "pause": "It stops sending orders, and cancels those that rest. The deadline stays.",
    "resume": "It trades again, towards the same deadline.",
    "finish": (
        "It trades all that is left within five ticks, even if it is paused or halted. "
        "That can cost more. Floors and the other limits still bind."
    ),
    "cancel": "The run ends for good, and the rest stays untraded.",
}


def buttons_for(run: Run) -> list[Button]:
    """All four stay in their places, so that a refresh never moves one under a finger."""
    if run.ended_at:
        return []
    held = run.command == "pause" or run.state in HELD
    idle = set(CONSEQUENCES) if run.command == "cancel" else {run.command, "" if held else "resume"}
    return [
        Button(
            command,
            f"run-{run.id}/{command}",
            f"{command.capitalize()} {run.name} ({run.mode})?",
            consequence,
            enabled=command not in idle,
        )
        for command, consequence in CONSEQUENCES.items()
    ]
