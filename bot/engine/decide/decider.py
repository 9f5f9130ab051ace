"""The second step of a tick: asking the policy, and falling back if it has no sound answer."""

import traceback
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from adapters.permanent_impact import Array
from bot.config.plugins import policy_named
from bot.config.sections import Config
from bot.engine.context import Context
from bot.engine.decide.adjustments import adjusted
from bot.engine.decide.limits import Caps, Limits
from bot.engine.observe.observer import Observation
from bot.engine.state import DAY, Leg, RunState, Setback
from bot.engine.state.blockers import PRICE_LIMITS
from bot.engine.state.jitter import Jitter
from bot.engine.state.legs import free, held
from bot.engine.state.orders import side_of
from bot.errors import InputError
from bot.text import plain, rounded
from strategies import AlmgrenChriss, OUModel, Policy, Tick, Twap
from strategies.guard import broken_spreads


def make_policy(config: Config, run: RunState) -> Policy:
    strategy = config.strategy
    kind = policy_named(strategy.name, config.folder)
    try:
        return kind(run.problem(), kind.Options.model_validate(strategy.options))
    except Exception as error:
        raise InputError(f"strategy.name: {strategy.name} cannot start ({error!r})") from None


def located(error: BaseException) -> str:
    """With the file and line, where a plugin's own code raised it."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if frame.name == "trade"]
    if not own:
        return str(error)
    return f"{type(error).__name__}: {error}, at {Path(own[-1].filename).name}:{own[-1].lineno}"


def _figures(leg: Leg, code: str, seen: Observation) -> str:
    if code in PRICE_LIMITS:
        return f"it is at {rounded(leg.price)}"
    if code != "balance":
        return ""
    total, base = held(leg.market, seen.account), leg.market.base
    if (locked := total - free(base, seen.account) - leg.pending("sell")) > 0:
        return f"{plain(locked)} of {plain(total)} {base} is locked, as by an order of your own"
    return f"the account shows {plain(total)} {base}"


class Decision(NamedTuple):
    policy: str  # the one that answered
    caps: Caps
    trades: list[float]  # what it wants of each leg in this tick; a sale is negative
    backlogs: list[float]  # with what it wanted before and is still owed
    setbacks: list[Setback]


class Decider:
    def __init__(self, context: Context, run: RunState) -> None:
        self._context, self._run = context, run
        self._name = context.config.strategy.name
        self.policy = make_policy(context.config, run)
        self.limits = Limits(context.config, run)
        self._last_good: OUModel | None = None
        self._blind: tuple[OUModel, OUModel] | None = None
        self._jitter = Jitter(context.config, run.schedule)
        # A position limit may have been lowered to less than the position.
        span = run.vector("max_inventory") - run.vector("min_inventory")
        self._largest_sensible = 1.001 * (
            span + run.vector("resized") * abs(run.vector("inventory"))
        )
        self._largest_sensible[self._largest_sensible == 0] = np.inf  # watched: simply left out

    def decide(self, seen: Observation) -> Decision:
        """A backlog that no longer fits the caps is dropped, and so goes back to the policy."""
        legs, (caps, setbacks) = self._run.legs, self.limits.caps(seen)
        kept = [
            min(max(leg.backlog, -cap["sell"].planned), cap["buy"].planned)
            for leg, cap in zip(legs, caps, strict=True)
        ]
        policy, trades = self._answer(self._question(seen, caps, kept))
        factor = self._jitter.size(self._run.progress.last_tick)
        trades = adjusted(self._run, caps, kept, trades, factor)
        backlogs = [old + new for old, new in zip(kept, trades, strict=True)]
        for leg, backlog, sides in zip(legs, backlogs, caps, strict=True):
            cap = sides[side_of(backlog or -float(leg.workable))]
            if cap.reason and abs(backlog) >= cap.planned * (1 - 1e-9):
                setbacks.append(Setback(leg.symbol, cap.reason, _figures(leg, cap.reason, seen)))
        if not (setbacks or all(backlogs)):
            idle = (
                leg for leg in legs if not backlogs[leg.number] and self._is_neglected(leg, seen)
            )
            setbacks += [Setback(leg.symbol, "strategy_idle") for leg in idle]
        return Decision(policy, caps, trades, backlogs, setbacks)

    def _is_neglected(self, leg: Leg, seen: Observation) -> bool:
        """Behind an even pace, with no bet, quiet market or terminal penalty to explain it."""
        run, schedule = self._run, self._run.schedule
        if not leg.one_way or leg.is_dust(leg.workable) or run.terms.terminal_penalty is not None:
            return False
        ticks_left = schedule.ticks - run.progress.last_tick
        bets = run.fit and run.fit.rank and self.policy.needs_model
        if (bets or seen.volume) and ticks_left > 0:
            return False
        return abs(leg.workable) * schedule.ticks > leg.size * (ticks_left + 1)

    def _answer(self, tick: Tick) -> tuple[str, list[float]]:
        failure = None
        for name, policy, asked in self._candidates(tick):
            try:
                trades = self._ask(policy, asked)
            except (Exception, SystemExit) as error:
                failure = failure or f"{name} gave no answer ({located(error)})"
                continue
            if failure:
                stand_in = "the last good model" if policy is self.policy else name
                self._context.warn("fallback", f"{failure}, so {stand_in} decides instead")
            elif asked.model:
                self._last_good = asked.model
                self._note_broken_spreads(asked.model, tick.prices)
            return name, np.minimum(np.maximum(trades, tick.lower), tick.upper).tolist()
        self._context.warn("no_decision", f"{failure}, nor did any fallback", level="error")
        return "none", [0.0] * len(tick.prices)

    def _question(self, seen: Observation, caps: Caps, backlogs: list[float]) -> Tick:
        """The policy sees each leg as if what it has already asked for were done."""
        run, schedule, rows = self._run, self._run.schedule, []
        for leg, cap, backlog in zip(run.legs, caps, backlogs, strict=True):
            quote, price = seen.quotes.get(leg.symbol), leg.price
            cost = leg.market.taker_fee * price + (quote.ask - price if quote else 0)
            lower, upper = -cap["sell"].planned - backlog, cap["buy"].planned - backlog
            rows.append((float(leg.workable) + backlog, float(price), lower, upper, float(cost)))
        table = np.array(rows).T.copy()
        if run.trail:
            table[1] -= run.trail.shift
        table.flags.writeable = False  # a plugin must not move its own bounds
        time_to_go = schedule.deadline - schedule.time_of(run.progress.last_tick)
        return Tick(
            model=self._model(every_price_known=len(seen.quotes) == len(rows)),
            inventory=table[0],
            prices=table[1],
            time_to_go=max(time_to_go / DAY, schedule.tick_days),
            length=schedule.tick_days,
            lower=table[2],
            upper=table[3],
            crossing_cost=table[4],
            tradable=[
                leg.market.active and leg.side != "watch" and not leg.unit_change
                for leg in run.legs
            ],
            volume=seen.volume,
        )

    def _model(self, *, every_price_known: bool) -> OUModel | None:
        """An old price beside fresh ones looks like a spread to bet on, so then it makes no bet."""
        if not (fit := self._run.fit) or every_price_known:
            return fit.model if fit else None
        if not self._blind or self._blind[0] is not fit.model:
            self._blind = fit.model, fit.model.without_reversion()
        return self._blind[1]

    def _candidates(self, tick: Tick) -> Iterator[tuple[str, Policy, Tick]]:
        yield self._name, self.policy, tick
        problem = self._run.problem()
        if self._last_good and self._last_good is not tick.model:
            yield self._name, self.policy, replace(tick, model=self._last_good)
        yield "almgren-chriss", AlmgrenChriss(problem), tick
        yield "twap", Twap(problem), tick

    def _ask(self, policy: Policy, tick: Tick) -> Array:
        if policy.needs_model and tick.model is None:
            raise ValueError("there is too little history for a model")
        trades = np.asarray(policy.trade(tick), dtype=np.float64)
        if trades.shape != tick.prices.shape:
            raise ValueError(f"it must return {len(tick.prices)} numbers, one for each asset")
        if not (np.abs(trades) < self._largest_sensible).all():
            raise ValueError("a trade is not finite, or is larger than its whole leg")
        return trades

    def _note_broken_spreads(self, model: OUModel, prices: Array) -> None:
        fit = self._run.fit
        if fit and fit.rank and broken_spreads(model, prices):
            message = "A combination is far outside what the model allows, and is not bet on"
            self._context.warn("spread_broken", message)
