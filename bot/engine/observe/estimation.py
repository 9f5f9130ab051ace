"""Keeping the candles and the model up to date. A failure here never stops the trading."""

from datetime import datetime, timedelta

from adapters import SetupError, Unavailable
from adapters.clock import to_ms
from adapters.permanent_impact import ImpactTrail
from bot.config.sections import StrategySection
from bot.engine.backoff import Backoff
from bot.engine.context import Context
from bot.engine.observe.history import History
from bot.engine.state import DAY, RunState
from strategies import Fit, OUModel, Policy, estimate
from strategies.volume import Volume

CANDLES_READ_EVERY = timedelta(minutes=15)
# Older candles are read until the start has spent so long on candles, and then so long a tick.
FIRST_PATIENCE, LATER_PATIENCE = timedelta(seconds=3), timedelta(seconds=1)
IDLE = 9  # times as long as they took, before more are read


def given_model(strategy: StrategySection) -> OUModel | None:
    return OUModel(**dict(strategy.model)) if strategy.model else None


def fit_model(strategy: StrategySection, history: History) -> Fit:
    if strategy.estimator == "fixed" and (model := given_model(strategy)):
        return Fit.fixed(model)
    return estimate(strategy.estimator, history.closes, strategy.bar / DAY, history.recent_bars)


def read_older_candles(
    context: Context, history: History, patience: timedelta, trail: ImpactTrail | None = None
) -> datetime:
    """Returns when to read more. The model does without those that cannot be had."""
    began = context.clock.now()
    try:
        history.reach_back(patience, trail)
    except (Unavailable, SetupError):
        return context.clock.now() + CANDLES_READ_EVERY
    return context.clock.now() + IDLE * (context.clock.now() - began)


def count_fit_as_fresh(run: RunState) -> None:
    run.progress.fitted_at = run.schedule.starts_at if run.fit else None


class Modeller:
    def __init__(self, context: Context, run: RunState, history: History, policy: Policy) -> None:
        self._context, self._run, self._history = context, run, history
        self._strategy = context.config.strategy
        self._retry, self._nothing_due_until = Backoff(context.clock), run.schedule.starts_at
        self._refits = policy.needs_model and self._strategy.estimator != "fixed"
        self._follows_volume, self._older_due = policy.needs_volume, run.schedule.starts_at

    def keep_up(self, time: datetime) -> None:
        if time < self._nothing_due_until:
            self._reach_back()
            return
        run = self._run
        refit_time = run.schedule.last_multiple(self._strategy.refit, time)
        reading_time = run.schedule.last_multiple(CANDLES_READ_EVERY, time)
        if not self.read_candles(max(refit_time, reading_time)):
            return
        self._reach_back()
        self._nothing_due_until = min(
            refit_time + self._strategy.refit, reading_time + CANDLES_READ_EVERY
        )
        fitted_at = run.progress.fitted_at
        if self._refits and (fitted_at is None or fitted_at < refit_time):
            run.progress.fitted_at = refit_time
            self._refit(time)

    def volume(self, time: datetime) -> Volume | None:
        """For a policy that follows it. While candles fail, only the usual volume is known."""
        if not self._follows_volume:
            return None
        history, schedule = self._history, self._run.schedule
        latest = history.latest_volume(schedule.tick) if self.read_candles(time) else None
        return history.usual_volume(schedule, latest)

    def read_candles(self, until: datetime) -> bool:
        context, run = self._context, self._run
        if not self._retry.is_due():
            return False
        try:
            read = self._history.extend_to(until, run.trail)
        except (Unavailable, SetupError) as error:
            self._retry.put_off()
            context.warn("no_candles", f"No new candles, so the model stays as it is: {error}")
            return False
        if read:
            self._history.note_volumes(run.legs)
        for leg, candles in zip(run.legs, read, strict=False):
            since_ms = to_ms(run.schedule.starts_at) - candles.bar_ms + 1
            if not leg.unit_change:
                context.journal.candles(leg.symbol, candles.between(since_ms, to_ms(until)))
        return True

    def _reach_back(self) -> None:
        context, run, history = self._context, self._run, self._history
        wanted = (self._refits or self._follows_volume) and not history.is_whole
        if wanted and context.clock.now() >= self._older_due:
            patience = min(run.schedule.tick / (1 + IDLE), LATER_PATIENCE)
            self._older_due = read_older_candles(context, history, patience, run.trail)

    def _refit(self, time: datetime) -> None:
        try:
            self._run.fit = fit_model(self._strategy, self._history)
        except Exception as error:
            kept = "the last good model stays" if self._run.fit else "there is still no model"
            self._context.warn("fit_failed", f"The estimator failed, so {kept}: {error}")
        else:
            self._context.journal.fit(time, self._run.fit)
