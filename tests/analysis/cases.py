"""Runs small enough to work out on paper: a day, in four ticks."""

import threading
from datetime import timedelta
from decimal import Decimal

from harness import kit
from strategies.estimation.fit import Spread
from tests.analysis.records import (
    HOSTILE,
    START,
    TICK,
    Leg,
    Trade,
    blocker_rows,
    event_row,
    fit_row,
    payment_row,
    store_run,
)

TOKEN = "a-long-enough-token"
SELL = Leg("A/USDT", "sell", 100, [100, 101, 99, 98], 0.1, eta=0.002, volume=100)
SELL.trades = [
    Trade(0, -40, 99.5, fee=4),
    Trade(1, -30, 100.6, fee=3),
    Trade(2, -20, 98.7, fee=2),
    Trade(3, -10, 97.7, fee=1),
]
BUY = Leg("B/USDT", "buy", 200, [25, 25.5, 26, 25], 0.05, eta=0.0001, volume=1000)
BUY.trades = [
    Trade(0, 100, 25.15, fee=3, fill={"fee": Decimal("0.01"), "fee_currency": "BNB"}),
    Trade(1, 100, 25.45, 1, maker=True, fill={"time": START + TICK + timedelta(seconds=1.25)}),
]
UNFINISHED = Leg("C/USDT:USDT", "sell", 500, [10, 10.2, None, 9.5], 0.01, eta=0.00002)
UNFINISHED.trades = [
    Trade(0, -100, 9.98, fee=1, order={"quantity": Decimal(200), "state": "cancelled"}),
    Trade(1, 0, 10, order={"quantity": Decimal(200), "state": "refused", "reason": "no margin"}),
]
PLAN = {
    "times": [0, 0.5, 1],
    "inventory": [[100, -200, 500], [30, -60, 150], [0, 0, 0]],
    "impact_cost": 40,
    "crossing_cost": 38.5,
    "deviation": 125,
}


def store_worked_case(url, **run):
    rows = {
        "payments": [
            payment_row("B/USDT", "fee", 0.25, 0.5, "XYZ"),
            payment_row("C/USDT:USDT", "funding", 2, 2),
        ],
        "events": [
            event_row(0, "info", "started"),
            *(event_row(number, "warning", "no reply") for number in (1, 2)),
        ],
        "fits": [fit_row([4, 0.2, 0.04])],
    }
    run = {"state": "incomplete", "reason": "the deadline passed", "plan": PLAN} | run
    return store_run(url, [SELL, BUY, UNFINISHED], rows, {"risk_aversion": 0.004}, **run)


def store_arbitrage(url):
    """Long 10 X from 100 and short 20 Y from 50. X is closed in the third tick, and Y is not."""
    long = Leg("X/USDT:USDT", "both", 0, [100, 103, 101, 104], eta=0.01)
    long.trades = [Trade(0, 10, 100, fee=1), Trade(2, -10, 101, fee=1)]
    short = Leg("Y/USDT:USDT", "both", 0, [50, 50, 50.5, 49], trades=[Trade(0, -20, 50, fee=1)])
    spread = Spread((1, -2), half_life=0.25, mean=1, deviation=2, used=True, reason="it reverts")
    rows = {
        "payments": [payment_row("Y/USDT:USDT", "funding", 0.5, 0.5)],
        "fits": [fit_row([4, 1], [spread])],
    }
    return store_run(url, [long, short], rows, name="pair", plan=PLAN)


def store_steerable(url):
    """A real paper run, whose trader stopped after its first step."""
    config, stop = steerable_config(url), threading.Event()
    kit.trade(config, lambda trader: stop.set(), stop)
    return url


def steerable_config(url):
    return kit.paper_config(kit.ROOT, name="worked", database=url)


def store_hostile(url):
    """Markup in every text that comes from outside."""
    refused = Trade(1, 0, 9, order={"state": "refused", "reason": HOSTILE})
    filled = Trade(0, -1, 9.5, fee=1, fill={"fee_currency": HOSTILE, "fee_value": None})
    legs = [Leg(HOSTILE, "sell", 2, [10, 11], trades=[filled, refused]), SELL]
    rows = {"events": [event_row(0, "error", f"\x1b[2J{HOSTILE}")], "fits": [fit_row([1, 1])]}
    rows["blockers"] = blocker_rows(HOSTILE, HOSTILE, HOSTILE)
    named = dict.fromkeys(["name", "reason", "strategy", "exchange", "quote_currency"], HOSTILE)
    return store_run(url, legs, rows, state="cancelled", **named)


def store_costed(url, name, run=None, **assets):
    """A completed sale in a flat market. Each asset is its value, and its planned and actual bp."""
    legs, planned = [], []
    for base, (value, planned_bps, actual_bps) in assets.items():
        sale = Trade(0, -value, 1 - actual_bps / 1e4)
        legs.append(Leg(f"{base}/USDT", "sell", value, [1, 1], trades=[sale]))
        costs = {"temporary_impact": value * planned_bps / 1e4, "permanent_impact": 0}
        costs |= {"spread": 0, "fees": 0, "style": "taker", "daily_volume_share": value / 1e6}
        planned.append(costs)
    impact = sum(leg["temporary_impact"] for leg in planned)
    plan = {"times": [0, 1], "inventory": [[leg.quantity for leg in legs], [0] * len(legs)]}
    plan |= {"impact_cost": impact, "crossing_cost": 0, "deviation": 1, "legs": planned}
    return store_run(url, legs, **{"name": name, "plan": plan} | (run or {}))
