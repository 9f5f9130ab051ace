"""From a config and the market as it is now to a run that is ready to start."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from decimal import Decimal

from adapters import Account, AccountReview, Market, Quote, SetupError, Unavailable
from adapters.lots import exact
from adapters.records import ZERO
from bot.config.sections import Asset, Config
from bot.engine.context import Context
from bot.engine.observe.estimation import FIRST_PATIENCE, fit_model, read_older_candles
from bot.engine.observe.history import History
from bot.engine.observe.quotes import QuoteScreen
from bot.engine.state import Progress, RunState
from bot.engine.state.legs import Leg, Origin, amounts_of, held
from bot.engine.state.schedule import schedule_from
from bot.planning.basket import choose_basket
from bot.planning.findings import Finding
from bot.planning.scheduled_start import after_waiting
from bot.planning.terms import first_terms
from bot.venues.venue import Venue
from strategies import Fit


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


def draft_run(
    context: Context, venue: Venue, earlier: Mapping[str, Leg] = {}, *, funded: bool = False
) -> Draft:
    """Leaves the context with the draft's own config, and with an exchange connected for it.

    A paper account is given what the legs need, unless it is `funded` already. A scheduled start
    has `earlier` legs, from when its wait began.
    """
    schedule = schedule_from(context.config, context.clock.now())
    basket = choose_basket(context, venue, earlier)
    config, exchange, markets = context.config, context.exchange, basket.markets
    history = History(context)
    fit, no_fit_because = _first_fit(context, history)
    quotes, flaws, now = _read_quotes(context, markets)
    prices = _arrival_prices(context, quotes, history, basket.rough_prices)
    if not funded:
        venue.endow(markets, prices)
    account = _account(context, basket.findings)
    legs = []
    for number, symbol in enumerate(config.symbols):
        leg = _leg(config, number, markets[symbol], prices[symbol], account or Account({}))
        legs.append(after_waiting(leg, earlier.get(symbol), quotes.get(symbol), now))
    history.note_volumes(legs)
    terms = first_terms(context, legs, quotes, history, fit, schedule)
    progress = Progress(fitted_at=schedule.starts_at if fit else None)
    terms = replace(terms, left_behind=basket.left_behind)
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
        [*basket.findings, *(Finding("warning", text) for text in venue.cautions)],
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
    """A few bad coins in a wallet do not cost the others their model and their volumes."""
    config, strategy = context.config, context.config.strategy
    forgiven = math.ceil((len(config.assets) - 1) / 10) if config.wallet else 0
    began = context.clock.now()
    try:
        history.extend_to(began, forgiven=forgiven)
    except Unavailable as error:
        if strategy.estimator != "fixed":
            return None, f"the candles could not be read ({error})"
    read_older_candles(context, history, began + FIRST_PATIENCE - context.clock.now())
    try:
        return fit_model(strategy, history), None
    except Exception as error:
        return None, str(error)


def _read_quotes(
    context: Context, markets: Mapping[str, Market]
) -> tuple[dict[str, Quote], dict[str, str], datetime]:
    """The usable ones, the flaws of the others, and when they were read."""
    symbols, screen = context.config.symbols, QuoteScreen(context)
    read, now = context.exchange.quotes(symbols), context.clock.now()
    flaws = {s: flaw for s in symbols if (flaw := screen.flaw_in(read.get(s), markets[s], now))}
    return {symbol: read[symbol] for symbol in symbols if symbol not in flaws}, flaws, now


def _arrival_prices(
    context: Context, quotes: Mapping[str, Quote], history: History, rough: Mapping[str, float]
) -> dict[str, Decimal]:
    screen, prices = QuoteScreen(context), {}
    for number, symbol in enumerate(context.config.symbols):
        last_close = history.last_close(number) or rough.get(symbol)
        prices[symbol] = _arrival_price(symbol, quotes.get(symbol), last_close, screen)
    return prices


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
    return Leg(
        symbol=asset.symbol,
        number=number,
        market=market,
        side=asset.side,
        start_holding=holding,
        arrival_price=price,
        **amounts_of(asset, market, Origin(price, holding, ZERO)),
        one_way=asset.side == "watch" or (asset.side != "both" and not config.strategy.two_way),
        price=price,
    )
