"""What one tick leaves for the next: each leg's backlog, its delay, its collar and its blocker."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal

from adapters.lots import smallest_tail
from bot.engine.context import Context
from bot.engine.decide.decider import Decision
from bot.engine.state import Blocker, Leg, Order, RunState, Setback
from bot.engine.state.blockers import FINAL, PACES, PRICE_LIMITS, REASONS, ROUTINE
from bot.engine.state.run import HELD
from bot.text import sentence

# What becomes of `collar_scale`, and the least that it comes to that way.
AFTER_PRICE_REFUSAL, AFTER_INVALID_ORDER = (0.3, 0.005), (0.5, 0.125)
AFTER_SHORT_FILL, AFTER_FULL_FILL, WIDEST_SCALE = 2, 0.8, 16
SLIGHT, SLOWING, GRAVE = range(3)
NO_STALLS = PRICE_LIMITS | FINAL | set(HELD)
TOLD_ELSEWHERE = FINAL | {*HELD, "holding_missing", "order_unknown"}


def start_afresh(run: RunState, legs: Iterable[Leg], now: datetime) -> None:
    """A new schedule owes nothing to the old one, so these legs have no catching up to do."""
    first = run.next_tick(now)
    for leg in legs:
        leg.behind, leg.delayed, leg.fresh_tick = False, False, first
        leg.pace = abs(float(leg.workable)) / max(run.schedule.ticks - first, 1)


def renew_grace(run: RunState) -> None:
    run.progress.grace_ticks = 0


class Carryover:
    def __init__(self, context: Context, run: RunState) -> None:
        self._context, self._run = context, run
        self._setbacks: dict[str, Setback] = {}
        self._traded_before: list[Decimal] = []  # this tick's orders
        self._told_of_price: set[str] = set()

    def begin(self, number: int) -> None:
        run, progress = self._run, self._run.progress
        if missed := number - progress.last_tick - 1:
            message = f"Ticks missed: {missed}. The rest is planned for the time really left"
            self._context.warn("ticks_missed", message)
            first = run.schedule.time_of(progress.last_tick + 1)
            cause = progress.outage or Blocker("ticks_missed", first)
            for leg in (leg for leg in run.legs if number != leg.fresh_tick):
                leg.behind = leg.delayed = True
                if not leg.delay_cause or (progress.outage and missed > 1):
                    leg.delay_cause = cause
        progress.last_tick = number
        unsettled = any(leg.is_waiting and leg.market.active for leg in run.legs)
        if number >= run.schedule.ticks and not unsettled:
            progress.grace_ticks += 1

    def adopt(self, decision: Decision) -> None:
        legs, self._setbacks = self._run.legs, {}
        self._traded_before = [leg.traded for leg in legs]
        for leg, trade, backlog in zip(legs, decision.trades, decision.backlogs, strict=True):
            leg.owed, leg.owed_at, leg.behind = backlog, leg.dispatched, False
            if not leg.delayed:
                leg.pace = max(leg.pace, abs(trade))
        self.take(decision.setbacks)

    def take(self, setbacks: Iterable[Setback]) -> None:
        """A later one replaces an earlier, unless it matters less."""
        for setback in setbacks:
            leg, earlier = self._run.by_symbol[setback.symbol], self._setbacks.get(setback.symbol)
            if setback.code == "repriced":
                _narrow_collar(leg, *AFTER_PRICE_REFUSAL)
            elif not earlier or _weight(setback.code) >= _weight(earlier.code):
                self._setbacks[leg.symbol] = setback
            if setback.code == "invalid_order":  # an adapter may not tell a price band from that
                _narrow_collar(leg, *AFTER_INVALID_ORDER)

    def finish(self, short: Sequence[Order], now: datetime) -> None:
        """`short` has the crossing orders that expired with something unfilled."""
        fell_short = {order.request.symbol: order for order in short}
        for symbol, order in fell_short.items():
            if code := order.limited_by if order.filled else "unfilled":
                self.take([Setback(symbol, code)])
        for leg in self._run.legs:
            setback = self._setbacks.get(leg.symbol)
            leg.last_setback = setback.code if setback else None
            self._adjust_collar(leg, fell_short.get(leg.symbol))
            self._note_delay(leg, setback, leg.symbol in fell_short)
            self._note_blocker(leg, setback, now)
            leg.traded_by_last_tick = leg.traded

    def _adjust_collar(self, leg: Leg, short: Order | None) -> None:
        if short and not short.limited_by:
            leg.collar_scale = min(leg.collar_scale * AFTER_SHORT_FILL, WIDEST_SCALE)
        elif leg.collar_scale > 1 and not short and leg.traded != leg.traded_by_last_tick:
            leg.collar_scale = max(leg.collar_scale * AFTER_FULL_FILL, 1)

    def _note_delay(self, leg: Leg, setback: Setback | None, fell_short: bool) -> None:
        code = setback.code if setback else None
        if code in ROUTINE or (leg.one_way and leg.size and not leg.inventory):
            code = None
        if fell_short or _is_in_flight(leg) or code not in (None, "strategy_idle"):
            leg.behind = leg.delayed = True
        if code not in REASONS or code in TOLD_ELSEWHERE or not (code and setback):
            return
        blocker = Blocker(code, self._run.schedule.starts_at, setback.detail)
        words = sentence(blocker.text)
        if code == "frozen":
            self._context.warn(code, f"{words}. {blocker.advice}", leg.symbol, "error")
        elif code not in PRICE_LIMITS:
            self._context.warn(code, words, leg.symbol)
        elif leg.symbol not in self._told_of_price:
            self._told_of_price.add(leg.symbol)
            self._context.tell(code, f"{words}. {blocker.advice}", leg.symbol)

    def _note_blocker(self, leg: Leg, setback: Setback | None, now: datetime) -> None:
        """Only a fill or a known excuse keeps a leg from being idle, so no cause can hide."""
        code, detail = (setback.code, setback.detail) if setback else (None, "")
        moved, was_idle = leg.traded != leg.traded_by_last_tick, leg.idle_since
        is_grave = code and _weight(code) == GRAVE
        # An earlier order's fill does not show that a leg which is blocked now can trade.
        can_trade = leg.traded != self._traded_before[leg.number] if is_grave else moved
        if can_trade or code in NO_STALLS or self._is_at_ease(leg, code):
            leg.idle_since = None
        elif moved or not was_idle:
            outage = self._run.progress.outage
            leg.idle_since = min(leg.unfilled_since(outage.since), now) if outage else now
        if code and is_grave:
            leg.blocker = Blocker.after(leg.blocker, code, detail, now)
        elif not leg.idle_since:
            slowed = code and code in PACES and code != "max_catch_up"
            leg.blocker = Blocker.after(leg.blocker, code, "", now) if code and slowed else None
        elif was_idle and not leg.blocker:
            leg.blocker = Blocker(code or "no_progress", was_idle)
        if not leg.behind:
            leg.delay_cause = None
        elif leg.blocker and _explains_more(leg.blocker, leg.delay_cause, now):
            leg.delay_cause = leg.blocker

    def _is_at_ease(self, leg: Leg, code: str | None) -> bool:
        """It has nothing to trade yet, or its order rests."""
        if not leg.size or leg.is_done:
            return True
        if (code and _weight(code) == GRAVE) or _is_in_flight(leg):
            return False
        if leg.orders:
            return True
        if self._run.progress.last_tick >= self._run.schedule.ticks:
            return leg.is_dust(leg.workable)
        if code:
            return code in ROUTINE
        return abs(leg.backlog) < smallest_tail(leg.rules, leg.price)


def _weight(code: str) -> int:
    return SLIGHT if code in ROUTINE else SLOWING if code in PACES else GRAVE


def _explains_more(blocker: Blocker, cause: Blocker | None, now: datetime) -> bool:
    """The first cause stands against a limit that it ran into, and against one bad tick."""
    return not cause or (blocker.code not in PACES and blocker.since < now)


def _is_in_flight(leg: Leg) -> bool:
    return bool(leg.orders) and any(not order.request.post_only for order in leg.orders)


def _narrow_collar(leg: Leg, factor: float, least: float) -> None:
    leg.collar_scale = min(leg.collar_scale, max(min(leg.collar_scale, 1) * factor, least))
