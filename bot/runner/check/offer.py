"""The smallest orders that `check --trade` could send, and what they would cost."""

from dataclasses import dataclass, replace
from decimal import Decimal

from adapters import Account, Market, Quote
from adapters.lots import least_quantity, minimum, round_down, round_up
from adapters.records import BP, ZERO, Side
from bot.config.sections import Asset, Config
from bot.engine.context import Context
from bot.engine.decide.limits import price_within
from bot.engine.observe.quotes import QuoteScreen
from bot.engine.state.blockers import in_words
from bot.engine.state.legs import free, held
from bot.errors import InputError
from bot.text import plain

REACH = 20 * BP  # from the touch, both to rest and to cross: inside every exchange's price band
LARGEST_MOVE = 50 * BP  # while the user decides


@dataclass(frozen=True)
class Offer:
    asset: Asset
    market: Market
    side: Side
    quantity: Decimal
    quote: Quote
    resting_price: Decimal
    limit_price: Decimal
    account: Account

    def describe(self, config: Config) -> str:
        market, amount = self.market, f"{plain(self.quantity)} {self.market.base}"
        value = self.quantity * self.quote.mid
        cost = value * market.taker_fee + self.quantity * (self.quote.ask - self.quote.mid)
        where = "with real money" if config.exchange.mode == "live" else "in its sandbox"
        return (
            f"On {config.exchange.id}, {where}, this rests an order to {self.side} {amount} near "
            f"{plain(self.resting_price)} and cancels it. Then it {self.side}s {amount}, worth "
            f"{_money(value)} {market.quote}, which costs "
            f"about {_money(cost)} {market.quote} in fees and spread. The trade is not undone, and "
            "does not count toward the run: take it off an amount that is meant to include it."
        )


def make_offer(context: Context) -> Offer:
    """In the first leg's market and direction. `InputError` says why there can be none."""
    asset = next((asset for asset in context.config.assets if asset.side != "watch"), None)
    if asset is None or asset.side == "both":
        raise _refusal("the first asset neither sells nor buys; put one first that does")
    side: Side = "sell" if asset.side == "sell" else "buy"
    market = context.exchange.markets([asset.symbol])[asset.symbol]
    account, quote = context.exchange.account(), _fresh_quote(context, market)
    resting, limit = _prices(context, asset, market, quote)
    quantity = minimum(market, min(resting, limit) * (1 - LARGEST_MOVE))
    if market.closing_is_exempt:
        quantity = round_up(least_quantity(market), market.lot)
    offer = Offer(asset, market, side, quantity, quote, resting, limit, account)
    if obstacle := _obstacle(context.config, offer):
        raise _refusal(f"the smallest order is {plain(quantity)} {market.base}, and {obstacle}")
    return offer


def renewed(context: Context, offer: Offer) -> Offer:
    """The same orders at the prices of now, if those are near the ones that were shown."""
    quote = _fresh_quote(context, offer.market)
    if abs(quote.mid / offer.quote.mid - 1) > LARGEST_MOVE:
        raise _refusal("the price has moved meanwhile; try again")
    resting, limit = _prices(context, offer.asset, offer.market, quote)
    return replace(offer, quote=quote, resting_price=resting, limit_price=limit)


def _fresh_quote(context: Context, market: Market) -> Quote:
    quote = context.exchange.quotes([market.symbol]).get(market.symbol)
    screen, now = QuoteScreen(context), context.clock.now()
    flaw = screen.flaw_in(quote, market, now) if market.active else "frozen"
    if flaw or not quote:
        raise _refusal(f"in {market.symbol}, {in_words(flaw or 'no_quote')}; try again later")
    return quote


def _prices(
    context: Context, asset: Asset, market: Market, quote: Quote
) -> tuple[Decimal, Decimal]:
    """Where an order rests without filling, and the limit of one that crosses."""
    collar, tick = context.config.limits.price_collar_bps, market.tick
    reach = REACH if collar is None else min(REACH, collar * BP)
    if asset.side == "sell":
        limit = price_within(reach, "sell", quote, tick)
        if (limit := max(limit, round_up(asset.floor_price or ZERO, tick))) > quote.bid:
            raise _refusal(f"the bid, {plain(quote.bid)}, is below floor_price")
        return round_up(quote.ask * (1 + REACH), tick), limit
    limit = price_within(reach, "buy", quote, tick)
    if (limit := min(limit, round_down(asset.ceiling_price or limit, tick))) < quote.ask:
        raise _refusal(f"the ask, {plain(quote.ask)}, is above ceiling_price")
    return max(round_down(quote.bid * (1 - REACH), tick), tick), limit


def _obstacle(config: Config, offer: Offer) -> str | None:
    market, quantity, holding = offer.market, offer.quantity, held(offer.market, offer.account)
    closable = max(holding if offer.side == "sell" else -holding, ZERO)
    value = quantity * max(offer.resting_price, offer.limit_price)
    if market.perpetual and closable < quantity:
        return f"to {offer.side} that would open a position, which a check never does"
    if not market.perpetual:
        currency = market.base if offer.side == "sell" else market.quote
        needed = quantity if offer.side == "sell" else value * (1 + market.taker_fee)
        if (available := free(currency, offer.account)) < needed:
            return f"the account has only {plain(available)} {currency} free"
    if offer.asset.quantity(offer.side, offer.quote.mid, market.lot, closable) < quantity:
        return f"the config would {offer.side} less than that"
    if (largest := config.limits.max_order_value) and largest < value:
        return "limits.max_order_value is under that"
    return None


def _money(amount: Decimal) -> str:
    return f"{amount:,.2f}" if amount >= 1 else plain(Decimal(f"{amount:.2g}"))


def _refusal(why: str) -> InputError:
    return InputError(f"--trade cannot go on: {why}")
