"""The paper exchange: it refuses what a real one would, and keeps the orders and the books."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any, Self

from pydantic import TypeAdapter

from adapters import Account, Fill, Funding, Market, OrderBook, OrderReport, OrderRequest, Quote
from adapters.candles import Candles
from adapters.clock import EPOCH, MILLISECOND, Clock
from adapters.errors import OrderRefused, SetupError, Unavailable
from adapters.exchange import Connection, Exchange
from adapters.lots import round_down, whole_lots
from adapters.paper.liquidity import Liquidity, bars_through
from adapters.paper.wallet import Wallet
from adapters.records import ZERO

FUNDING_PERIOD = timedelta(hours=8)
ENDED_ORDERS_KEPT = 1000


@dataclass(slots=True)
class _Order:
    request: OrderRequest
    number: int
    open: bool
    matched_until: datetime
    filled: Decimal = ZERO
    fills: list[Fill] = field(default_factory=list)


@dataclass
class _Snapshot:
    cash: dict[str, Decimal]
    positions: dict[str, Decimal]
    orders: list[_Order]
    orders_placed: int
    funding: list[Funding]
    funded_until: datetime
    crossed: dict[str, tuple[datetime, Decimal]] = field(default_factory=dict)


_SNAPSHOT = TypeAdapter(_Snapshot)


class PaperExchange(Exchange):
    description = "Fills on paper, at simulated, recorded or live prices"
    visibility_lag = timedelta(0)

    def __init__(
        self,
        liquidity: Liquidity,
        symbols: Sequence[str],
        clock: Clock,
        *,
        maker_volume_share: Decimal = Decimal("0.1"),
        funding_rate: Decimal = ZERO,
        leverage: Decimal = Decimal(1),
    ) -> None:
        self._liquidity, self._clock = liquidity, clock
        self._maker_volume_share, self._funding_rate = maker_volume_share, funding_rate
        self._symbols = symbols
        self._perpetuals = [symbol for symbol in symbols if ":" in symbol]
        self._wallet = Wallet(leverage)
        self._orders: dict[str, _Order] = {}  # until their end has been reported
        self._ended: dict[str, OrderReport] = {}
        self._orders_placed = 0
        self._crossed: dict[str, tuple[datetime, Decimal]] = {}  # each symbol's last taker fill
        self._funding: list[Funding] = []
        self._funded_until = clock.now()

    @cached_property
    def _markets(self) -> dict[str, Market]:
        return self._liquidity.markets(self._symbols)

    @property
    def read_concurrency(self) -> int:
        return self._liquidity.read_concurrency

    @classmethod
    def connect(cls, connection: Connection, options: Any) -> Self:
        raise SetupError('exchange.id: for the paper exchange, remove it and set mode = "paper"')

    def fund(self, holdings: Mapping[str, Decimal]) -> None:
        """Start afresh with these balances (by currency) and positions (by symbol)."""
        self._wallet = Wallet(self._wallet.leverage)
        self._funded_until = self._clock.now()
        marks = self._marks()
        for name, amount in holdings.items():
            if name in marks:
                self._wallet.book(marks[name][0], amount, marks[name][1], ZERO)
            else:
                self._wallet.cash[name] += amount

    def snapshot(self) -> Any:
        """All that `restore` needs to go on in another process, fit for JSON."""
        state = _Snapshot(
            dict(self._wallet.cash),
            dict(self._wallet.positions),
            list(self._orders.values()),
            self._orders_placed,
            self._funding,
            self._funded_until,
            self._crossed,
        )
        return _SNAPSHOT.dump_python(state, mode="json")

    def restore(self, snapshot: Any) -> None:
        state = _SNAPSHOT.validate_python(snapshot)
        self._wallet = Wallet(self._wallet.leverage)
        self._wallet.cash.update(state.cash)
        self._wallet.positions.update(state.positions)
        self._orders = {order.request.client_id: order for order in state.orders}
        self._orders_placed, self._crossed = state.orders_placed, state.crossed
        self._funding, self._funded_until = state.funding, state.funded_until

    def time(self) -> datetime:
        return self._liquidity.time()

    def markets(self, symbols: Sequence[str]) -> dict[str, Market]:
        markets = self._liquidity.markets(symbols)
        self._markets.update(markets)
        return markets

    def all_markets(self) -> dict[str, Market] | None:
        return self._liquidity.all_markets()

    def quotes(self, symbols: Sequence[str]) -> dict[str, Quote]:
        return self._liquidity.quotes(symbols)

    def candles(self, symbol: str, bar: timedelta, since: datetime, until: datetime) -> Candles:
        return self._liquidity.candles(symbol, bar, since, until)

    def order_book(self, symbol: str) -> OrderBook | None:
        return self._liquidity.order_book(symbol)

    def account(self) -> Account:
        self._catch_up()
        resting = [
            (order.request, self._markets[order.request.symbol], self._unfilled(order))
            for order in self._orders.values()
            if order.open
        ]
        return self._wallet.account(resting, self._marks())

    def all_positions(self) -> dict[str, Decimal]:
        return {symbol: size for symbol, size in self.account().positions.items() if size}

    def place(self, order: OrderRequest) -> OrderReport:
        now = self._clock.now()
        try:
            market = self._check(order, now)
            if order.post_only and self._liquidity.would_cross(order):
                raise OrderRefused("would_cross", "a post-only order may not cross the spread")
            taken = [] if order.post_only else self._liquidity.take(order, market)
        except Unavailable as error:
            raise OrderRefused("market_closed", f"no prices to fill at: {error}") from None
        self._orders_placed += 1
        placed = _Order(order, self._orders_placed, order.post_only, now)
        self._orders[order.client_id] = placed
        for price, quantity in taken:
            self._fill(placed, quantity, price, now)
            self._crossed[order.symbol] = now, placed.filled
        return self._report(placed)

    def look_up(self, order: OrderRequest) -> OrderReport | None:
        self._catch_up()
        placed = self._orders.get(order.client_id)
        return self._report(placed) if placed else self._ended.get(order.client_id)

    def cancel(self, order: OrderRequest) -> None:
        self._catch_up()
        if placed := self._orders.get(order.client_id):
            placed.open = False

    def funding(self, symbol: str, since: datetime) -> list[Funding]:
        self._catch_up()
        return [paid for paid in self._funding if paid.symbol == symbol and paid.time >= since]

    def close(self) -> None:
        self._liquidity.close()

    def _check(self, order: OrderRequest, now: datetime) -> Market:
        market, quantity = self._markets.get(order.symbol), order.quantity
        if now > order.send_by:
            raise OrderRefused("too_late")
        if market is None or not market.active:
            raise OrderRefused("market_closed", f"{order.symbol} is not trading")
        if flaw := _flaw_in(order, market):
            raise OrderRefused("invalid_order", flaw)
        if order.reduce_only and quantity > self._wallet.closable(order):
            raise OrderRefused("invalid_order", "a reduce-only order may not add to the position")
        currency, needed = self._wallet.needs(order, market, quantity)
        if needed and needed > self._free(currency):
            raise OrderRefused("insufficient_funds", f"it needs {needed:f} {currency}")
        return market

    def _free(self, currency: str) -> Decimal:
        if not (self._orders or self._perpetuals):
            return self._wallet.cash.get(currency, ZERO)
        balance = self.account().balances.get(currency)
        return balance.free if balance else ZERO

    def _unfilled(self, order: _Order) -> Decimal:
        request, left = order.request, order.request.quantity - order.filled
        return min(left, self._wallet.closable(request)) if request.reduce_only else left

    def _fill(self, order: _Order, quantity: Decimal, price: Decimal, time: datetime) -> None:
        request = order.request
        market = self._markets[request.symbol]
        fee = quantity * price * (market.maker_fee if request.post_only else market.taker_fee)
        signed = quantity if request.side == "buy" else -quantity
        self._wallet.book(market, signed, price, fee)
        self._liquidity.absorb(request.symbol, signed, time)
        trade_id = f"{order.number}-{len(order.fills) + 1}"
        order.fills.append(
            Fill(trade_id, time, quantity, price, fee, market.quote, request.post_only)
        )
        order.filled += quantity
        order.open = order.open and order.filled < request.quantity

    def _report(self, order: _Order) -> OrderReport:
        report = OrderReport(str(order.number), order.open, order.filled, tuple(order.fills))
        if not order.open:
            del self._orders[order.request.client_id]
            self._ended[order.request.client_id] = report
            if len(self._ended) > ENDED_ORDERS_KEPT:
                self._ended = dict(list(self._ended.items())[ENDED_ORDERS_KEPT // 2 :])
        return report

    def _catch_up(self) -> None:
        now = self._clock.now()
        if self._orders:
            self._match_resting(now)
        if self._funding_rate and self._perpetuals:
            self._pay_funding(now)

    def _match_resting(self, now: datetime) -> None:
        """Our orders share each bar's allowance, the oldest first.

        They share one tick's depth too, with the order that crossed as they were left to rest.
        """
        taken: dict[str, float] = {}
        used: dict[tuple[str, datetime], Decimal] = {}
        for order in self._orders.values():
            request = order.request
            if not order.open or order.matched_until == now:
                continue
            crossed_at, crossed = self._crossed.get(request.symbol, (None, ZERO))
            taken.setdefault(request.symbol, float(crossed) * (crossed_at == order.matched_until))
            candles = self._liquidity.finest_candles(request.symbol, request.created)
            since = max(request.created, order.matched_until - candles.bar + MILLISECOND)
            for time, volume, through in bars_through(candles, request, since):
                bar = request.symbol, time
                allowance = volume * self._maker_volume_share - used.get(bar, ZERO)
                lot = self._markets[request.symbol].lot
                quantity = round_down(min(self._unfilled(order), allowance), lot)
                depth = self._liquidity.depth(request.symbol, through) - taken[request.symbol]
                if depth < quantity:
                    quantity = whole_lots(max(depth, 0), lot)
                if quantity:
                    taken[request.symbol] += float(quantity)
                    used[bar] = used.get(bar, ZERO) + quantity
                    self._fill(order, quantity, request.price, time)
            order.matched_until = now

    def _pay_funding(self, now: datetime) -> None:
        due = self._funded_until + FUNDING_PERIOD - (self._funded_until - EPOCH) % FUNDING_PERIOD
        while due <= now:
            for symbol, (market, price) in self._marks().items():
                if amount := -self._wallet.positions[symbol] * price * self._funding_rate:
                    self._wallet.cash[market.quote] += amount
                    self._funding.append(Funding(due.isoformat(), symbol, due, amount))
            self._funded_until, due = due, due + FUNDING_PERIOD

    def _marks(self) -> dict[str, tuple[Market, Decimal]]:
        if not self._perpetuals:
            return {}
        quotes = self.quotes(self._perpetuals)
        return {symbol: (self._markets[symbol], quote.mid) for symbol, quote in quotes.items()}


def _flaw_in(order: OrderRequest, market: Market) -> str | None:
    quantity = order.quantity
    if quantity <= 0 or quantity % market.lot:
        return f"the quantity must be a multiple of the lot, {market.lot:f}"
    if order.price <= 0 or order.price % market.tick:
        return f"the price must be a multiple of the price step, {market.tick:f}"
    if quantity < market.min_quantity or quantity > (market.max_quantity or quantity):
        return "the quantity is outside the market's range"
    if market.max_value and quantity * order.price > market.max_value:
        return f"the value is over the maximum, {market.max_value:f} {market.quote}"
    is_exempt = order.reduce_only and market.closing_is_exempt
    if quantity * order.price < market.min_value and not is_exempt:
        return f"the value is under the minimum, {market.min_value:f} {market.quote}"
    return None
