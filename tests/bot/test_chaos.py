"""A few of the liquidations of `benchmarks.random_faults`, and proof that they can fail."""

import pytest

from adapters import OrderRefused
from bot.engine import amending
from bot.engine.execute.sending import Sender
from bot.engine.observe.settlement import Settlement
from harness.chaos import ROUND, liquidate


@pytest.mark.parametrize("seed", range(0, ROUND, 2))
def test_the_ledgers_agree_after_random_faults_and_crashes(folder, seed):
    assert liquidate(folder, seed)["crashes"] >= 1


def one_by_one(place):
    return lambda sender, orders: [place(sender, order) for order in orders]


def send_again(sender, order):
    for _ in range(3):
        try:
            return sender._context.exchange.place(order.request)
        except Exception as error:
            reply = error
    return reply


def count_as_failed(sender, order):
    try:
        return sender._context.exchange.place(order.request)
    except Exception:
        return OrderRefused("invalid_order")


@pytest.mark.parametrize(
    ("owner", "name", "careless"),
    [
        (Sender, "_place", one_by_one(send_again)),
        (Sender, "_place", one_by_one(count_as_failed)),
        (Settlement, "_take_miss", lambda self, order, now: self.close(order, "not_found")),
    ],
    ids=["retry on error", "an error is a refusal", "one not-found is final"],
)
def test_without_the_protection_they_do_not(folder, monkeypatch, owner, name, careless):
    monkeypatch.setattr(owner, name, careless)
    with pytest.raises(AssertionError, match=r"ledgers differ|sent twice|oversold"):
        all(liquidate(folder, seed) for seed in range(0, 25 * ROUND, ROUND))


def test_nor_if_an_amended_amount_does_not_reach_the_leg(folder, monkeypatch):
    monkeypatch.setattr(amending, "resized", lambda leg, asset, two_way: leg)
    with pytest.raises(AssertionError, match="than was meant"):
        all(liquidate(folder, seed) for seed in range(3, 200, 5))
