"""The requests that real ccxt builds for Coinbase, and replies in their documented shape."""

from base64 import urlsafe_b64decode
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from adapters import Credentials, SetupError, Unavailable
from adapters.ccxt import CcxtExchange
from adapters.sandbox.messages import Reply
from tests.adapters.ccxt.kit import MINUTE, START, Canned, order_in, outcome_of, problems

SYMBOL, AT, TIME = "BTC/USD", "/api/v3/brokerage", "2024-03-01T11:59:00Z"
ORDERS, FILLS = f"{AT}/orders/historical/batch", f"{AT}/orders/historical/fills"
PRODUCT = {"product_id": "BTC-USD", "base_currency_id": "BTC", "quote_currency_id": "USD"}
PRODUCT |= {"product_type": "SPOT", "base_increment": "0.00000001", "price_increment": "0.01"}
BOOK = {"product_id": "BTC-USD", "time": TIME}
BOOK |= {"bids": [{"price": "60000.01", "size": "1"}], "asks": [{"price": "60000.02", "size": "1"}]}
WALLET = {"type": "ACCOUNT_TYPE_CRYPTO", "hold": {"value": "0.5", "currency": "BTC"}}
WALLET |= {"available_balance": {"value": "1.5", "currency": "BTC"}}
KEY = {"can_view": True, "can_trade": True, "can_transfer": False, "portfolio_uuid": "p1"}
PUBLIC = {
    f"{AT}/market/products": {"products": [PRODUCT]},
    f"{AT}/market/product_book": {"pricebook": BOOK},
}
REPLIES = PUBLIC | {
    f"{AT}/transaction_summary": {
        "fee_tier": {"taker_fee_rate": "0.006", "maker_fee_rate": "0.004"}
    },
    f"{AT}/best_bid_ask": {"pricebooks": [BOOK]},
    f"{AT}/accounts": {"accounts": [WALLET], "has_next": False},
    f"{AT}/orders": {"success": True, "success_response": {"order_id": "o1"}},
    f"{AT}/orders/preview": {"errs": []},
    f"{AT}/key_permissions": KEY,
    f"{AT}/portfolios/p1": {"breakdown": {"spot_positions": []}},
    ORDERS: {"orders": [], "has_next": False, "cursor": ""},
}


@pytest.fixture
def coinbase():
    with Canned("coinbase", SYMBOL, REPLIES) as canned:
        yield canned


def listed(client_id, status="CANCELLED"):
    ids = {"order_id": f"id-{client_id}", "client_order_id": client_id, "product_id": "BTC-USD"}
    return ids | {"status": status, "filled_size": "0.2", "created_time": TIME}


@pytest.mark.parametrize(("mode", "replies"), [("public", PUBLIC), ("sandbox", REPLIES)])
def test_quotes_come_with_or_without_keys_and_no_futures_are_listed(mode, replies):
    with Canned("coinbase", SYMBOL, replies, mode) as canned:
        quote = canned.exchange.quotes([SYMBOL])[SYMBOL]
    assert (quote.bid, quote.time) == (Decimal("60000.01"), START - MINUTE)
    assert canned.sent(f"{AT}/market/products") == [{}]


def test_balances_and_our_own_fee(coinbase):
    balance = coinbase.exchange.account().balances["BTC"]
    assert (balance.free, balance.total) == (Decimal("1.5"), 2)
    assert coinbase.exchange.markets([SYMBOL])[SYMBOL].taker_fee == Decimal("0.006")


@pytest.mark.parametrize(
    ("post_only", "style", "more"),
    [(False, "sor_limit_ioc", {}), (True, "limit_limit_gtc", {"post_only": True})],
)
def test_an_order_keeps_our_id_and_its_limit(coinbase, post_only, style, more):
    order = order_in(SYMBOL, post_only=post_only, reduce_only=True)
    assert coinbase.exchange.place(order).open
    assert coinbase.sent(f"{AT}/orders") == [
        {"client_order_id": order.client_id, "product_id": "BTC-USD", "side": "SELL"}
        | {"order_configuration": {style: {"base_size": "0.5", "limit_price": "59000", **more}}}
    ]


@pytest.mark.parametrize(
    ("error", "outcome"),
    [
        ("INSUFFICIENT_FUND", "insufficient_funds"),
        ("INVALID_LIMIT_PRICE_POST_ONLY", "would_cross"),
        ("INVALID_SIZE_PRECISION", "invalid_order"),
        ("UNKNOWN_FAILURE_REASON", "unknown"),
        ("DUPLICATE_CLIENT_ORDER_ID", "unknown"),
        ("INVALID_NO_LIQUIDITY", "invalid_order"),
        ("COMMANDER_REJECTED_NEW_ORDER", "invalid_order"),
        ("UNTRADABLE_PRODUCT", "market_closed"),
        ("PREVIEW_LIMIT_PRICE_TOO_FAR_FROM_MARKET", "price_band"),
        ("PREVIEW_BREACHED_PRICE_LIMIT", "price_band"),
        ("PREVIEW_LIMIT_ORDER_PRICE_EXCEEDS_PRICE_BAND_ON_SELL", "price_band"),
        ("PREVIEW_INVALID_LIMIT_PRICE_PRECISION", "invalid_order"),
        ("PREVIEW_INVALID_QUOTE_SIZE_TOO_LARGE", "invalid_order"),
        ("PREVIEW_NOT_ALLOWED_BY_MARKET_STATE", "market_closed"),
        ("PREVIEW_GEOFENCING_RESTRICTION", "access_denied"),
    ],
)
def test_verdicts(coinbase, error, outcome):
    said = {"error": "UNKNOWN_FAILURE_REASON"}
    said["preview_failure_reason"] = "UNKNOWN_PREVIEW_FAILURE_REASON"
    said["preview_failure_reason" if error.startswith("PREVIEW") else "error"] = error
    coinbase.replies[f"{AT}/orders"] = {"success": False, "error_response": said}
    assert outcome_of(coinbase.exchange, order_in(SYMBOL)) == outcome


def test_a_5xx_is_unknown_whatever_it_says(coinbase):
    coinbase.replies[f"{AT}/orders"] = Reply(500, {"error": "INVALID_ARGUMENT"})
    assert outcome_of(coinbase.exchange, order_in(SYMBOL)) == "unknown"


def test_an_order_on_the_second_page_and_fills_that_share_a_trade_id(coinbase):
    order = order_in(SYMBOL)
    fill = {"order_id": f"id-{order.client_id}", "trade_id": "t", "product_id": "BTC-USD"}
    fill |= {"price": "60000", "size": "0.1", "commission": "36", "trade_time": TIME}
    fills = {
        None: {"fills": [fill | {"entry_id": "1", "trade_type": "FILL"}], "cursor": "a"},
        "a": {"fills": [fill | {"entry_id": "2", "trade_type": "FILL"}], "cursor": "b"},
        "b": {"fills": [fill | {"entry_id": "3", "trade_type": "REVERSAL"}], "cursor": ""},
    }
    orders = {
        None: {"orders": [listed("other")], "has_next": True, "cursor": "a"},
        "a": {"orders": [listed(order.client_id)], "has_next": True, "cursor": "b"},
    }
    coinbase.replies[ORDERS] = lambda params: orders[params.get("cursor")]
    coinbase.replies[FILLS] = lambda params: fills[params.get("cursor")]
    report = coinbase.exchange.look_up(order)
    assert (report.open, report.filled) == (False, Decimal("0.2"))
    assert [(each.trade_id, each.fee, each.fee_currency) for each in report.fills] == [
        ("1", 36, "USD"),
        ("2", 36, "USD"),
    ]


def test_not_found_needs_a_real_list(coinbase):
    assert coinbase.exchange.look_up(order_in(SYMBOL)) is None
    coinbase.replies[ORDERS] = {}
    with pytest.raises(Unavailable):
        coinbase.exchange.look_up(order_in(SYMBOL))


def test_a_cancel_goes_by_the_exchanges_id_and_may_be_too_late(coinbase):
    order = order_in(SYMBOL)
    coinbase.replies[ORDERS] = {
        "orders": [listed("other", "OPEN"), listed(order.client_id, "OPEN")]
    }
    late = {"success": False, "failure_reason": "UNKNOWN_CANCEL_ORDER"}
    coinbase.replies[f"{AT}/orders/batch_cancel"] = {"results": [late]}
    coinbase.exchange.cancel(order)
    assert coinbase.sent(f"{AT}/orders/batch_cancel") == [{"order_ids": [f"id-{order.client_id}"]}]


def test_candles_are_paged_in_spans_that_coinbase_accepts(coinbase):
    def candles(params):
        starts = range(int(params["end"]), int(params["start"]) - 1, -60)
        values = dict.fromkeys(("open", "high", "low", "close", "volume"), "1")
        too_many = Reply(400, {"error": "INVALID_ARGUMENT"})
        rows = [{"start": str(start), **values} for start in starts]
        return too_many if len(rows) > 300 else {"candles": rows}

    coinbase.replies[f"{AT}/market/products/BTC-USD/candles"] = candles
    assert len(coinbase.exchange.candles(SYMBOL, MINUTE, START - 700 * MINUTE, START)) == 700


def test_the_time_has_its_milliseconds(coinbase):
    coinbase.replies[f"{AT}/time"] = {"epochSeconds": "1709294400", "epochMillis": "1709294400900"}
    assert coinbase.exchange.time() == START + timedelta(milliseconds=900)


@pytest.mark.parametrize(
    ("state", "active"),
    [
        ({"limit_only": True, "status": "online"}, True),
        ({"cancel_only": True}, False),
        ({"post_only": True}, False),
        ({"status": "delisted"}, False),
    ],
)
def test_a_products_state_even_without_the_fee_tier(coinbase, state, active):
    coinbase.replies[f"{AT}/market/products"] = {"products": [PRODUCT | state]}
    coinbase.replies[f"{AT}/transaction_summary"] = Reply(404, {})
    assert coinbase.exchange.markets([SYMBOL])[SYMBOL].active == active


@pytest.mark.parametrize("answered_as", ["BTC-USDC", "BTC-USD"])
def test_a_usdc_pair_may_be_answered_under_either_id(coinbase, answered_as):
    usdc = PRODUCT | {"product_id": "BTC-USDC", "quote_currency_id": "USDC", "alias": "BTC-USD"}
    order, named = order_in("BTC/USDC"), {"product_id": answered_as}
    fill = {"order_id": f"id-{order.client_id}", "entry_id": "1", "trade_time": TIME}
    fill |= {"price": "60000", "size": "0.2", "commission": "72"}
    coinbase.replies |= {
        f"{AT}/market/products": {"products": [PRODUCT, usdc]},
        f"{AT}/best_bid_ask": {"pricebooks": [BOOK | named]},
        ORDERS: {"orders": [listed(order.client_id) | named]},
        FILLS: {"fills": [fill | named]},
    }
    assert coinbase.exchange.quotes(["BTC/USDC"])["BTC/USDC"].bid == Decimal("60000.01")
    assert [each.fee_currency for each in coinbase.exchange.look_up(order).fills] == ["USDC"]


def test_orders_that_are_withheld_are_not_absent(coinbase):
    coinbase.replies[ORDERS] = {"orders": [], "has_next": False, "proof_token_required": True}
    with pytest.raises(SetupError, match="second factor"):
        coinbase.exchange.look_up(order_in(SYMBOL))


def test_an_ed25519_key_signs_as_pem_too(coinbase):
    key = Ed25519PrivateKey.generate()
    pem = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()).decode()
    connection = replace(coinbase.connection, credentials=Credentials("name", pem))
    CcxtExchange.connect(connection).account()
    token = coinbase.requests[-1].headers["authorization"].split()[1]
    signed, _, signature = token.rpartition(".")
    key.public_key().verify(urlsafe_b64decode(signature + "=="), signed.encode())


def test_a_pem_that_is_no_key_is_a_matter_of_setup(coinbase):
    pem = "-----BEGIN PRIVATE KEY-----\nAAAA\n-----END PRIVATE KEY-----"
    connection = replace(coinbase.connection, credentials=Credentials("name", pem))
    with pytest.raises(SetupError, match="UNWINDER_API_SECRET"):
        CcxtExchange.connect(connection).account()


@pytest.mark.parametrize(
    ("path", "reply", "level", "words"),
    [
        ("key_permissions", KEY | {"can_trade": False}, "error", "Trade permission"),
        ("key_permissions", KEY | {"can_transfer": True}, "warning", "withdraw"),
        ("orders/preview", {"errs": ["PREVIEW_GEOFENCING_RESTRICTION"]}, "error", "region"),
    ],
)
def test_what_is_wrong_with_a_key_is_found_without_an_order(coinbase, path, reply, level, words):
    assert problems(coinbase.exchange.review_account()) == []
    coinbase.replies[f"{AT}/{path}"] = reply
    ((found, message),) = problems(coinbase.exchange.review_account())
    assert (found, words in message, coinbase.sent(f"{AT}/orders")) == (level, True, [])


def test_coins_in_a_vault_and_in_staking(coinbase):
    staked = {"asset": "BTC", "account_type": "ACCOUNT_TYPE_STAKED_FUNDS"}
    positions = [staked | {"total_balance_crypto": 4}, {"asset": "BTC", "total_balance_crypto": 2}]
    coinbase.replies[f"{AT}/portfolios/p1"] = {"breakdown": {"spot_positions": positions}}
    vault = WALLET | {"type": "ACCOUNT_TYPE_VAULT"}
    coinbase.replies[f"{AT}/accounts"] = {"accounts": [WALLET, vault]}
    assert coinbase.exchange.review_account().elsewhere == {"BTC": {"a vault": 1.5, "staking": 4}}
    assert coinbase.exchange.account().balances["BTC"].total == 2
