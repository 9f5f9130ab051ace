"""What an edited config asks of a run's legs, and the edits that no run can follow."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from bot.config.changes import AMOUNTS, Change, Record, changes_between
from bot.config.sections import Asset, Config
from bot.config.values import base_of
from bot.config.versions import amended
from bot.engine.amending import resized
from bot.engine.state import Leg, RunState
from bot.errors import InputError

OWN_RUN = "give it a run of its own, in a config with another name"


@dataclass(frozen=True)
class Edits:
    config: Config  # as a trader would work with it
    changes: list[Change]  # an asset's are against the terms that it had, listed or not
    sizes: list[tuple[Leg, Leg]]  # each leg whose amounts were edited, before and after
    refusals: list[str]

    def touch(self, kind: re.Pattern[str]) -> bool:
        return any(change.is_in(kind) for change in self.changes)

    @property
    def raised(self) -> list[Leg]:
        """Those that could trade more than before."""
        return [
            new
            for old, new in self.sizes
            if not old.unit_changed
            and (new.min_inventory < old.min_inventory or new.max_inventory > old.max_inventory)
        ]


def read_edits(run: RunState, config: Config, in_force: Record, file: Record) -> Edits:
    """`config` is what the trader works with now."""
    new = amended(config, file)
    changes = [each for each in changes_between(in_force, file) if each.path[0] != "assets"]
    added = [asset["symbol"] for asset in file["assets"] if asset["symbol"] not in run.by_symbol]
    refusals = [f"{symbol}: an asset cannot be added to a run; {OWN_RUN}" for symbol in added]
    refusals += [text for change in changes for text in _refusals(run, change)]
    sizes = []
    for leg, before, after in zip(run.legs, config.assets, new.assets, strict=True):
        changes += (edited := changes_between(_alone(before), _alone(after)))
        if any(change.is_in(AMOUNTS) for change in edited):
            refusals += _turned(leg, before, after)
            sizes.append((leg, resized(leg, after, new.strategy.two_way)))
    return Edits(new, changes, sizes, refusals)


def refuse(opening: str, refusals: list[str]) -> None:
    if refusals:
        raise InputError("\n  ".join([f"{opening}:", *dict.fromkeys(refusals)]))


def _alone(asset: Asset) -> Record:
    return {"assets": [asset.model_dump(mode="json", warnings=False)]}


def _turned(leg: Leg, before: Asset, after: Asset) -> Iterator[str]:
    if after.side == "watch":
        return
    if before.side == "watch":
        was = "only watched" if leg.side == "watch" else "dropped"
        yield f"{leg.symbol}: it was {was}, and cannot be added to the run; {OWN_RUN}"
    elif after.side != leg.side:
        yield (
            f"{leg.symbol}: its side is {leg.side}, and cannot change; "
            f"remove it from this config to drop it, and {OWN_RUN}"
        )


def _refusals(run: RunState, change: Change) -> Iterator[str]:
    key = ".".join(change.path)
    if change.path[0] == "exchange":
        yield (
            f"{key}: a run stays on its exchange and account. Put it back; or `unwinder cancel` "
            "the run, and put what `unwinder status` shows as remaining in a config of another name"
        )
    elif key == "wallet.keep":
        coins = {base_of(symbol).upper() for symbol in run.by_symbol}
        for coin in sorted(set(change.old) - set(change.new)):
            yield f"wallet.keep: without {coin} in it, that coin would be added; {OWN_RUN}"
        for coin in sorted(set(change.new) - set(change.old) - coins):
            yield f"wallet.keep: the run does not trade {coin}; check the name, or take it out"
    elif change.path[0] == "wallet" and key != "wallet.sell" and change.new is not None:
        yield f"{key}: the basket was fixed at the start; put it back, and {OWN_RUN}"
