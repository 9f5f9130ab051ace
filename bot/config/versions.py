"""The versions that a run's config has had, and the config that a trader works with."""

from collections.abc import Iterable, Sequence
from typing import Any

from bot.config.changes import AT_A_START, Change, Record, changes_between
from bot.config.sections import Asset, Config, WalletAsset
from bot.config.values import base_of
from bot.config.wallet import with_basket

SECTIONS = ("schedule", "strategy", "wallet", "orders", "limits")
FIRST_MAX_SPREAD_BPS = "100"  # the default of the first release, which had no [wallet]
NO_AMOUNTS: dict[str, Any] = dict.fromkeys(("sell", "buy", "max_long", "max_short"))


def completed(record: Record) -> Record:
    """With the defaults of the keys that its release did not know, or set otherwise."""
    if "wallet" not in record and record["limits"]["max_spread_bps"] == FIRST_MAX_SPREAD_BPS:
        record = record | {"limits": record["limits"] | {"max_spread_bps": None}}
    return Config.model_validate(record).for_the_record()


def edits_in(
    file: Record, in_force: Record, earlier: Sequence[Record]
) -> tuple[list[Change], bool]:
    """What was edited by hand, and whether that was done to an earlier version.

    The file is taken for a copy of the version that it is nearest to, and the later of two.
    """
    edits = [changes_between(version, file) for version in (in_force, *reversed(earlier))]
    return (fewest := min(edits, key=_distance)), fewest is not edits[0]


def _distance(edits: list[Change]) -> tuple[int, int]:
    return sum(not each.is_in(AT_A_START) for each in edits), len(edits)


def working_config(file: Config, records: Sequence[Record], legs: Iterable[Any]) -> Config:
    """The latest of the run's `records`, with one asset for each leg, and the file's secrets."""
    first = Config.model_validate(records[0])
    paper = first.paper.model_copy(update={"speed": file.paper.speed})
    written = {asset.symbol: asset for asset in file.listed}
    assets = [written.get(asset.symbol, asset) for asset in first.assets]
    begun = file.model_copy(update={"assets": assets, "wallet": first.wallet, "paper": paper})
    config = with_basket(begun, legs)
    for record in records:
        config = amended(config, record)
    return config


def amended(config: Config, record: Record) -> Config:
    """Each leg keeps its place among the assets. One that was dropped is only watched."""
    new = Config.model_validate(record)
    listed = {asset.symbol: asset for asset in new.assets}
    assets = [
        _updated(asset, listed[asset.symbol]) if asset.symbol in listed else _unlisted(asset, new)
        for asset in config.assets
    ]
    sections = {name: _updated(getattr(config, name), getattr(new, name)) for name in SECTIONS}
    return config.model_copy(update=sections | {"assets": assets})


def _updated(old: Any, new: Any) -> Any:
    """Key by key, since a record has them all, and a few count only where they were written."""
    if old is None or type(old) is not type(new):
        return new
    before, after = (each.model_dump(mode="json", warnings=False) for each in (old, new))
    return old.model_copy(
        update={key: getattr(new, key) for key in after if after[key] != before[key]}
    )


def _unlisted(asset: Asset, new: Config) -> Asset:
    wallet = new.wallet if isinstance(asset, WalletAsset) else None
    if wallet and base_of(asset.symbol).upper() not in wallet.keep:
        return asset.model_copy(update={asset.side: wallet.sell})
    return Asset.model_construct(**dict(asset) | NO_AMOUNTS)
