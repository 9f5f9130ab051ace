"""What can be made to go wrong with a request, by script or by chance."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

PUBLIC_KINDS = ("time", "markets", "quotes", "book", "candles", "bands")
TRADING_KINDS = ("place", "cancel", "rehearse")
KINDS = (*PUBLIC_KINDS, *TRADING_KINDS, "account", "review", "look_up", "fills", "funding")
TRANSPORT = ("timeout", "drop", "error", "html")
ANYWHERE = (*TRANSPORT, "hang", "rate_limit", "trickle")
SPECIAL = {
    "place": ("late", "invisible", "lagging_fills", "partial"),
    "cancel": ("race", "refused"),
}


@dataclass(frozen=True, slots=True)
class Fault:
    """On any kind of request, before it is executed, or after if `after` is set:

    - `timeout`: the exchange's own "execution status unknown" error, at once.
    - `hang`: no reply at all, so the client really waits out its `timeout_s`.
    - `drop`: the connection is closed. `error`: HTTP 502. `html`: a web page with status 200.
    - `rate_limit`: 429 with a Retry-After of `seconds`. Any request within that time gets a
      418 and a ban of two minutes.
    - `trickle`: it is executed, and the reply comes a byte every `seconds` of real time. With
      `after`, its headers come at once.

    On `place`:

    - `late`: a timeout, and yet the order is accepted `seconds` later.
    - `invisible`: it trades and the reply is a timeout; it is then "not found" for `count`
      look-ups and for `seconds`.
    - `lagging_fills`: its fills are missing from the reply, and from the next `count` requests.
    - `partial`: only `share` of it fills.

    On `cancel`:

    - `race`: `share` of what is left fills just ahead of the cancel.
    - `refused`: `share` of what is left fills, the cancel fails, and the rest stays open.

    Each order of a batch counts as a request of its kind. A fault of the first list spoils the
    whole batch, and the others only their order, though a timeout is the reply to all. A list
    of orders or fills leaves out what is invisible or lagging, and counts as one look at it.
    """

    name: str
    after: bool = False
    seconds: float = 0
    count: int = 0
    share: Decimal = Decimal("0.5")


@dataclass(slots=True)
class _Cue:
    kind: str
    symbol: str | None
    fault: Fault
    skip: int
    times: int


class Script:
    def __init__(self) -> None:
        self._cues: list[_Cue] = []
        self._rate = 0.0
        self._random = random.Random(0)

    def add(self, kind: str, fault: Fault, symbol: str | None, skip: int, times: int) -> None:
        if kind not in (*KINDS, "any"):
            raise ValueError(f"{kind!r} is no kind of request: use any, {', '.join(KINDS)}")
        if fault.name not in (names := ANYWHERE + SPECIAL.get(kind, ())):
            raise ValueError(f"{fault.name!r} is no fault of {kind}: use {', '.join(names)}")
        self._cues.append(_Cue(kind, symbol, fault, skip, times))

    def randomise(self, rate: float, seed: int) -> None:
        self._rate, self._random = rate, random.Random(seed)

    def clear(self) -> None:
        self._cues, self._rate = [], 0.0

    def draw(self, kind: str, symbols: Sequence[str | None]) -> list[Fault | None]:
        """For one request: the fault of each order in it, given their symbols."""
        faults = [self._cued(kind, symbol, first=not at) for at, symbol in enumerate(symbols)]
        if not any(faults) and self._random.random() < self._rate:
            victim = self._random.randrange(len(faults)) if len(faults) > 1 else 0
            faults[victim] = self._by_chance(kind)
        return faults

    def _cued(self, kind: str, symbol: str | None, *, first: bool) -> Fault | None:
        for cue in self._cues:
            meant = cue.kind == kind or (cue.kind == "any" and (first or cue.symbol))
            if cue.times > 0 and meant and cue.symbol in (symbol, None):
                cue.skip -= 1
                if cue.skip < 0:
                    cue.times -= 1
                    return cue.fault
        return None

    def _by_chance(self, kind: str) -> Fault:
        """Never `hang`, and no delay that a real exchange's receive window would rule out."""
        chance = self._random
        name = chance.choice((*TRANSPORT, *SPECIAL.get(kind, ())))
        return Fault(
            "rate_limit" if chance.random() < 0.05 else name,
            after=chance.random() < 0.5,
            seconds=chance.randint(1, 9),
            count=chance.randint(1, 3) if name == "lagging_fills" else 0,
            share=Decimal(chance.choice(("0", "0.3", "0.7", "0.9999", "1"))),
        )
