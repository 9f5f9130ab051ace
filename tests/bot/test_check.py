"""`unwinder check`: the reads, the two orders, and the recording."""

import json
from contextlib import closing
from decimal import Decimal
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from adapters.clock import VirtualClock
from adapters.recording import Recording
from adapters.sandbox.dialects import DIALECTS
from bot.cli.app import app
from bot.errors import InputError
from bot.runner.check.command import check
from bot.runner.check.trial import _Trial
from bot.store.locate import reading
from harness import kit
from harness.playback import Playback
from harness.rig import Crash, crash


def agree(offer):
    return True


def said(result, level):
    return "\n".join(line["message"] for line in result["checks"] if line["level"] == level)


def journal(rig, table):
    return kit.rows(rig.config.model_copy(update={"name": "test (check)"}), table)


def test_the_reads_send_no_order_and_one_failure_hides_no_other(rig):
    result, status = check(rig.config)
    assert (status, rig.placed()) == (0, [])
    assert "clearly not found" in said(result, "ok")
    rig.sandbox.inject("candles", "error", times=9)
    rig.sandbox.inject("book", "error")
    result, status = check(rig.config, confirm=agree)
    assert (status, rig.placed()) == (1, [])
    assert said(result, "error").startswith("Candles")
    assert "Order book: not checked" in said(result, "warning")
    assert "clearly not found" in said(result, "ok")


@pytest.mark.parametrize("dialect", DIALECTS)
def test_it_rests_one_order_and_fills_one_and_the_recording_replays(make_rig, folder, dialect):
    held = {"positions": {"BTC": 1}} if DIALECTS[dialect].perpetual else {}
    rig, file = make_rig(dialect, **held).configure({"BTC": "1"}), folder / "check.json"
    result, status = check(rig.config, confirm=agree, record=file)
    assert status == 0, said(result, "error")
    rested, filled = journal(rig, "orders")
    assert (rested.state, rested.filled, filled.state) == ("cancelled", 0, "filled")
    assert rig.sandbox.traded("BTC") == -filled.quantity
    assert filled.quantity * filled.price < 120
    assert rested.reduce_only == filled.reduce_only == bool(held)
    assert rig.sandbox.open_orders == []

    text = file.read_text()
    signed = [value for r in rig.sandbox.requests for k, value in r.headers.items() if "sign" in k]
    signed += [r.params["signature"] for r in rig.sandbox.requests if "signature" in r.params]
    keys = [rig.sandbox.key, rig.sandbox.secret, rig.sandbox.password]
    assert [secret for secret in keys + signed if secret and secret in text] == []

    rig.sandbox.close()
    with closing(Playback(file, rig.clock)) as playback:
        rig.configure({"BTC": "1"}, exchange={"base_url": playback.url}, database="sqlite:///b.db")
        assert check(rig.config, confirm=agree) == (result, 0)
        assert (playback.unanswered, playback.unused) == ([], [])


def test_the_named_run_knows_nothing_of_it(rig):
    rig.configure(
        {"ETH": {}, "BTC": {"buy": "0.1", "ceiling_price": 60_050}}, schedule={"horizon": "2m"}
    )
    offers = []
    assert check(rig.config, confirm=offers.append)[1] == 0
    assert "to buy" in offers[0]
    assert rig.placed() == []
    assert check(rig.config, confirm=agree)[1] == 0
    assert max(order.price for order in journal(rig, "orders")) == 60_050
    status = rig.configure({"BTC": "0.1"}, schedule={"horizon": "2m"}).run()
    assert (status["attempt"], kit.filled(status)) == (1, {"BTC": Decimal("0.1")})
    assert check(rig.config, confirm=agree)[1] == 0
    with reading(str(rig.folder / "unwinder.db"), None) as (_, row):
        assert (row.name, row.attempt, row.state) == ("test", 1, "completed")


@pytest.mark.parametrize(
    ("dialect", "asset", "why"),
    [
        ("binance-usdm", {"sell": "1"}, "would open a position"),
        ("binance", {"sell": "1", "floor_price": 70_000}, "below floor_price"),
        ("binance", {"buy": "1", "ceiling_price": 50_000}, "above ceiling_price"),
        ("binance", {"sell": "0.00001"}, "would sell less than that"),
        ("binance", {"max_long": "1"}, "neither sells nor buys"),
    ],
)
def test_it_trades_only_as_the_config_would(make_rig, dialect, asset, why):
    rig = make_rig(dialect).configure({"BTC": asset})
    result, status = check(rig.config, confirm=agree)
    assert (status, rig.placed()) == (2, [])
    assert why in said(result, "error")


def test_it_refuses_without_a_terminal_or_consent_or_beside_an_unfinished_run(rig):
    path = kit.write_config(rig.folder / "c.toml", kit.paper_table())
    refusal = CliRunner().invoke(app, ["check", str(path), "--trade"], input="y\n").exception
    assert "needs a terminal" in str(refusal)
    with pytest.raises(InputError, match="add --live"):
        check(rig.configure(exchange={"mode": "live"}).config)
    assert rig.sandbox.requests == []
    rig.configure().after(1, rig.stop.set)
    rig.run()
    with pytest.raises(InputError, match="is unfinished"):
        check(rig.config, confirm=agree)


def test_a_resting_order_that_fills_is_the_only_trade(rig):
    rig.sandbox.on_request(
        lambda request, _: request.kind == "cancel" and rig.sandbox.trade_through("BTC")
    )
    assert check(rig.config, confirm=agree)[1] == 0
    assert len(rig.placed()) == 1


def test_a_lost_reply_is_settled_and_a_balance_that_disagrees_is_told(rig):
    def withdraw(request, when):
        if request.kind == "place" and when == "after":
            rig.sandbox.deposit("BTC", "-0.5")

    rig.sandbox.inject("place", "error", after=True, skip=1)
    rig.sandbox.on_request(withdraw)
    result, status = check(rig.config, confirm=agree)
    assert (status, len(rig.placed()), len(journal(rig, "fills"))) == (2, 2, 1)
    assert "Balances: BTC changed by -1.0" in said(result, "error")


@pytest.mark.parametrize("comes_next", ["check", "run"])
def test_after_a_kill_its_resting_order_is_cancelled(rig, monkeypatch, comes_next):
    with monkeypatch.context() as patch, pytest.raises(Crash):  # noqa: PT012
        patch.setattr(_Trial, "_seen_resting", lambda *_: crash())
        check(rig.config, confirm=agree)
    assert (len(rig.sandbox.open_orders), journal(rig, "orders")[0].state) == (1, "unknown")
    rig.configure({"ETH": "1"}, schedule={"horizon": "1m"})
    check(rig.config) if comes_next == "check" else rig.run()
    assert (rig.sandbox.open_orders, journal(rig, "orders")[0].state) == ([], "cancelled")


def test_a_recording_replaces_no_other_kind_of_file(rig):
    path = kit.write_config(rig.folder / "c.toml", kit.paper_table())
    with pytest.raises(InputError, match="is no recording"):
        check(rig.config, record=path)
    assert path.read_text().startswith("name")


def recorded(*replies):
    recording, answers = Recording(), iter(replies)
    session = SimpleNamespace(
        send=lambda _: SimpleNamespace(
            status_code=200, headers={"Set-Cookie": "PRIVATE"}, content=json.dumps(next(answers))
        )
    )
    recording.tap(session, VirtualClock(kit.START))
    url, headers = "https://x.test/a?signature=PRIVATE&symbol=IP", {"API-Sign": "5ig7a7ure"}
    for _ in replies:
        session.send(SimpleNamespace(method="GET", url=url, body=None, headers=headers))
    return recording.entries()


# The fields that each exchange documents in its replies about a key or an account.
@pytest.mark.parametrize(
    "fields",
    [
        "uid accountAlias",
        "uid mainUid ip label",
        "id note apiKey secret ips userID inviterID affiliateID parentUid rsaPublicKey memberId",
        "apiKeyName apiKey iban ipAllowlist",
        "uuid name retail_portfolio_id portfolio_uuid user_id",
        "id balance=1 remark ipWhitelist uid subName userId",
    ],
    ids=["binance", "okx", "bybit", "kraken", "coinbase", "kucoin"],
)
def test_no_field_that_names_an_account_is_recorded(fields):
    row = {name.partition("=")[0]: name.partition("=")[2] or "PRIVATE" for name in fields.split()}
    assert "PRIVATE" not in json.dumps(recorded({"data": [row]}))


def test_what_is_private_is_hidden_wherever_else_it_turns_up_and_nothing_more_is():
    trades = {"IP": "5.0", "KEY": "1", "id": "71", "liquidity": "M", "price": "60000.7654321"}
    message = {"msg": "user 7654321 at 203.0.113.9 or 2001:db8::1 sent 5ig7a7ure at 12:00:00"}
    entries = recorded(message, trades, {"uid": 7654321})
    assert [entry["reply"] for entry in entries] == [
        {"msg": "user hidden at hidden or hidden sent hidden at 12:00:00"},
        trades,
        {"uid": 0},
    ]
