"""A few of the liveness runs of `benchmarks.random_faults`, and proof that they can fail."""

import pytest

from bot.runner.watchdog import Watchdog
from harness.liveness import endure


@pytest.mark.parametrize("seed", range(5))
def test_stalls_are_told_and_faults_that_pass_do_not_end_the_run(folder, seed):
    counts = endure(folder, seed)
    assert counts["completed"] + counts["incomplete"] == 1


def test_without_the_watchdog_a_stall_goes_untold(folder, monkeypatch):
    monkeypatch.setattr(Watchdog, "check", lambda watchdog: None)
    with pytest.raises(AssertionError, match="silent stall"):
        all(endure(folder, seed) for seed in range(1, 100, 5))
