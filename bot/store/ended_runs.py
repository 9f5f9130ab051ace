"""What to tell someone who starts a run that has ended."""

from collections import defaultdict
from decimal import Decimal

import sqlalchemy as sa

from bot.store.runs import Run
from bot.store.schema import legs, runs
from bot.text import counted, plain


def after_the_end(row: Run) -> str:
    if row.state == "completed":
        return "`unwinder run --new` trades the full amounts again"
    return "`unwinder run --continue` trades what it left"


def already_traded(connection: sa.Connection, row: Run) -> str:
    """Under this name, by all its attempts."""
    totals = defaultdict[tuple[str, str], Decimal](Decimal)
    query = legs.select().join(runs).where(runs.c.name == row.name)
    for leg in connection.execute(query.order_by(legs.c.number)):
        totals[{"sell": "sold", "buy": "bought"}.get(leg.side, "traded"), leg.base] += leg.filled
    done = [f"{verb} {plain(total)} {base}" for (verb, base), total in totals.items() if total]
    rest = "" if row.state == "completed" else ". --continue is for trading only what was left"
    return (
        f"{row.name!r} has already {', '.join(done) or 'traded nothing'} in "
        f"{counted(row.attempt, 'attempt')}. --new trades the full amounts again{rest}"
    )
