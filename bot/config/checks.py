"""Rules that span keys. Each names the sections it needs as its parameters, and yields mistakes."""

from collections import Counter
from collections.abc import Callable, Iterator
from datetime import timedelta
from pathlib import Path
from urllib.parse import urlsplit

from pydantic import SecretStr

from bot.config.matrices import matrices_fit
from bot.config.proxy import flaw_in_proxy
from bot.config.sections import (
    FEWEST_WINDOW_BARS,
    Asset,
    ExchangeSection,
    LimitsSection,
    NotifySection,
    PaperSection,
    ScheduleSection,
    StrategySection,
    WalletSection,
    resolve_path,
)
from bot.config.values import base_of, quote_of
from bot.errors import InputError

MOST_TICKS = 2_000_000
MOST_WINDOW_PRICES = 20_000_000

Mistakes = Iterator[str]


def database_is_a_url(database: SecretStr, folder: Path) -> Mistakes:
    from bot.config.database_url import parse_url

    try:
        parse_url(database.get_secret_value(), folder)
    except InputError as error:
        yield f"database: {error}"


def exchange_is_named(exchange: ExchangeSection, paper: PaperSection) -> Mistakes:
    if not exchange.id and (exchange.mode != "paper" or paper.prices == "exchange"):
        yield 'exchange.id: missing; name the exchange, as id = "binance"'
    if exchange.base_url is not None and not _is_web_address(exchange.base_url, bare=True):
        yield (
            'exchange.base_url: write an address such as "http://127.0.0.1:8700", '
            "with no password or query in it"
        )
    if exchange.proxy and (flaw := flaw_in_proxy(exchange.proxy.get_secret_value())):
        yield f"exchange.proxy: {flaw}"


def paper_prices_exist(exchange: ExchangeSection, paper: PaperSection, folder: Path) -> Mistakes:
    if exchange.mode != "paper" or paper.prices == "simulated":
        return
    if paper.prices == "exchange":
        if paper.speed not in (None, 1, "max"):
            yield 'paper.speed: live prices come in real time; remove it, or use "simulated" prices'
    elif not (path := resolve_path(folder, paper.prices)).is_dir():
        yield (
            f"paper.prices: there is no folder {path}; "
            'fill it with `unwinder data download`, name another, or write "simulated"'
        )


def paper_names_the_basket(
    paper: PaperSection, assets: list[Asset], wallet: WalletSection | None
) -> Mistakes:
    held = {wallet.symbol_of(base_of(name)) for name in paper.balances} if wallet else set()
    for symbol in paper.markets.keys() - {asset.symbol for asset in assets} - held:
        yield f"paper.markets: {symbol} is not among the assets; remove it or mend its name"
    for name, amount in paper.balances.items():
        if amount < 0 and ":" not in name:
            yield f"paper.balances.{name}: only a perpetual's position can be negative"


def schedule_has_one_end(schedule: ScheduleSection) -> Mistakes:
    if (schedule.horizon is None) == (schedule.deadline is None):
        yield 'schedule.horizon: give either horizon = "4h" or a deadline, and not both'
    elif schedule.horizon:
        yield from horizon_fits(schedule.horizon, schedule.tick_length)
    elif schedule.start and schedule.deadline:
        yield from horizon_fits(schedule.deadline - schedule.start, schedule.tick_length)


def horizon_fits(horizon: timedelta, tick: timedelta) -> Mistakes:
    if horizon <= timedelta(0):
        yield "schedule.deadline: it is not after the start; move it later"
    elif tick > horizon:
        yield "schedule.tick: it is longer than the horizon; shorten it"
    elif horizon / tick > MOST_TICKS:
        yield (
            f"schedule.tick: that makes {horizon // tick:,} ticks and the limit is "
            f"{MOST_TICKS:,}; lengthen the tick or shorten the horizon"
        )


def strategy_is_consistent(strategy: StrategySection) -> Mistakes:
    if strategy.urgency is not None and strategy.risk_aversion is not None:
        yield "strategy.urgency: it sets the same thing as risk_aversion; keep one of them"
    if strategy.estimator == "fixed" and strategy.model is None:
        yield 'strategy.model: missing; estimator = "fixed" needs reversion, mean and covariance'
    if strategy.longest_window / strategy.bar < FEWEST_WINDOW_BARS:
        yield f"strategy.window: it must hold {FEWEST_WINDOW_BARS} bars or more; lengthen it"


def strategy_fits_the_basket(
    strategy: StrategySection, assets: list[Asset], wallet: WalletSection | None
) -> Mistakes:
    size, model = len(assets), strategy.model
    if (prices := strategy.longest_window // strategy.bar * size) > MOST_WINDOW_PRICES:
        yield (
            f"strategy.window: that makes {prices:,} prices (bars times assets) and the limit is "
            f"{MOST_WINDOW_PRICES:,}; shorten the window or lengthen the bar"
        )
    if model and not wallet and len(model.mean) != size:
        yield f"strategy.model.mean: write {size} prices, one for each asset"
    yield from matrices_fit(strategy, size, bool(wallet))
    yield from _assets_suit(strategy, assets)


def _assets_suit(strategy: StrategySection, assets: list[Asset]) -> Mistakes:
    for number, asset in enumerate(assets, 1):
        where = f"assets[{number}]"
        if strategy.impact and asset.impact_bps is not None:
            yield f"{where}.impact_bps: strategy.impact sets it already; keep one of them"
        if strategy.permanent_impact and asset.permanent_impact_bps:
            yield f"{where}.permanent_impact_bps: strategy.permanent_impact sets it; keep one"
        has_range = asset.max_long or asset.max_short
        if (asset.sell or asset.buy) and has_range and not strategy.two_way:
            yield f"{where}: max_long and max_short need strategy.two_way = true on this leg"


def basket_is_one_book(assets: list[Asset]) -> Mistakes:
    for symbol, count in Counter(asset.symbol for asset in assets).items():
        if count > 1:
            yield f"assets: {symbol} is listed {count} times; merge them"
    if len(quotes := sorted({quote_of(asset.symbol) for asset in assets})) > 1:
        yield (
            f"assets: the basket mixes the quote currencies {' and '.join(quotes)}, so its risk "
            "and cost have no common unit; make one run for each"
        )
    if len({asset.perpetual for asset in assets}) > 1:
        yield "assets: the basket mixes spot and perpetuals, which have separate wallets; use one"


def something_is_traded(assets: list[Asset], wallet: WalletSection | None) -> Mistakes:
    if not (assets or wallet):
        yield 'assets: missing; add [wallet], or [[assets]] with symbol = "BTC/USDT" and sell = "2"'
    elif not wallet and all(asset.side == "watch" for asset in assets):
        yield 'assets: nothing is to be traded; give one a quantity, as sell = "2.5"'


def wallet_suits_the_assets(wallet: WalletSection | None, assets: list[Asset]) -> Mistakes:
    for number, asset in enumerate(assets, 1):
        if wallet and asset.symbol != (own := wallet.symbol_of(base_of(asset.symbol))):
            yield (
                f"assets[{number}].symbol: the wallet trades {wallet.markets} against "
                f'{wallet.into}; write "{own}", or give {asset.symbol} a run of its own'
            )


def paper_has_a_wallet(
    wallet: WalletSection | None, exchange: ExchangeSection, paper: PaperSection
) -> Mistakes:
    if wallet and exchange.mode == "paper" and not paper.balances:
        example = f'"{wallet.symbol_of("BTC")}"' if wallet.perpetuals else "BTC"
        yield f"paper.balances: missing; say what the wallet holds, as {{ {example} = 2.5 }}"


def legs_are_clear(assets: list[Asset]) -> Mistakes:
    for number, asset in enumerate(assets, 1):
        where, units = f"assets[{number}]", (base_of(asset.symbol), quote_of(asset.symbol))
        if asset.sell and asset.buy:
            yield f"{where}: it has both sell and buy; keep one"
        if asset.max_short and not asset.perpetual:
            yield (
                f"{where}.max_short: spot cannot be shorted; remove it, or trade the perpetual "
                f'"{asset.symbol}:{units[1]}"'
            )
        if asset.floor_price and asset.ceiling_price and asset.floor_price > asset.ceiling_price:
            yield f"{where}.floor_price: it is above ceiling_price; swap them"
        if asset.side == "buy" and asset.floor_price and not asset.ceiling_price:
            yield f"{where}.floor_price: it only limits selling; a buy takes ceiling_price"
        if asset.side == "sell" and asset.ceiling_price and not asset.floor_price:
            yield f"{where}.ceiling_price: it only limits buying; a sell takes floor_price"
        for key in ("sell", "buy", "max_long", "max_short"):
            unit = amount.unit if (amount := getattr(asset, key)) else ""
            if unit not in ("", "%", *units):
                yield f"{where}.{key}: {unit} is not in {asset.symbol}; use {' or '.join(units)}"
            elif unit == "%" and key != "sell" and not (key == "buy" and asset.perpetual):
                yield f'{where}.{key}: "all" and shares only close a holding; write a quantity'


def stop_loss_has_a_level(limits: LimitsSection) -> Mistakes:
    if limits.on_loss == "finish" and not limits.max_loss_bps:
        yield 'limits.on_loss: "finish" needs the loss to act at; add one, as max_loss_bps = 300'


def alerts_can_be_sent(notify: NotifySection) -> Mistakes:
    if notify.heartbeat_url and not _is_web_address(notify.heartbeat_url.get_secret_value()):
        yield "notify.heartbeat_url: write an http:// or https:// address"
    if notify.urls:
        import apprise

        for number, url in enumerate(notify.urls, 1):
            if not apprise.Apprise().add(url.get_secret_value()):
                yield f"notify.urls[{number}]: not an Apprise URL; one looks like ntfy://topic"


CHECKS: list[Callable[..., Mistakes]] = [
    database_is_a_url,
    exchange_is_named,
    paper_names_the_basket,
    schedule_has_one_end,
    strategy_is_consistent,
    strategy_fits_the_basket,
    basket_is_one_book,
    something_is_traded,
    wallet_suits_the_assets,
    paper_has_a_wallet,
    legs_are_clear,
    stop_loss_has_a_level,
    alerts_can_be_sent,
]


def _is_web_address(text: str, bare: bool = False) -> bool:
    try:
        url = urlsplit(text)
        extras = "@" in url.netloc or url.query
        usable = url.scheme in ("http", "https") and url.hostname and url.port != 0
    except ValueError:
        return False
    return bool(usable and not (bare and extras))
