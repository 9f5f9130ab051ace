"""The assets that a run can begin with: the config's own, and what its wallet holds."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np

from adapters import AccountReview, Market
from bot.config.checks import strategy_fits_the_basket
from bot.config.sections import MOST_ASSETS, Config
from bot.config.values import base_of
from bot.engine.context import Context
from bot.engine.journal import Event
from bot.engine.state import Leg
from bot.planning.account_review import check_review, left_elsewhere, review_account
from bot.planning.findings import Finding, about, refuse_errors
from bot.planning.last_closes import last_closes
from bot.planning.wallet import Survey, check_keep, survey_wallet
from bot.text import counted
from bot.venues.venue import Venue

NAMES_IN_A_LINE = 40


@dataclass
class Basket:
    markets: dict[str, Market]
    rough_prices: Mapping[str, float]  # for a wallet's coin that has no better one
    review: AccountReview
    left_behind: tuple[str, ...]  # for the run's last words
    findings: list[Finding]


def choose_basket(context: Context, venue: Venue, earlier: Mapping[str, Leg]) -> Basket:
    """Leaves the basket in `context.config`, as explicit assets, and connects for them.

    An asset that cannot be drafted is taken out and becomes an error, so that the others are
    still checked. But one of the `earlier` legs of a scheduled start stays, frozen.
    """
    survey = open_wallet(context, venue)
    gone = {symbol: replace(leg.market, active=False) for symbol, leg in earlier.items()}
    markets = gone | context.exchange.markets(context.config.symbols)
    known = {symbol: leg.price for symbol, leg in earlier.items()} | dict(survey.prices)
    config, review = context.config, review_account(context.exchange)
    missing = dict(_missing(context, markets, known))
    unsold = [*left_elsewhere(config, review), *_unsold(survey)]
    findings = [
        *check_review(review),
        *missing.values(),
        *_check_wallet(config, survey, review),
        *(Finding("warning", f"Stays behind: {text}") for text in unsold),
    ]
    if all(asset.side == "watch" or asset.symbol in missing for asset in config.assets):
        refuse_errors(findings if missing else [*findings, _nothing_to_trade(unsold)])
    context.config = _without(config, set(missing)) if missing else config
    prices = {symbol: float(price) for symbol, price in known.items()}
    return Basket(markets, prices, review, tuple(unsold), findings)


def open_wallet(context: Context, venue: Venue) -> Survey:
    """Leaves the context with the wallet's assets, and an exchange connected for them."""
    if not (wallet := context.config.wallet):
        return Survey()
    survey = survey_wallet(context, venue, wallet)
    assets = [*context.config.listed, *survey.assets]
    context.config = context.config.with_assets(assets)
    refuse_errors([Finding("error", mistake) for mistake in _too_large(context.config)])
    if assets:
        venue.serve(context.config)
        context.exchange = venue.exchange
        message = f"The wallet is read. Preparing {counted(len(assets), 'asset')}"
        context.listener.event(Event(context.clock.now(), "info", "reading", None, message))
    return survey


def _missing(
    context: Context, markets: Mapping[str, Market], prices: Mapping[str, Decimal]
) -> Iterator[tuple[str, Finding]]:
    config = context.config
    for asset in config.assets:
        if asset.symbol not in markets:
            text = f"{config.exchange.id} does not list {asset.symbol}"
            mend = "check the symbol, or remove the asset"
            level = "error" if asset in config.listed else "warning"
            yield asset.symbol, Finding(level, f"assets: {text}; {mend}", asset.symbol)
    halted = [s for s, market in markets.items() if not market.active and s not in prices]
    for symbol in sorted(halted - (context.exchange.quotes(halted) if halted else {}).keys()):
        if not last_closes(context, [symbol]):
            text = "the market is halted, and has no recent price; wait, or remove the asset"
            yield symbol, about(symbol, "error", text)


def _unsold(survey: Survey) -> Iterator[str]:
    """Dust comes last, as it matters least."""
    for cause, amounts in sorted(survey.unsold.items(), reverse=True):
        for first in range(0, len(amounts), NAMES_IN_A_LINE):
            yield f"{', '.join(amounts[first : first + NAMES_IN_A_LINE])} ({cause})"


def _check_wallet(config: Config, survey: Survey, review: AccountReview) -> Iterator[Finding]:
    if not config.wallet:
        return
    yield from check_keep(config.wallet, survey.held | set(review.elsewhere), survey.known)
    for asset in config.listed:
        if asset.side == "watch" and base_of(asset.symbol) in survey.held:
            yield about(asset.symbol, "warning", "it is listed with no amount, so it is not traded")


def _too_large(config: Config) -> Iterator[str]:
    """The limits that a list of assets meets when the config is read."""
    if (size := len(config.assets)) > MOST_ASSETS:
        yield (
            f"wallet: it makes {size} assets and the limit is {MOST_ASSETS}; "
            "put some in wallet.keep, and sell those in a second run"
        )
    yield from strategy_fits_the_basket(config.strategy, config.assets, config.wallet)


def _nothing_to_trade(unsold: list[str]) -> Finding:
    rest = f"It has only {'; '.join(unsold)}" if unsold else "Check the account"
    return Finding(
        "error",
        f"wallet: it holds nothing that can be traded. {rest}. "
        "Check wallet.into, wallet.markets and wallet.keep",
    )


def _without(config: Config, symbols: set[str]) -> Config:
    """The strategy's matrices lose those assets' rows and columns too."""
    kept = [number for number, symbol in enumerate(config.symbols) if symbol not in symbols]

    def cut(section: Any) -> Any:
        arrays = {key: np.array(value) for key, value in section if isinstance(value, list)}
        rows = {key: array[np.ix_(*[kept] * array.ndim)].tolist() for key, array in arrays.items()}
        return section.model_copy(update=rows)

    model = config.strategy.model
    strategy = cut(config.strategy).model_copy(update={"model": model and cut(model)})
    narrower = config.with_assets(config.assets[number] for number in kept)
    return narrower.model_copy(update={"strategy": strategy})
