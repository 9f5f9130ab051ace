"""`unwinder amend`: what an edited config would change in a run, and making that so."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime

from adapters.records import ZERO
from bot.config.changes import AMOUNTS, AT_A_START, DEADLINE, PACE, Record, changes_between
from bot.config.checks import horizon_fits
from bot.config.sections import Config
from bot.engine.amending import apply
from bot.engine.state import Leg, RunState, Schedule
from bot.engine.state.amendment import Amendment
from bot.engine.state.orders import side_of
from bot.errors import InputError
from bot.planning.edits import Edits, read_edits, refuse
from bot.planning.increases import check_increases
from bot.planning.pace import repaced
from bot.store import amendments
from bot.store.database import transaction
from bot.store.finishing import UNIT_CHANGED
from bot.store.runs import Run, find_run, locked
from bot.text import iso_seconds, plain, span

FIXED = "it is fixed for this attempt. Put it back; or `unwinder cancel`, then `run --continue`"
MATRICES = "to drop an asset beside matrices, leave it listed and remove its amount"


@dataclass(frozen=True)
class Proposal:
    file: Config
    row: Run
    replaces: Record
    amendment: Amendment  # with no changes, if the file is the one in force
    warnings: list[str]
    now: datetime | None  # by the run's clock, where the caller keeps that


def propose(file: Config, *, live: bool = False, now: datetime | None = None) -> Proposal:
    """Writes nothing. The exchange is asked only about an amount that is raised."""
    with transaction(file.database_url) as connection:
        row = find_run(connection, file.name)
        amendments.require_steerable(connection, row, "amend")
        time, written = now or amendments.time_in(row), file.for_the_record()
        in_force = amendments.versions_of(connection, row).in_force
        run, config = amendments.as_amended(connection, row, time, file)
    edits = read_edits(run, config, in_force, written)
    deadline = _deadline(run, file) if edits.touch(DEADLINE) else None
    refusals = [*edits.refusals, *_fixed(edits), *_too_soon(run, deadline, time)]
    refuse(f"{row.name!r} cannot be amended so", refusals)
    # An edit that alters no leg is recorded too, or a start would go on refusing the file.
    words = [*_in_words(run, edits, deadline)] or [*map(str, changes_between(in_force, written))]
    amendment = Amendment("amend", words, written, [leg.symbol for leg, _ in edits.sizes], deadline)
    apply(run, config, amendment, time)
    if deadline or edits.touch(PACE):
        amendment = replace(amendment, pace=_pace(run, edits.config, time))
    warnings = check_increases(edits, row, lambda: _as_proposed(file, row, amendment, now), live)
    return Proposal(file, row, in_force, amendment, warnings, now)


def carry_out(proposal: Proposal) -> str:
    """In one transaction, and only if the run is still the one that was shown."""
    file, amendment = proposal.file, proposal.amendment
    with transaction(file.database_url, writes=True, upgrade=True) as connection:
        row = locked(connection, proposal.row.id)
        amendments.require_steerable(connection, row, "amend")
        if row.config != proposal.row.config:
            raise InputError("the run was amended by someone else meanwhile: run `amend` again")
        now = proposal.now or amendments.time_in(row)
        if amendment.deadline and amendment.deadline <= now:
            raise InputError("the new deadline has passed meanwhile: move it later")
        run, config = amendments.as_amended(connection, row, now, file)
        edits = read_edits(run, config, proposal.replaces, file.for_the_record())
        # The trader has gone on while the owner was thinking.
        words = [*_in_words(run, edits, amendment.deadline)] or amendment.changes
        amendment = replace(amendment, changes=words)
        amendments.record(connection, row.id, amendment, now, [proposal.replaces])
        amendments.show_at_once(connection, locked(connection, row.id), amendment, now)
        return f"Amended. {amendments.who_acts(connection, row)}"


def _as_proposed(file: Config, row: Run, amendment: Amendment, now: datetime | None) -> RunState:
    with transaction(file.database_url) as connection:
        row = find_run(connection, row.name, row.attempt)
        time = now or amendments.time_in(row)
        run, config = amendments.as_amended(connection, row, time, file)
    apply(run, config, amendment, time)
    return run


def _fixed(edits: Edits) -> Iterator[str]:
    for change in edits.changes:
        is_judged = change.path[0] in ("exchange", "wallet")  # by `read_edits`
        if not (is_judged or change.is_in(AT_A_START, AMOUNTS, PACE, DEADLINE)):
            is_matrix = change.path[0] == "strategy" and isinstance(change.old, list)
            yield f"{change.name}: {FIXED}" + (f" ({MATRICES})" if is_matrix else "")


def _deadline(run: RunState, file: Config) -> datetime:
    """A horizon counts from the start, as it did when the attempt began."""
    section = file.schedule
    start = section.start if section.start and not run.continues else run.schedule.starts_at
    return section.deadline or start + (section.horizon or run.schedule.horizon)


def _too_soon(run: RunState, deadline: datetime | None, now: datetime) -> Iterator[str]:
    if not deadline:
        return
    schedule = run.schedule
    if deadline <= max(now, schedule.time_of(run.next_tick(now))):
        yield (
            f"schedule: the deadline would be {iso_seconds(deadline)}, which "
            f"{'is in the past' if deadline <= now else 'leaves no tick'} (a horizon counts from "
            "the start). Move it later, or use `unwinder finish` to trade the rest now"
        )
    else:
        yield from horizon_fits(deadline - schedule.starts_at, schedule.tick)


def _pace(run: RunState, config: Config, now: datetime) -> tuple[float, float | None]:
    schedule = run.schedule
    first = min(run.next_tick(now), schedule.ticks - 1)
    rest = Schedule(schedule.time_of(first), schedule.deadline, schedule.tick)
    terms = repaced(config, run.terms, run.legs, run.fit, rest)
    return terms.risk_aversion, terms.urgency


def _in_words(run: RunState, edits: Edits, deadline: datetime | None) -> Iterator[str]:
    """A dropped asset's keys go unsaid, and so does the wallet's share for each of its coins."""
    listed = {asset.symbol for asset in edits.config.listed}
    watched = {asset.symbol for asset in edits.config.assets if asset.side == "watch"}
    dropped = {leg.symbol for leg, _ in edits.sizes} & watched
    for change in edits.changes:
        if change.path[0] != "assets" or change.path[1] in listed - dropped:
            yield str(change)
    if deadline:
        later = deadline - run.schedule.deadline
        moved = f"{span(abs(later))} {'later' if deadline > run.schedule.deadline else 'sooner'}"
        yield f"the deadline is {iso_seconds(deadline)}, {moved}"
    for old, new in edits.sizes:
        yield f"{old.symbol} {_fate(old, new, old.symbol in dropped)}"
    raised = [leg.symbol for leg in edits.raised]
    for leg in run.legs:
        if leg.is_finishing and (deadline or leg.symbol in raised):
            yield f"{leg.symbol} follows the new schedule, and its finish is called off"


def _fate(old: Leg, new: Leg, is_dropped: bool) -> str:
    if old.unit_changed:
        return UNIT_CHANGED
    base, verb = old.market.base, "is dropped" if is_dropped else "ends"
    if old.side == "both":
        position = f"its position of {plain(old.inventory)} {base}"
        return f"{verb}, and {position} stays open" if is_dropped else f"has {position}"
    done = f"{plain(old.filled + abs(old.origin.done if old.origin else ZERO))} {base} done"
    to_go = f"has {done} and {plain(abs(new.inventory))} to go"
    words = f"{verb}, with {done}" if new.is_dropped else to_go
    if (excess := old.pending(side_of(-float(old.start_inventory))) - abs(new.inventory)) > 0:
        words += f", though orders already out may fill {plain(excess)} more"
    return words
