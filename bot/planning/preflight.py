"""Holding a drafted run against the account, the markets and its own limits."""

import math
from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal

import numpy as np

from adapters import SetupError
from adapters.lots import minimum
from adapters.records import BP, ZERO
from bot.config.sections import Asset, Config, WalletAsset
from bot.engine.decide.limits import collar_bps
from bot.engine.state import DAY
from bot.engine.state.blockers import in_words
from bot.engine.state.legs import Leg, free
from bot.engine.state.schedule import cutoff
from bot.errors import InputError
from bot.planning.account_review import held_elsewhere
from bot.planning.buying_power import check_buying_power
from bot.planning.draft import Draft
from bot.planning.findings import Finding, about, refuse_errors
from bot.planning.size_checks import check_sizes
from bot.text import counted, iso, plain, span

LATE = "the deadline cannot be met"
FULL_ENOUGH = 0.9  # of the window
COARSE_TICK_BPS = 25


def check_draft(draft: Draft) -> list[Finding]:
    config = draft.config
    findings = [*draft.findings, *_history(config, draft), *_tick(config, draft)]
    findings += check_sizes(draft)
    for leg in draft.run.legs:
        if leg.side != "watch" and not leg.is_dropped:
            findings += _check_leg(config, draft, leg)
    if draft.account:
        findings += check_buying_power(config, draft, draft.account)
    return findings


def require_sound(draft: Draft) -> None:
    refuse_errors(check_draft(draft), InputError if draft.account else SetupError)


def _check_leg(config: Config, draft: Draft, leg: Leg) -> list[Finding]:
    """What would bar an asset that the user listed only delays one of a wallet."""
    obstacles = list(_obstacles(config, draft, leg))
    if obstacles and not isinstance(config.assets[leg.number], WalletAsset):
        return [about(leg.symbol, "error", text) for text in obstacles]
    doubts = [*obstacles, *_market_doubts(config, draft, leg), *_doubts(config, draft, leg)]
    facts = [] if obstacles else _out_of_reach(config, draft, leg)
    return [
        *(about(leg.symbol, "warning", text) for text in doubts),
        *(about(leg.symbol, "ok", text) for text in facts),
    ]


def _obstacles(config: Config, draft: Draft, leg: Leg) -> Iterator[str]:
    """What keeps a leg from starting."""
    market, size, asset = leg.market, leg.size, config.assets[leg.number]
    least, amount = minimum(leg.rules, leg.price), asset.sell or asset.buy
    is_share = amount and amount.unit == "%"
    if is_share and not draft.account:
        return
    if not size and is_share and (market.perpetual or not leg.holding):
        position = "long" if leg.side == "sell" else "short"
        what = f"{position} position" if market.perpetual else market.base
        mend = _transfer_advice(draft, leg) or "check the account"
        yield f"the account has no {what} to {leg.side}; {mend}, or remove the asset"
    elif size < least:
        yield (
            f"{plain(size)} {market.base} is under the exchange's minimum order of "
            f"{plain(least)}; {_transfer_advice(draft, leg) or 'raise it'}, or remove the asset"
        )
    elif leg.side == "sell" and not market.perpetual and draft.account:
        yield from _shortage(draft, leg, asset, free(market.base, draft.account))
    if (largest := config.limits.max_order_value) and largest < least * leg.price:
        yield "limits.max_order_value is under the exchange's minimum order; raise it"


def _shortage(draft: Draft, leg: Leg, asset: Asset, available: Decimal) -> Iterator[str]:
    if available >= leg.size:
        return
    locked, base = leg.holding - available, leg.market.base
    if isinstance(asset, WalletAsset):
        yield (
            f"{plain(locked)} of {plain(leg.holding)} {base} is locked, and is sold only if it is "
            "freed in time; cancel its open orders, or put it in wallet.keep"
        )
        return
    also = f", {plain(locked)} of it locked" if locked else ""
    deposit = _transfer_advice(draft, leg) or "spot cannot be shorted: deposit"
    yield (
        f"the run sells {plain(leg.size)} {base}, but the balance is {plain(leg.holding)}{also}; "
        f"{'cancel its open orders' if leg.size <= leg.holding else deposit}, or sell less"
    )


def _transfer_advice(draft: Draft, leg: Leg) -> str:
    """The mend for a spot sale that falls short while more is held elsewhere."""
    sells_spot = leg.side == "sell" and not leg.market.perpetual
    elsewhere = held_elsewhere(draft.review, leg.market.base) if sells_spot else ""
    return elsewhere and f"move the {elsewhere} to the trading account"


def _out_of_reach(config: Config, draft: Draft, leg: Leg) -> Iterator[str]:
    """Coins that cannot be sold, though the leg has enough without them."""
    amount, base = config.assets[leg.number].sell, leg.market.base
    if leg.market.perpetual or not (amount and draft.account):
        return
    if (locked := leg.holding - free(base, draft.account)) > 0:
        yield f"{plain(locked)} {base} is locked, as by open orders, and the rest is enough"
    if amount.unit != "%" and (elsewhere := held_elsewhere(draft.review, base)):
        yield f"the {elsewhere} cannot be sold, and the rest is enough"


def _market_doubts(config: Config, draft: Draft, leg: Leg) -> Iterator[str]:
    market = leg.market
    if not market.active or leg.symbol in draft.flaws:
        reason = draft.flaws[leg.symbol] if market.active else "frozen"
        yield f"{in_words(reason)}, and no order goes out while that lasts"
    if market.delists_at and market.delists_at <= cutoff(draft.run.schedule, config.limits):
        fate = "settled and delisted" if market.perpetual else "delisted"
        when = "before" if market.delists_at < draft.run.schedule.deadline else "in the grace after"
        yield (
            f"it is to be {fate} at {iso(market.delists_at)}, {when} the deadline, and nothing "
            "can be traded after that; set an earlier deadline"
        )
    if (tick_bps := market.tick / leg.price / BP) >= COARSE_TICK_BPS:
        quote = draft.quotes.get(leg.symbol)
        half = max(market.tick, quote.ask - quote.bid if quote else ZERO) / 2
        yield (
            f"its price moves in steps of {plain(market.tick)}, so the spread is at least "
            f"{tick_bps:,.0f} bp. Crossing it costs {half / leg.price / BP:,.0f} bp "
            f"from the mid, or {half * leg.size:,.2f} {market.quote}"
        )


def _doubts(config: Config, draft: Draft, leg: Leg) -> Iterator[str]:
    asset, limits, schedule = config.assets[leg.number], config.limits, draft.run.schedule
    quantity = abs(leg.start_inventory)
    if (dust := quantity % leg.market.lot) and not isinstance(asset, WalletAsset):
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


def _tick(config: Config, draft: Draft) -> Iterator[Finding]:
    if (tick := draft.run.schedule.tick) < draft.shortest_tick:
        enough = timedelta(seconds=math.ceil(draft.shortest_tick.total_seconds()))
        assets = counted(sum(leg.side != "watch" for leg in draft.run.legs), "asset")
        yield Finding(
            "warning",
            f"schedule.tick: {span(tick)} is too short for {assets} within the rate limits of "
            f'{config.exchange.id}, so ticks would be missed; tick = "{span(enough)}" would do',
        )


def _history(config: Config, draft: Draft) -> Iterator[Finding]:
    if draft.no_fit_because and config.strategy.name not in ("twap", "vwap", "pov"):
        message = f"There is no model, so it trades as TWAP until there is: {draft.no_fit_because}"
        yield Finding("warning", message)
    elif config.strategy.estimator != "fixed":
        shares = np.isfinite(draft.history.recent_closes).mean(axis=0)
        for symbol, share in zip(config.symbols, shares, strict=True):
            if share < FULL_ENOUGH:
                message = f"{symbol}: candles cover {share:.0%} of the window; the fit uses those"
                yield Finding("warning", message)
