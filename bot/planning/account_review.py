"""What the exchange says of the key, the account, and coins held where they cannot be sold."""

from collections.abc import Iterator

from adapters import AccountCheck, AccountReview, Exchange
from bot.config.sections import Config
from bot.config.values import base_of
from bot.planning.findings import Finding
from bot.text import plain


def review_account(exchange: Exchange) -> AccountReview:
    """It is optional, so no failure of it stops a plan or a run."""
    try:
        return exchange.review_account()
    except Exception as error:
        message = f"The key's rights and the account's mode were not checked: {error}"
        return AccountReview((AccountCheck("unchecked", message),))


def check_review(review: AccountReview) -> Iterator[Finding]:
    for check in review.checks:
        if check.level != "unchecked":
            yield Finding(check.level, check.message)


def not_checked(review: AccountReview) -> Iterator[Finding]:
    """For `plan` alone: a run has nothing to do about them."""
    for check in review.checks:
        if check.level == "unchecked":
            says_so = "not checked" in check.message.lower()
            yield Finding("warning", check.message if says_so else f"Not checked: {check.message}")


def held_elsewhere(review: AccountReview, currency: str) -> str:
    """As "2.9 BTC in Earn", or empty."""
    places = review.elsewhere.get(currency, {}).items()
    return ", ".join(f"{plain(amount)} {currency} in {place}" for place, amount in places if amount)


def left_elsewhere(config: Config, review: AccountReview) -> Iterator[str]:
    """What "all" or a share would have counted, had it been in the balance that trades."""
    wallet, spot = config.wallet, [asset for asset in config.listed if not asset.perpetual]
    coins = {base_of(asset.symbol) for asset in spot if asset.sell and asset.sell.unit == "%"}
    if wallet and not wallet.perpetuals:
        spared = {wallet.into, *wallet.keep, *(base_of(asset.symbol) for asset in spot)}
        coins |= review.elsewhere.keys() - spared
    if amounts := [text for coin in sorted(coins) if (text := held_elsewhere(review, coin))]:
        yield f"{', '.join(amounts)} (only what is moved to the trading account can be sold)"
