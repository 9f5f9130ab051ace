"""Rules of the code's layout that import-linter cannot hold."""

import ast
import re
from collections import defaultdict
from dataclasses import fields

from bot.engine.state.legs import Leg
from bot.engine.state.run import Progress, RunState
from bot.store.checkpoint import StoredLeg, StoredProgress
from harness.kit import ROOT

STATE = {field.name for kind in (Leg, Progress, RunState) for field in fields(kind)}
# Added up again from the fills and orders, or kept as `backlog`.
REBUILT = {"traded", "filled_at", "fees_in_kind", "cost", "orders", "dispatched", "owed", "owed_at"}


def test_each_field_of_the_state_has_one_writer():
    writers = defaultdict(set)
    for path in (ROOT / "bot").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            written = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
            if written and node.attr in STATE and path.name != "recovery.py":
                owner = ast.unparse(node.value)
                if re.search(r"(leg|payer|run|progress)$|by_symbol", owner):
                    writers[node.attr].add(path.name)
    assert writers["blocker"] == {"carryover.py"}
    assert {name: files for name, files in writers.items() if len(files) > 1} == {}


def test_every_field_survives_a_restart():
    assert {field.name for field in fields(Leg)} - REBUILT <= set(StoredLeg.model_fields)
    assert {field.name for field in fields(Progress)} <= set(StoredProgress.model_fields)


def test_benchmarks_import_nothing_from_the_tests():
    for path in [*(ROOT / "benchmarks").glob("*.py"), *(ROOT / "harness").glob("*.py")]:
        assert not re.search(r"^\s*(from|import) tests\b", path.read_text("utf-8"), re.M), path
