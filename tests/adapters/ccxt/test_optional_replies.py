"""On Bybit, Kraken, Coinbase and KuCoin, an optional look-up may answer anything."""

import pytest

from adapters.sandbox.messages import Reply
from tests.adapters.ccxt import test_bybit, test_coinbase, test_kraken, test_kucoin
from tests.adapters.ccxt.kit import Canned, problems

#: The symbol, the usual replies, and parts of the optional paths.
EXCHANGES = {
    "bybit": ("BTC/USDT", test_bybit.SPOT, "query-api account/info fee-rate asset/ earn/"),
    "kraken": ("BTC/USD", test_kraken.REPLIES, "GetApiKeyInfo TradeVolume AddOrder"),
    "coinbase": ("BTC/USD", test_coinbase.REPLIES, "permissions summary portfolios preview"),
    "kucoin": ("BTC/USDT", test_kucoin.REPLIES, "api-key fees earn/ test mode opened"),
}
ENVELOPE = {"retCode": 0, "code": "200000"}
ODD = {"permissions": "all", "permission": 7, "readOnly": "?", "unifiedMarginStatus": "?"}


@pytest.mark.parametrize("name", EXCHANGES)
@pytest.mark.parametrize(
    "reply",
    [
        Reply(404, {}),
        Reply(403, "Forbidden"),
        Reply(503, "<html>"),
        Reply(200, "<html>"),
        ENVELOPE,
        ENVELOPE | {"result": ODD, "data": ODD, "can_trade": None},
    ],
    ids=["404", "403", "503", "page", "empty", "odd"],
)
def test_it_is_not_checked_and_nothing_else_suffers(name, reply):
    symbol, replies, optional = EXCHANGES[name]
    broken = {path: reply for path in replies if any(part in path for part in optional.split())}
    with Canned(name, symbol, replies | broken) as canned:
        review = canned.exchange.review_account()
        assert canned.exchange.markets([symbol])[symbol].active
        assert canned.exchange.account().balances
    assert problems(review) == []
    assert review.checks[0].message.startswith("The key's permissions: not checked")
    assert canned.exchange.silent_until() is None
