"""Holding a drafted run against the account, the markets and its own limits."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from adapters.lots import minimum
from adapters.records import ZERO, Side
from bot.config.sections import Config
from bot.engine.decide.limits import collar_bps
from bot.engine.state import DAY
from bot.engine.state.blockers import in_words
from bot.engine.state.legs import Leg, free
from bot.errors import InputError
from bot.planning.draft import Draft
from bot.text import plain

LATE = "the deadline cannot be met"
FULL_ENOUGH = 0.9  # of the window


class Finding(NamedTuple):
    level: str  # ok, warning, or error: the run may not start
    message: str


def check_draft(config: Config, draft: Draft) -> list[Finding]:
    findings = list(_history(config, draft))
    for leg in draft.run.legs:
        if leg.side != "watch":
            bars = list(_bars(config, draft, leg))
            level, texts = ("error", bars) if bars else ("warning", _doubts(config, draft, leg))
            findings += [Finding(level, f"{leg.symbol}: {text}") for text in texts]
    return findings + list(_funds(config, draft))


def refuse_errors(findings: list[Finding]) -> None:
    if errors := [finding.message for finding in findings if finding.level == "error"]:
        raise InputError("\n  ".join(["the run cannot start:", *errors]))


def _bars(config: Config, draft: Draft, leg: Leg) -> Iterator[str]:
    """What bars a leg from starting."""
    market, size, asset = leg.market, leg.size, config.assets[leg.number]
    least, amount = minimum(market, leg.price), asset.sell or asset.buy
    if not size and amount and amount.unit == "%" and (market.perpetual or not leg.holding):
        position = "long" if leg.side == "sell" else "short"
        what = f"{position} position" if market.perpetual else market.base
        yield f"the account has no {what} to {leg.side}; check the account, or remove the asset"
    elif size < least:
        yield (
            f"{plain(size)} {market.base} is under the exchange's minimum order of "
            f"{plain(least)}; raise it, or remove the asset"
        )
    elif leg.side == "sell" and not market.perpetual and free(market.base, draft.account) < size:
        locked = leg.holding - free(market.base, draft.account)
        also = f", {plain(locked)} of it locked" if locked else ""
        mend = (
            "cancel its open orders" if size <= leg.holding else "spot cannot be shorted: deposit"
        )
        yield (
            f"the run sells {plain(size)} {market.base}, but the balance is "
            f"{plain(leg.holding)}{also}; {mend}, or sell less"
        )
    if (largest := config.limits.max_order_value) and largest < least * leg.price:
        yield "limits.max_order_value is under the exchange's minimum order; raise it"


def _doubts(config: Config, draft: Draft, leg: Leg) -> Iterator[str]:
    asset, limits, schedule = config.assets[leg.number], config.limits, draft.run.schedule
    quantity = abs(leg.start_inventory)
    if not leg.market.active or leg.symbol in draft.flaws:
        reason = draft.flaws[leg.symbol] if leg.market.active else "frozen"
        yield f"{in_words(reason)}, and no order goes out while that lasts"
    if dust := quantity % leg.market.lot:
        yield f"{plain(dust)} {leg.market.base} is less than a lot, and will be left as dust"
    if leg.side == "sell" and asset.floor_price and asset.floor_price > leg.price:
        yield f"{LATE} unless the price, {plain(leg.price)}, rises to floor_price"
    if leg.side == "buy" and asset.ceiling_price and asset.ceiling_price < leg.price:
        yield f"{LATE} unless the price, {plain(leg.price)}, falls to ceiling_price"
    slice_value = quantity * leg.price / schedule.ticks
    if limits.max_order_value and slice_value > limits.max_order_value:
        yield (
            f"{LATE}: orders of {slice_value:,.0f} {leg.market.quote} are needed, above "
            "limits.max_order_value; raise it, shorten the tick or lengthen the horizon"
        )
    volume = leg.daily_volume * (schedule.horizon / DAY)
    capped = limits.max_volume_share != "off"
    if not volume and capped and "max_volume_share" in limits.model_fields_set:
        yield "the candles show no volume, so limits.max_volume_share cannot apply until they do"
    share = float(quantity) / volume if volume else 0
    if limits.max_volume_share != "off" and share > limits.max_volume_share:
        yield (
            f"{LATE} at recent volume: the leg is {share:.0%} of it, above "
            "limits.max_volume_share; raise that, or lengthen the horizon"
        )
    if leg.impact_bps and 2 * leg.impact_bps > collar_bps(config, asset):
        yield (
            f"{LATE}: an impact of {leg.impact_bps:.0f} bp reaches past limits.price_collar_bps; "
            "widen it, or lengthen the horizon"
        )


def _funds(config: Config, draft: Draft) -> Iterator[Finding]:
    legs, currency = draft.run.legs, config.quote_currency
    available = free(currency, draft.account)
    what = "free margin" if legs[0].market.perpetual else "free balance, with what is sold,"
    if not legs[0].market.perpetual:
        available += sum(leg.size * leg.price for leg in legs if leg.side == "sell")
    certain = sum((_funds_for(leg, draft) for leg in legs if leg.side != "both"), ZERO)
    possible = certain + sum(_funds_for(leg, draft) for leg in legs if leg.side == "both")
    if possible > available:
        is_error = certain > available or not available
        yield Finding(
            "error" if is_error else "warning",
            f"{currency}: the run {'needs' if is_error else 'may need'} {possible:,.2f}, but the "
            f"{what} is {available:,.2f}; deposit more, or trade less",
        )


def _funds_for(leg: Leg, draft: Draft) -> Decimal:
    if not leg.market.perpetual:
        return ZERO if leg.side == "sell" else leg.size * leg.price
    side: Side = "sell" if leg.side == "sell" else "buy"
    added = leg.size if leg.side == "both" else max(leg.size - leg.closable(side), ZERO)
    return added * leg.price / (draft.account.leverage.get(leg.symbol) or 1)


def _history(config: Config, draft: Draft) -> Iterator[Finding]:
    if draft.no_fit_because and config.strategy.name != "twap":
        message = f"There is no model, so it trades as TWAP until there is: {draft.no_fit_because}"
        yield Finding("warning", message)
    elif config.strategy.estimator != "fixed":
        shares = np.isfinite(draft.history.closes).mean(axis=0)
        for symbol, share in zip(config.symbols, shares, strict=True):
            if share < FULL_ENOUGH:
                message = f"{symbol}: candles cover {share:.0%} of the window; the fit uses those"
                yield Finding("warning", message)
