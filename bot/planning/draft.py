"""From a config and the market as it is now to a run that is ready to start."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal

import numpy as np

from adapters import Account, AccountReview, Market, Quote, SetupError, Unavailable
from adapters.lots import exact
from adapters.permanent_impact import Array
from adapters.records import ZERO
from bot.config.sections import Asset, Config
from bot.engine.context import Context
from bot.engine.observe.estimation import fit_model
from bot.engine.observe.history import History
from bot.engine.observe.quotes import QuoteScreen
from bot.engine.state import Progress, RunState, Terms
from bot.engine.state.legs import Leg, held
from bot.engine.state.schedule import DAY, Schedule, schedule_from
from bot.planning.basket import choose_basket
from bot.planning.findings import Finding
from bot.planning.impact_estimate import measure_impact
from bot.venues.venue import Venue
from strategies import Fit
from strategies.scaling import impact_from_bps, risk_aversion_for

DEFAULT_URGENCY = 2
ASSUMED_VOLATILITY = 0.04  # a day; it only sets the scale of risk aversion when there is no fit
LEAST_IMPACT_BPS = 0.01  # the mathematics needs some


@dataclass
class Draft:
    config: Config  # with the basket as explicit assets
    run: RunState
    history: History
    account: Account | None  # None if the exchange refused to show it
    review: AccountReview
    findings: list[Finding]  # what came up on the way; `check_draft` has them all
    quotes: Mapping[str, Quote]  # the usable ones
    flaws: Mapping[str, str]  # of the others
    no_fit_because: str | None
    shortest_tick: timedelta  # that the rate limits allow


def draft_run(context: Context, venue: Venue) -> Draft:
    """It leaves the context with the draft's own config, and with an exchange connected for it."""
    schedule = schedule_from(context.config, context.clock.now())
    basket = choose_basket(context, venue)
    config, exchange, markets = context.config, context.exchange, basket.markets
    history = History(context)
    fit, no_fit_because = _first_fit(context, history)
    screen, read = QuoteScreen(context), exchange.quotes(config.symbols)
    now = context.clock.now()
    flaws = {s: flaw for s in config.symbols if (flaw := screen.flaw_in(read.get(s), now))}
    quotes = {symbol: read[symbol] for symbol in config.symbols if symbol not in flaws}
    prices = {
        symbol: _arrival_price(
            symbol,
            quotes.get(symbol),
            history.last_close(number) or basket.rough_prices.get(symbol),
            screen,
        )
        for number, symbol in enumerate(config.symbols)
    }
    venue.endow(markets, prices)
    account = _account(context, basket.findings)
    legs = [
        _leg(config, number, markets[symbol], prices[symbol], account or Account({}))
        for number, symbol in enumerate(config.symbols)
    ]
    history.note_volumes(legs)
    _set_impacts(context, legs, quotes, history, schedule)
    progress = Progress(fitted_at=schedule.starts_at if fit else None)
    terms = replace(_terms(config, legs, fit, schedule), left_behind=basket.left_behind)
    run = RunState(schedule, terms, legs, progress=progress, fit=fit)
    venue.attune(run)
    traded = sum(leg.side != "watch" for leg in legs)
    shortest_tick = exchange.shortest_tick(traded, config.orders.style != "taker")
    return Draft(
        config,
        run,
        history,
        account,
        basket.review,
        basket.findings,
        quotes,
        flaws,
        no_fit_because,
        shortest_tick,
    )


def _account(context: Context, findings: list[Finding]) -> Account | None:
    try:
        return context.exchange.account()
    except SetupError as error:
        findings.append(Finding("error", str(error)))
        return None


def _first_fit(context: Context, history: History) -> tuple[Fit | None, str | None]:
    strategy = context.config.strategy
    try:
        history.extend_to(context.clock.now())
    except Unavailable as error:
        if strategy.estimator != "fixed":
            return None, f"the candles could not be read ({error})"
    try:
        return fit_model(strategy, history), None
    except Exception as error:
        return None, str(error)


def _arrival_price(
    symbol: str, quote: Quote | None, last_close: float | None, screen: QuoteScreen
) -> Decimal:
    close = exact(last_close) if last_close else None
    if quote:
        mid = quote.mid
        if not close or screen.is_near(mid, close) or screen.has_traded_near(symbol, mid):
            return mid
    if not close:
        raise Unavailable(f"{symbol} has neither a usable quote nor a candle to take a price from")
    return close


def _leg(config: Config, number: int, market: Market, price: Decimal, account: Account) -> Leg:
    asset: Asset = config.assets[number]
    holding = held(market, account)
    long, short = max(holding, ZERO), max(-holding, ZERO)
    sell = asset.quantity("sell", price, market.lot, long)
    inventory = sell - asset.quantity("buy", price, market.lot, short)
    return Leg(
        symbol=asset.symbol,
        number=number,
        market=market,
        side=asset.side,
        start_inventory=inventory,
        start_holding=holding,
        arrival_price=price,
        min_inventory=min(inventory, -asset.quantity("max_short", price, market.lot, ZERO)),
        max_inventory=max(inventory, asset.quantity("max_long", price, market.lot, ZERO)),
        one_way=asset.side == "watch" or (asset.side != "both" and not config.strategy.two_way),
        price=price,
    )


def _set_impacts(
    context: Context,
    legs: list[Leg],
    quotes: Mapping[str, Quote],
    history: History,
    schedule: Schedule,
) -> None:
    matrix, volumes = context.config.strategy.impact, history.usual_daily_volume().tolist()

    def impact_of(leg: Leg) -> tuple[float, str]:
        number, given = leg.number, context.config.assets[leg.number].impact_bps
        if matrix:
            rate = float(leg.size / leg.arrival_price) / (schedule.horizon / DAY)
            given = 1e4 * matrix[number][number] * rate
        if given is not None:
            return given, "config"
        quote = quotes.get(leg.symbol)
        return measure_impact(leg, context.exchange, quote, volumes[number], schedule)

    for leg in legs:
        if leg.size:
            leg.impact_bps, leg.impact_source = impact_of(leg)


def _terms(config: Config, legs: list[Leg], fit: Fit | None, schedule: Schedule) -> Terms:
    strategy, horizon = config.strategy, schedule.horizon / DAY
    sizes, prices = np.array([(leg.size, leg.arrival_price) for leg in legs], np.float64).T
    bps = [max(leg.impact_bps or 0, LEAST_IMPACT_BPS) for leg in legs]
    impact = np.array(strategy.impact or np.diag(impact_from_bps(bps, sizes, prices, horizon)))
    risk_aversion = strategy.risk_aversion
    if risk_aversion is None:
        urgency = DEFAULT_URGENCY if strategy.urgency is None else strategy.urgency
        covariance = fit.model.covariance if fit else np.diag((ASSUMED_VOLATILITY * prices) ** 2)
        risk_aversion = risk_aversion_for(urgency, sizes, impact, covariance, horizon)
    penalty = strategy.terminal_penalty
    if isinstance(penalty, float | int):
        penalty = (penalty * np.eye(len(legs))).tolist()
    return Terms(
        impact=impact,
        permanent_impact=_permanent_impact(config, sizes, prices),
        terminal_penalty=None if penalty == "flat" else np.array(penalty),
        risk_aversion=risk_aversion,
    )


def _permanent_impact(config: Config, sizes: Array, prices: Array) -> Array | None:
    """A leg's `permanent_impact_bps` is how far the whole of it moves its price."""
    if config.strategy.permanent_impact:
        return np.array(config.strategy.permanent_impact)
    bps = [asset.permanent_impact_bps for asset in config.assets]
    return np.diag(impact_from_bps(bps, sizes, prices, horizon=1)) if any(bps) else None
