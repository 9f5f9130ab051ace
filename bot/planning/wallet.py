"""Reading a wallet: which of its holdings become legs, and why the others stay behind."""

import difflib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from adapters import Market
from adapters.lots import least_quantity, minimum
from bot.config.sections import Asset, WalletSection
from bot.config.values import base_of
from bot.config.wallet import assets_for
from bot.engine.context import Context
from bot.engine.observe.quotes import QuoteScreen
from bot.planning.findings import Finding
from bot.planning.last_closes import last_closes
from bot.text import plain
from bot.venues.replays import is_known
from bot.venues.venue import Venue

DUST = "dust, under the exchange's minimum order"


@dataclass
class Survey:
    """What a wallet holds, sorted into what can be traded and what cannot."""

    assets: list[Asset] = field(default_factory=list)  # the most valuable first
    prices: dict[str, Decimal] = field(default_factory=dict)
    #: By cause, what stays behind, as "0.3 XYZ".
    unsold: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    held: set[str] = field(default_factory=set)  # the coins, in capitals
    known: set[str] = field(default_factory=set)  # those and the exchange's others


def survey_wallet(context: Context, venue: Venue, wallet: WalletSection) -> Survey:
    config, holdings = context.config, venue.holdings(wallet.perpetuals)
    wanted = assets_for(config, holdings)
    markets = _markets(context, wallet, [asset.symbol for asset, _ in wanted])
    held = {base_of(name).upper() for name, amount in holdings.items() if amount}
    names = {name for market in markets.values() for name in (market.base, market.quote)}
    survey = Survey(held=held, known=held | {name.upper() for name in names})
    if config.is_replay:
        survey.known |= {name for name in wallet.keep if is_known(config, wallet.symbol_of(name))}
    markets = {symbol: market for symbol, market in markets.items() if market.quote == wallet.into}
    sizes = {
        asset.symbol: wallet.sell.quantity(asset.symbol, Decimal(1), holding, market.lot)
        for asset, holding in wanted
        if (market := markets.get(asset.symbol))
    }
    survey.prices = _prices(context, markets, sizes)
    for asset, holding in wanted:
        symbol = asset.symbol
        market, price = markets.get(symbol), survey.prices.get(symbol)
        if cause := _obstacle(wallet, market, sizes.get(symbol, holding), price):
            name = symbol if wallet.perpetuals else base_of(symbol)
            survey.unsold[cause].append(f"{plain(holding)} {name}")
        else:
            survey.assets.append(asset)
    survey.assets.sort(key=lambda asset: -sizes[asset.symbol] * survey.prices[asset.symbol])
    return survey


def check_keep(wallet: WalletSection, held: set[str], known: set[str]) -> Iterator[Finding]:
    """A slip in `keep` would sell the coin that was meant."""
    for name in wallet.keep:
        nearest = difflib.get_close_matches(name, held - set(wallet.keep), n=1)
        hint = f"; did you mean {nearest[0]}?" if nearest else ""
        if name not in known | held:
            mend = hint or "; mend its spelling, or remove it"
            yield Finding("error", f"wallet.keep: the exchange knows no coin {name}{mend}")
        elif name not in held:
            yield Finding("warning", f"wallet.keep: the account holds no {name}{hint}")
    if kept := [name for name in wallet.keep if name in held]:
        yield Finding("ok", f"Kept, as wallet.keep says: {', '.join(kept)}")


def _markets(context: Context, wallet: WalletSection, symbols: list[str]) -> dict[str, Market]:
    """All of them, or else those that an adapter without a listing can be asked for by name."""
    if (markets := context.exchange.all_markets()) is not None:
        return markets
    return context.exchange.markets(symbols + [wallet.symbol_of(name) for name in wallet.keep])


def _prices(
    context: Context, markets: Mapping[str, Market], sizes: Mapping[str, Decimal]
) -> dict[str, Decimal]:
    """No coin is written off as dust on one quote's word."""
    symbols = [symbol for symbol, size in sizes.items() if size >= least_quantity(markets[symbol])]
    quotes, screen = context.exchange.quotes(symbols) if symbols else {}, QuoteScreen(context)
    now = context.clock.now()
    bids = {symbol: quote.bid for symbol, quote in quotes.items() if 0 < quote.bid <= quote.ask}
    doubtful = [
        symbol
        for symbol in symbols
        if screen.flaw_in(quotes.get(symbol), markets[symbol], now)
        or _is_dust(markets[symbol], sizes[symbol], bids[symbol])
    ]
    return bids | {
        symbol: close
        for symbol, close in last_closes(context, doubtful).items()
        if symbol not in bids or not screen.is_near(bids[symbol], close)
    }


def _obstacle(
    wallet: WalletSection, market: Market | None, size: Decimal, price: Decimal | None
) -> str | None:
    if not market:
        return f"no market against {wallet.into}"
    if size < least_quantity(market) or (price and _is_dust(market, size, price)):
        return DUST
    if not price:
        return "no quote and no recent candle" if market.active else "halted, with no recent price"
    return None


def _is_dust(market: Market, size: Decimal, price: Decimal) -> bool:
    return size < (least_quantity(market) if market.closing_is_exempt else minimum(market, price))
