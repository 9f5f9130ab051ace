"""The peer: NautilusTrader's bundled TWAP sells five assets, an order a minute each for 24 hours.

It runs in the peers' environment, and prints its orders and the seconds its engine took.
"""

import json
import random
import time
from decimal import Decimal

from nautilus_trader.backtest.engine import BacktestEngine, BacktestEngineConfig
from nautilus_trader.config import LoggingConfig, RiskEngineConfig
from nautilus_trader.examples.algorithms.twap import TWAPExecAlgorithm
from nautilus_trader.model.currencies import USDT
from nautilus_trader.model.data import QuoteTick
from nautilus_trader.model.enums import AccountType, OmsType, OrderSide
from nautilus_trader.model.identifiers import ExecAlgorithmId, InstrumentId, Symbol, Venue
from nautilus_trader.model.instruments import CurrencyPair
from nautilus_trader.model.objects import Currency, Money, Price, Quantity
from nautilus_trader.trading.strategy import Strategy

VENUE, BASES, MINUTES = Venue("PAPER"), ("BTC", "ETH", "SOL", "BNB", "LTC"), 1440
START_NS, MINUTE_NS = 1_709_294_400 * 10**9, 60 * 10**9


def pair_of(base: str) -> CurrencyPair:
    symbol, fee = Symbol(f"{base}USDT"), Decimal("0.001")
    currencies, steps = (Currency.from_str(base), USDT), (Price(0.01, 2), Quantity(0.001, 3))
    rules = {"maker_fee": fee, "taker_fee": fee, "ts_event": 0, "ts_init": 0}
    return CurrencyPair(InstrumentId(symbol, VENUE), symbol, *currencies, 2, 3, *steps, **rules)


def quotes_of(pair: CurrencyPair) -> list[QuoteTick]:
    chance, mid, size, quotes = random.Random(7), 100.0, pair.make_qty(10**6), []
    for minute in range(MINUTES + 1):
        mid *= 1 + chance.gauss(0, 1e-3)
        bid, ask = pair.make_price(mid - 0.01), pair.make_price(mid + 0.01)
        now = START_NS + minute * MINUTE_NS
        quotes.append(QuoteTick(pair.id, bid, ask, size, size, now, now))
    return quotes


class SellEverything(Strategy):
    def on_start(self) -> None:
        self.waiting = {pair.id: pair for pair in self.cache.instruments()}
        for name in self.waiting:
            self.subscribe_quote_ticks(name)

    def on_quote_tick(self, quote: QuoteTick) -> None:
        if pair := self.waiting.pop(quote.instrument_id, None):
            order = self.order_factory.market(
                pair.id,
                OrderSide.SELL,
                pair.make_qty(MINUTES),
                exec_algorithm_id=ExecAlgorithmId("TWAP"),
                exec_algorithm_params={"horizon_secs": MINUTES * 60, "interval_secs": 60},
            )
            self.submit_order(order)


def main() -> None:
    quiet = LoggingConfig(bypass_logging=True)
    config = BacktestEngineConfig(logging=quiet, risk_engine=RiskEngineConfig(), run_analysis=False)
    engine, pairs = BacktestEngine(config), [pair_of(base) for base in BASES]
    balances = [Money(0, USDT), *(Money(10 * MINUTES, pair.base_currency) for pair in pairs)]
    engine.add_venue(VENUE, OmsType.NETTING, AccountType.CASH, balances)
    for pair in pairs:
        engine.add_instrument(pair)
        engine.add_data(quotes_of(pair))
    engine.add_strategy(SellEverything())
    engine.add_exec_algorithm(TWAPExecAlgorithm())
    began = time.perf_counter()
    engine.run()
    seconds = time.perf_counter() - began
    filled = sum(order.filled_qty > 0 for order in engine.cache.orders())
    print(json.dumps({"orders": filled, "seconds": seconds}))


if __name__ == "__main__":
    main()
