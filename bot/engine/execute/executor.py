"""The last step of a tick: from each leg's backlog to orders at the exchange."""

from collections.abc import Generator, Iterator, Sequence
from datetime import timedelta

from adapters import Account
from adapters.lots import minimum, round_down, round_up
from bot.engine.context import Context
from bot.engine.decide.decider import Decision
from bot.engine.decide.limits import Limits
from bot.engine.execute import maker, sizing
from bot.engine.execute.funds import within_funds
from bot.engine.execute.pricing import split, tightened
from bot.engine.execute.sending import Sender
from bot.engine.execute.sizing import Slice
from bot.engine.observe.observer import Observation, Observer
from bot.engine.state import RunState, Setback

MOST_TRIES = 5  # of an order that is refused for its price
QUOTES_KEPT = timedelta(seconds=10)  # while orders wait for the rate limit


class Executor:
    def __init__(self, context: Context, run: RunState, observer: Observer, limits: Limits) -> None:
        self._context, self._run, self._observer, self._limits = context, run, observer, limits
        self._sender = Sender(context, run, observer.settlement)

    def execute(self, seen: Observation, decision: Decision) -> Iterator[Setback]:
        """Setbacks are given as they happen, so that an outage half way loses none."""
        context, run = self._context, self._run
        account, quotes, caps = seen.account, seen.quotes, decision.caps
        if any(rests := maker.resting_legs(context.config, run.terms, run.legs)):
            settlement = self._observer.settlement
            slices = maker.replace_orders(run, settlement, quotes, caps, decision.trades, rests)
            account = context.exchange.account() if slices else account  # cancels free funds
        else:
            slices = sizing.taker_slices(run.legs, quotes, caps)
            served = {piece.leg.symbol for piece in slices}
            for leg in run.legs:
                if leg.symbol not in served and leg.backlog:
                    yield Setback(leg.symbol, "below_minimum")
        slices, short_of_funds = within_funds(tightened(context, run, slices), account)
        yield from short_of_funds
        parts = [part for piece in slices for part in split(piece)]
        for side in ("sell", "buy"):  # the sells may be what pays for the buys
            if of_side := [part for part in parts if part.side == side]:
                yield from self._send(of_side, seen, account)

    def _send(self, slices: list[Slice], seen: Observation, account: Account) -> Iterator[Setback]:
        clock, sender, read_at = self._context.clock, self._sender, seen.time
        kept_for = min(QUOTES_KEPT, self._context.config.limits.max_quote_age / 2)
        at_once = sender.at_once
        for tries_left in reversed(range(MOST_TRIES)):
            refused: list[Slice] = []
            while slices:
                if clock.now() - read_at > kept_for:
                    slices, read_at = (yield from self._repriced(slices, account)), clock.now()
                group, slices = slices[:at_once], slices[at_once:]
                refused += yield from sender.send(group, may_retry=tries_left > 0)
            if not refused:
                break
            slices, read_at = (yield from self._repriced(refused, account)), clock.now()
        sender.collect_fills()

    def _repriced(
        self, slices: Sequence[Slice], account: Account
    ) -> Generator[Setback, None, list[Slice]]:
        """On fresh quotes and under the same limits. None grows."""
        legs = {piece.leg.symbol: piece.leg for piece in slices}
        quotes, flaws = self._observer.requote(list(legs.values()))
        yield from flaws
        fresh = []
        for piece in (piece for piece in slices if piece.leg.symbol in quotes):
            leg, side = piece.leg, piece.side
            quote, rules = quotes[leg.symbol], leg.rules
            cap = self._limits.cap(leg, side, quote, account)
            quantity = min(piece.quantity, round_down(cap.most, rules.lot))
            price = sizing.own_touch(rules, side, quote) if piece.post_only else cap.price
            best = max(price, quote.bid) if side == "sell" else min(price, quote.ask)
            if quantity < minimum(rules, best):
                yield Setback(leg.symbol, cap.reason or "below_minimum")
                continue
            price = max(price, round_up(rules.min_value / quantity, rules.tick))
            fresh.append(Slice(leg, side, quantity, price, quote, piece.post_only))
        fresh = tightened(self._context, self._run, fresh)
        return [part for piece in fresh for part in split(piece)]
