"""The one contract, on the paper exchange and on each dialect through real ccxt."""

from datetime import timedelta
from decimal import Decimal

import pytest

from adapters import Candles, Market
from adapters.clock import VirtualClock
from adapters.contract import Bench, PerpetualContract, SpotContract
from adapters.paper import PaperExchange
from adapters.paper.live import LiveBook
from adapters.paper.replay import Replay
from adapters.sandbox import DIALECTS, Sandbox
from tests.adapters.ccxt.kit import START, START_MS, connect

FEE, NOW = Decimal("0.001"), START + timedelta(seconds=30)
FUNDING_PERIOD_S = 8 * 3600
PERPETUAL = [name for name, dialect in DIALECTS.items() if dialect.perpetual]
SPOT = [name for name in DIALECTS if name not in PERPETUAL]


def paper(liquidity, symbol, clock, trade_through):
    exchange = PaperExchange(
        liquidity, [symbol], clock, funding_rate=Decimal("0.0001"), leverage=Decimal(2)
    )
    exchange.fund({"USDT": Decimal(10_000)} | ({} if ":" in symbol else {"BTC": Decimal(1)}))
    return Bench(exchange, symbol, clock, trade_through, lambda: clock.sleep(FUNDING_PERIOD_S))


def replayed(symbol):
    """The price stands still, but for one wide bar half an hour in."""
    clock, rows = VirtualClock(NOW), []
    for minute in range(-120, 600):
        reach = 600 if minute == 30 else 1
        rows.append((START_MS + minute * 60_000, 6e4, 6e4 + reach, 6e4 - reach, 6e4, 100))
    steps = Decimal("0.00001"), Decimal("0.01"), Decimal("0.00001"), Decimal(5)
    market = Market(symbol, "BTC", "USDT", *steps, None, FEE, FEE, perpetual=":" in symbol)
    history = {symbol: Candles.from_rows(timedelta(minutes=1), rows)}
    replay = Replay(history, {symbol: market}, Decimal("0.0001"), clock)
    return paper(replay, symbol, clock, lambda order: clock.sleep(3600))


def bench_for(name):
    dialect, _, on_paper = name.partition(" ")
    if dialect.startswith("BTC"):
        yield replayed(dialect)
        return
    clock = VirtualClock(NOW)
    with Sandbox(dialect, clock, prices={"BTC": 60_000}, volatility=0) as sandbox:

        def trade_through(order):
            sandbox.set_price("BTC", order.price + (-10 if order.side == "buy" else 10))
            clock.sleep(180)

        symbol = sandbox.symbols[0]
        if on_paper:
            public = connect(sandbox, mode="public")
            yield paper(LiveBook(public, FEE, FEE, clock), symbol, clock, trade_through)
        else:
            exchange = connect(sandbox, paced=True)
            yield Bench(
                exchange, symbol, clock, trade_through, lambda: clock.sleep(FUNDING_PERIOD_S)
            )
        assert not sandbox.over_limit


class TestSpot(SpotContract):
    @pytest.fixture(params=[*SPOT, "BTC/USDT replayed", "binance on paper"])
    def bench(self, request):
        yield from bench_for(request.param)


class TestPerpetual(PerpetualContract):
    @pytest.fixture(params=[*PERPETUAL, "BTC/USDT:USDT replayed", "okx-swap on paper"])
    def bench(self, request):
        yield from bench_for(request.param)
