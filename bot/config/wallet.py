"""`[wallet]` as explicit assets, which is all that the rest of the program knows of it."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from bot.config.sections import Asset, Config, WalletAsset, WalletSection
from bot.config.values import base_of


def with_basket(config: Config, legs: Iterable[Any]) -> Config:
    """With the basket that a stored run began with. A leg needs only a `symbol` and a `side`."""
    if not (wallet := config.wallet):
        return config
    listed = {asset.symbol: asset for asset in config.listed}
    return config.with_assets(
        listed.get(leg.symbol) or _asset(wallet, leg.symbol, leg.side) for leg in legs
    )


def assets_for(config: Config, holdings: Mapping[str, Decimal]) -> list[tuple[Asset, Decimal]]:
    """What the wallet would close if each had a market, with the holding.

    `holdings` has balances by currency and positions by symbol, as `paper.balances` does.
    """
    if not (wallet := config.wallet):
        return []
    listed, assets = {asset.symbol for asset in config.listed}, []
    for name, holding in sorted(holdings.items()):
        symbol = name if wallet.perpetuals else wallet.symbol_of(name)
        is_held = bool(holding) if wallet.perpetuals else holding > 0 and name != wallet.into
        is_spared = symbol in listed or base_of(symbol).upper() in wallet.keep
        if is_held and (":" in name) == wallet.perpetuals and not is_spared:
            assets.append((_asset(wallet, symbol, "sell" if holding > 0 else "buy"), abs(holding)))
    return assets


def _asset(wallet: WalletSection, symbol: str, side: str) -> Asset:
    """Not validated: the symbol is the exchange's own spelling."""
    amount: Any = {side: wallet.sell}
    return WalletAsset.model_construct(symbol=symbol, **amount)
