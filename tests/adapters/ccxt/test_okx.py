"""OKX's account modes, batches and errors, held against the sandbox's ledger."""

from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal

import pytest

from adapters import OrderRefused, OrderReport, SetupError, Unavailable
from adapters.ccxt import CcxtExchange
from adapters.ccxt.quirks.okx import Okx
from adapters.clock import VirtualClock
from adapters.parallel import outcomes
from adapters.sandbox import Sandbox
from adapters.sandbox.messages import Reply
from tests.adapters.ccxt.kit import MINUTE, START, Canned, connect, order_in, outcome_of, sell

MARGIN_MODES = ["multi-currency", "portfolio"]
BATCH, CONFIG = "/api/v5/trade/batch-orders", "/api/v5/account/config"
STEPS = {"state": "live", "tickSz": "0.1", "lotSz": "0.01", "minSz": "0.01"}
SPOT = {"instType": "SPOT", "instId": "BTC-USDT", "baseCcy": "BTC", "quoteCcy": "USDT", **STEPS}
SWAP = {"instType": "SWAP", "instId": "BTC-USDT-SWAP", "uly": "BTC-USDT", "settleCcy": "USDT"}
SWAP |= {"ctVal": "0.01", **STEPS}


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(Okx, "least_batched", 2)


def okx(dialect="okx", coins=0, **settings):
    prices = {"prices": {f"A{number}": 100 for number in range(coins)}} if coins else {}
    return Sandbox(dialect, VirtualClock(START), volatility=0, **prices, **settings)


def data(*rows, code="0"):
    return {"code": code, "msg": "", "data": list(rows)}


@contextmanager
def canned(instrument=SPOT, config=Reply(404, {}), exchange_id="okx", **details):  # noqa: B008
    replies = {
        "/api/v5/public/instruments": data(instrument),
        "/api/v5/account/balance": data({"details": [{"ccy": "BTC", "availBal": "9"} | details]}),
        CONFIG: config,
    }
    with Canned(exchange_id, "BTC/USDT" if instrument is SPOT else "BTC/USDT:USDT", replies) as it:
        yield it


def receipts(*codes):
    def reply(params):
        rows = [
            {"clOrdId": row["clOrdId"], "ordId": "7" * (code == "0"), "sCode": code, "sMsg": ""}
            for row, code in zip(params["rows"], codes, strict=False)
        ]
        return data(*rows, code="1" if "0" not in codes else "2" if len(set(codes)) > 1 else "0")

    return reply


def told(result):
    names = {OrderReport: "placed", OrderRefused: getattr(result, "reason", None)}
    return "unknown" if isinstance(result, Unavailable) else names[type(result)]


def sales(sandbox, **changes):
    return [order_in(s, quantity="1", **{"price": "99.9"} | changes) for s in sandbox.symbols]


@pytest.mark.parametrize("mode", ["spot", "futures", *MARGIN_MODES])
def test_every_account_mode_trades_at_the_first_try(mode):
    with okx(account_mode=mode) as sandbox:
        exchange = connect(sandbox)
        orders = sell(sandbox, price="59900"), sell(sandbox, "0.5", "60100", side="buy")
        assert [outcome_of(exchange, order) for order in orders] == ["placed", "placed"]
        assert sandbox.traded("BTC") == Decimal("-0.5")
        assert not any(sandbox.borrowed.values())


@pytest.mark.parametrize("mode", MARGIN_MODES)
@pytest.mark.parametrize("in_one_batch", [True, False])
def test_orders_that_together_need_more_than_the_cash_do_not_borrow(mode, in_one_batch):
    with okx(balances={"BTC": 1, "ETH": 100, "USDT": 70_000}) as sandbox:
        sandbox.set_account_mode(mode, auto_borrow=True)
        exchange = connect(sandbox)
        buys = [sell(sandbox, "0.5", "60100", side="buy") for _ in range(4)]
        results = exchange.place_many(buys) if in_one_batch else outcomes(exchange.place, buys, 4)
        assert sorted(map(told, results)) == 2 * ["insufficient_funds"] + 2 * ["placed"]
        assert outcome_of(exchange, sell(sandbox, "2.5", "59900")) == "insufficient_funds"
        assert not any(sandbox.borrowed.values())


def test_a_switch_to_futures_mode_is_seen_before_an_order_becomes_a_margin_trade():
    with okx(account_mode="multi-currency", balances={"BTC": 3}) as sandbox:
        exchange = connect(sandbox)
        exchange.place(sell(sandbox, price="59900"))
        sandbox.set_account_mode("futures")
        sandbox.clock.sleep(2)
        exchange.place(sell(sandbox, price="59900"))
        modes = [each.params["tdMode"] for each in sandbox.requests if each.kind == "place"]
        assert modes == ["cross", "cash"]


@pytest.mark.usefixtures("small_batches")
def test_a_mode_that_cannot_be_read_is_learned_from_the_refusal():
    refusal = {"sCode": "51000", "sMsg": "Parameter tdMode error"}
    with canned(cashBal="9") as okx:
        okx.replies[BATCH] = lambda params: (
            data(refusal, refusal, code="1")
            if params["tdMode"] == "cash"
            else receipts("0")(params)
        )
        results = okx.exchange.place_many([order_in(okx.symbol) for _ in range(2)])
        assert list(map(told, results)) == ["invalid_order", "invalid_order"]
        assert outcome_of(okx.exchange, order_in(okx.symbol)) == "placed"


def test_a_spot_balance_is_the_cash_and_not_the_equity():
    with canned(cashBal="2", eq="5", availEq="5", ordFrozen="0.5") as okx:
        balance = okx.exchange.account().balances["BTC"]
        assert (balance.free, balance.total) == (Decimal("1.5"), 2)


@pytest.mark.parametrize("dialect", ["okx", "okx-swap"])
def test_fifty_orders_are_sent_in_three_requests_and_settled_in_two(dialect):
    with okx(dialect, coins=50) as sandbox:
        exchange, orders = connect(sandbox, paced=True), sales(sandbox)
        assert set(map(told, exchange.place_many(orders))) == {"placed"}
        reports = exchange.look_up_many(orders)
        kinds = [request.kind for request in sandbox.requests]
        assert [kinds.count(kind) for kind in ("place", "look_up", "fills")] == [3, 1, 1]
        booked = {
            (order.client_id, fill.trade_id, fill.quantity, fill.price, fill.fee)
            for order, report in zip(orders, reports, strict=True)
            for fill in report.fills
        }
        assert booked == {
            (t.client_id, t.trade_id, t.quantity, t.price, t.fee) for t in sandbox.trades
        }
        assert (len(booked), sandbox.over_limit, sandbox.clock.now()) == (50, [], START)


def test_a_few_orders_go_alone_so_that_one_lost_reply_holds_up_one():
    with okx(coins=8) as sandbox:
        sandbox.inject("place", "drop", after=True)
        results = connect(sandbox).place_many(sales(sandbox))
        assert sorted(map(told, results)) == 7 * ["placed"] + ["unknown"]


@pytest.mark.parametrize("fault", ["timeout", "drop", "error", "html"])
@pytest.mark.usefixtures("small_batches")
def test_a_batch_whose_reply_is_spoilt_is_unknown_and_not_sent_again(fault):
    with okx(coins=3) as sandbox:
        exchange, orders = connect(sandbox), sales(sandbox)
        sandbox.inject("place", fault, after=True)
        assert list(map(told, exchange.place_many(orders))) == 3 * ["unknown"]
        assert [report.filled for report in exchange.look_up_many(orders)] == [1, 1, 1]
        assert len(sandbox.orders) == 3


@pytest.mark.parametrize("kind", ["look_up", "fills"])
@pytest.mark.parametrize("fault", ["timeout", "error", "html"])
def test_what_a_list_does_not_give_is_asked_for_alone(kind, fault):
    with okx(coins=3) as sandbox:
        exchange, orders = connect(sandbox), sales(sandbox)
        exchange.place_many(orders[:2])
        sandbox.inject(kind, fault)
        *reports, never_sent = exchange.look_up_many(orders)
        assert ([len(report.fills) for report in reports], never_sent) == ([1, 1], None)


@pytest.mark.usefixtures("small_batches")
def test_an_order_past_its_time_stays_out_of_a_batch():
    with okx(coins=3) as sandbox:
        late, *others = sales(sandbox)
        results = connect(sandbox).place_many([replace(late, send_by=START - MINUTE), *others])
        assert list(map(told, results)) == ["too_late", "placed", "placed"]
        assert late.client_id not in {order.client_id for order in sandbox.orders}


def test_a_subclass_that_handles_single_orders_sees_every_one():
    class Watched(CcxtExchange):
        def place(self, order):
            seen.append(order)
            return super().place(order)

        def look_up(self, order):
            seen.append(order)
            return super().look_up(order)

    with okx(coins=10) as sandbox:
        exchange, orders, seen = Watched.connect(sandbox.connection()), sales(sandbox), []
        exchange.place_many(orders)
        exchange.look_up_many(orders)
        assert [seen.count(order) for order in orders] == 10 * [2]


CODES = {
    "0": "placed",
    "51006": "price_band",
    "51137": "price_band",
    "51008": "insufficient_funds",
    "50052": "market_closed",
    "51033": "invalid_order",
    "54024": "invalid_order",
    "51010": "invalid_order",
    "51024": "access_denied",
    "50061": "rate_limited",
    **dict.fromkeys(("51016", "51011", "51149", "50013", "59999"), "unknown"),
}


@pytest.mark.parametrize("codes", [list(CODES), list(CODES)[1:]])
def test_each_order_of_a_batch_has_its_own_outcome(codes):
    with canned() as okx:
        okx.replies[BATCH] = receipts(*codes)
        results = okx.exchange.place_many([order_in(okx.symbol) for _ in codes])
        assert list(map(told, results)) == [CODES[code] for code in codes]


def test_an_order_sent_alone_has_the_same_outcome():
    with canned() as okx:
        for code, outcome in CODES.items():
            okx.replies[BATCH] = receipts(code)
            assert outcome_of(okx.exchange, order_in(okx.symbol, okx.clock.now())) == outcome
            okx.clock.sleep(60)


@pytest.mark.parametrize(
    ("codes", "outcomes"),
    [(["51008", "54004"], ["insufficient_funds", "invalid_order"]), (["0"], ["placed", "unknown"])],
)
@pytest.mark.usefixtures("small_batches")
def test_orders_go_alone_once_a_batch_has_let_one_spoil_another(codes, outcomes):
    with canned() as okx:
        okx.replies[BATCH] = receipts(*codes)
        results = okx.exchange.place_many([order_in(okx.symbol) for _ in range(2)])
        assert list(map(told, results)) == outcomes
        okx.exchange.place_many([order_in(okx.symbol) for _ in range(2)])
        assert [len(params["rows"]) for params in okx.sent(BATCH)] == [2, 1, 1]


@pytest.mark.parametrize("exchange_id", ["okx", "myokx", "okxus"])
def test_a_key_of_another_region_names_the_regional_ids(exchange_id):
    with canned(exchange_id=exchange_id) as okx:
        okx.replies["/api/v5/account/balance"] = {"code": "50119", "msg": "API key doesn't exist"}
        with pytest.raises(SetupError, match=r"doesn't exist.*myokx.*okxus"):
            okx.exchange.account()
        assert {request.headers.get("x-simulated-trading") for request in okx.requests} == {"1"}


def test_perpetuals_in_spot_mode_blame_the_mode_and_not_the_keys():
    refusal = pytest.raises(SetupError, match=r"^the OKX account is in Spot mode")
    with canned(SWAP, data({"acctLv": "1", "posMode": "net_mode"})) as okx, refusal:
        okx.exchange.account()


def test_an_empty_isolated_position_is_no_obstacle():
    position = {"instId": SWAP["instId"], "mgnMode": "isolated", "posSide": "net", "pos": "0"}
    with canned(SWAP, data({"acctLv": "2", "posMode": "net_mode"})) as okx:
        okx.replies["/api/v5/account/leverage-info"] = data({"lever": "3", "posSide": "net"})
        okx.replies["/api/v5/account/positions"] = data(position | {"lever": "3"})
        assert okx.exchange.account().positions == {okx.symbol: 0}
