"""What the engine knows: legs, orders, the schedule and blockers."""

from bot.engine.state.blockers import Blocker, Setback
from bot.engine.state.legs import Leg
from bot.engine.state.orders import Order
from bot.engine.state.run import ENDED, Progress, RunState
from bot.engine.state.schedule import DAY, Schedule
from bot.engine.state.terms import Terms

__all__ = [
    "DAY",
    "ENDED",
    "Blocker",
    "Leg",
    "Order",
    "Progress",
    "RunState",
    "Schedule",
    "Setback",
    "Terms",
]
