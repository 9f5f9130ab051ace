"""A clock and an exchange, and what a paper one needs beyond the exchange protocol."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

import numpy as np

from adapters import Clock, Exchange, Market
from adapters.clock import VirtualClock
from adapters.lots import exact
from adapters.paper import PaperExchange
from adapters.paper.liquidity import Liquidity
from adapters.paper.replay import Replay
from adapters.records import BP, ZERO
from bot.config.sections import Asset, Config
from bot.config.values import base_of
from bot.engine.state import DAY, RunState
from bot.engine.state.terms import LEAST_IMPACT_BPS
from bot.errors import InputError

CASH_TO_SPARE = 3  # times what the buys and the margin need at the start


class Venue:
    #: The real exchange, if there is one: behind a paper exchange too.
    remote: Callable[[], Exchange] | None = None
    #: What its prices cannot show.
    cautions: Sequence[str] = ()

    def __init__(self, config: Config, clock: Clock, connect: Callable[[Config], Exchange]) -> None:
        self.clock, self.exchange, self._connect = clock, connect(config), connect

    def serve(self, config: Config) -> None:
        """Connects again, for the basket that a wallet turned out to hold."""
        former, self.exchange = self.exchange, self._connect(config)
        former.close()

    def close(self) -> None:
        self.exchange.close()

    def is_busy(self) -> bool:
        return bool(self.remote and self.remote().is_busy())

    def silent_until(self) -> datetime | None:
        return self.remote().silent_until() if self.remote else None

    def holdings(self, perpetuals: bool) -> Mapping[str, Decimal]:
        """All the account's balances by currency, or its positions by symbol."""
        if not perpetuals:
            return {name: held.total for name, held in self.exchange.account().balances.items()}
        if (positions := self.exchange.all_positions()) is None:
            raise InputError(
                "wallet.markets: this exchange's adapter cannot list the open positions; "
                'name each under [[assets]], with sell = "all" or buy = "all"'
            )
        return positions

    def endow(self, markets: Mapping[str, Market], prices: Mapping[str, Decimal]) -> None:
        """Before a new run's account is read."""

    def attune(self, run: RunState) -> None:
        """Once the run's terms are known."""

    def snapshot(self) -> Any:
        """The state that must be saved with the run's, if any."""

    def restore(self, snapshot: Any, time: datetime) -> None: ...


class PaperVenue(Venue):
    exchange: PaperExchange

    def __init__(self, config: Config, clock: Clock, market: Callable[[Config], Liquidity]) -> None:
        def connect(config: Config) -> PaperExchange:
            self._config, self._liquidity, paper = config, market(config), config.paper
            return PaperExchange(
                self._liquidity,
                config.symbols,
                clock,
                maker_volume_share=exact(paper.maker_volume_share),
                funding_rate=paper.funding_bps * BP,
                leverage=paper.leverage,
            )

        super().__init__(config, clock, connect)

    def holdings(self, perpetuals: bool) -> Mapping[str, Decimal]:
        return self._config.paper.balances

    def endow(self, markets: Mapping[str, Market], prices: Mapping[str, Decimal]) -> None:
        """With what the legs need, except where `[paper.balances]` says otherwise."""
        config, holdings, cash = self._config, {}, ZERO
        for asset in config.assets:
            market, price = markets[asset.symbol], prices[asset.symbol]
            name = asset.symbol if market.perpetual else market.base
            size = paper_size(config, asset, price, market.lot)
            if asset.side == "sell" and not market.perpetual:
                holdings[name] = asset.quantity("sell", price, market.lot, ZERO)
            if market.perpetual or asset.side != "sell" or config.strategy.two_way:
                cash += (size + abs(config.paper.balances.get(name, ZERO))) * price
        cash = (CASH_TO_SPARE * cash).to_integral_value("ROUND_UP")
        self.exchange.fund(holdings | {config.quote_currency: cash} | config.paper.balances)

    def attune(self, run: RunState) -> None:
        """A replay charges the impact that the run expects, times `paper.impact_scale`.

        A permanent impact that the config states is charged as it is.
        """
        if not isinstance(self._liquidity, Replay):
            return
        config, tick, scale = self._config, run.schedule.tick, self._config.paper.impact_scale
        slopes = [
            scale * impact / (tick / DAY) * min((leg.impact_bps or 0) / LEAST_IMPACT_BPS, 1)
            for leg, impact in zip(run.legs, run.terms.impact.diagonal().tolist(), strict=True)
        ]
        matrix = config.strategy.permanent_impact
        shares = [1 if matrix or asset.permanent_impact_bps else scale for asset in config.assets]
        self._liquidity.set_impact(slopes, tick, run.trail and run.trail.scaled(np.array(shares)))

    def snapshot(self) -> Any:
        return self.exchange.snapshot()

    def restore(self, snapshot: Any, time: datetime) -> None:
        if isinstance(self.clock, VirtualClock):
            self.clock.move_to(time)
        self.exchange.restore(snapshot)


def paper_size(config: Config, asset: Asset, price: Decimal, lot: Decimal) -> Decimal:
    """The most of an asset that a paper run may come to trade one way."""
    name = asset.symbol if asset.perpetual else base_of(asset.symbol)
    held, amount = config.paper.balances.get(name), asset.sell or asset.buy
    if held is None and amount and amount.unit == "%":
        raise InputError(
            f"{asset.symbol}: a paper account is empty, so a share of it is nothing; "
            f'write a quantity, or say what it holds under [paper.balances], as "{name}" = 2.5'
        )
    keys = ("sell", "buy", "max_long", "max_short")
    return sum((asset.quantity(key, price, lot, abs(held or ZERO)) for key in keys), ZERO)
