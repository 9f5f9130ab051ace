"""The engine makes the orders, fills and events that it was recorded making."""

import pytest

from tests.bot.golden.runs import HERE, RUNS, record


@pytest.mark.parametrize("name", RUNS)
def test_a_seeded_run_repeats_its_recording(folder, name):
    recorded = (HERE / f"{name}.txt").read_text(encoding="utf-8")
    assert record(name, folder).splitlines() == recorded.splitlines()
