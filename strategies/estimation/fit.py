"""A fitted model, with the evidence for it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from strategies.arrays import Array
from strategies.guard import GuardedModel
from strategies.model import OUModel

_LEGS_SHOWN = 6
_SUMMARY = ("estimator", "rank", "observations", "note")


@dataclass(frozen=True)
class Spread:
    """A mix of the assets that was tested for mean reversion."""

    weights: tuple[float, ...]  #: units of each asset; the leg of most value has 1
    half_life: float | None  #: in days; `None` if it does not revert
    mean: float
    deviation: float
    used: bool
    reason: str
    statistic: float | None = None
    threshold: float | None = None

    def describe(self, symbols: Sequence[str], prices: Array) -> str:
        life = f"half-life {_duration(self.half_life)}" if self.half_life else "no half-life"
        return (
            f"{self._formula(symbols, prices)}: {life}, mean {self.mean:.6g}, deviation "
            f"{self.deviation:.3g}. {'Used' if self.used else 'Not used'}: {self.reason}."
        )

    def _formula(self, symbols: Sequence[str], prices: Array) -> str:
        legs = [leg for leg in np.argsort(-np.abs(prices * self.weights)) if self.weights[leg]]
        terms = [
            f"{'+' if self.weights[leg] > 0 else '-'} {abs(self.weights[leg]):.4g} {symbols[leg]}"
            for leg in legs[:_LEGS_SHOWN]
        ]
        if len(legs) > _LEGS_SHOWN:
            terms.append(f"and {len(legs) - _LEGS_SHOWN} smaller")
        return " ".join(terms).removeprefix("+ ")


@dataclass(frozen=True, eq=False)
class Fit:
    model: OUModel
    estimator: str
    rank: int
    observations: int  #: the steps between bars that it rests on
    note: str
    spreads: tuple[Spread, ...] = ()  #: those in use come first

    @classmethod
    def fixed(cls, model: OUModel) -> "Fit":
        """A model that is given, and not estimated."""
        note = "The model was given, and is used as it is."
        return cls(model, "fixed", model.factors[1].shape[1], 0, note)

    def with_covariance(self, covariance: Array) -> "Fit":
        old = self.model
        if isinstance(old, GuardedModel):
            model = guarded_model(self.spreads, old.loadings, old.mean, covariance)
            return replace(self, model=model)
        return replace(self, model=OUModel(old.reversion, old.mean, covariance))

    def describe(self, symbols: Sequence[str]) -> list[str]:
        """The fit in plain words, with a line for each spread."""
        basis = f", from {self.observations:,} steps" if self.observations else ""
        spreads = [spread.describe(symbols, self.model.mean) for spread in self.spreads]
        return [f"Estimator {self.estimator}: rank {self.rank}{basis}.", self.note, *spreads]

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values, from which `from_dict` restores every bit."""
        model = self.model
        return {
            **{key: vars(self)[key] for key in _SUMMARY},
            **{key: vars(model)[key].tolist() for key in ("reversion", "mean", "covariance")},
            "spreads": [vars(each) | {"weights": list(each.weights)} for each in self.spreads],
            "loadings": model.loadings.tolist() if isinstance(model, GuardedModel) else None,
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Fit":
        spreads = tuple(Spread(**s | {"weights": tuple(s["weights"])}) for s in data["spreads"])
        mean, covariance = data["mean"], data["covariance"]
        if data.get("loadings"):
            model: OUModel = guarded_model(spreads, data["loadings"], mean, covariance)
        else:
            model = OUModel(data["reversion"], mean, covariance)
        return cls(model, spreads=spreads, **{key: data[key] for key in _SUMMARY})


def guarded_model(
    spreads: Sequence[Spread], loadings: Array, mean: Array, covariance: Array
) -> GuardedModel:
    used = [spread for spread in spreads if spread.used]
    weights, deviations = [s.weights for s in used], [s.deviation for s in used]
    return GuardedModel(weights, loadings, deviations, mean, covariance)


def leading_weight(weights: Array, prices: Array) -> float:
    """The weight of the leg of most value, by which a spread is divided to be read."""
    return float(weights[np.abs(weights * (np.abs(prices) + 1e-100)).argmax()])


def half_life(rate: float) -> float | None:
    return math.log(2) / rate if rate > 1e-9 else None


def _duration(days: float) -> str:
    if days >= 2:
        return f"{days:.1f} days"
    return f"{days * 24:.1f} hours" if days * 24 >= 2 else f"{days * 1440:.3g} minutes"
