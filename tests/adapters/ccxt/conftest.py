import pytest

from adapters.clock import VirtualClock
from adapters.sandbox import DIALECTS, Sandbox
from tests.adapters.ccxt.kit import START


@pytest.fixture(params=DIALECTS)
def sandbox(request):
    with Sandbox(request.param, VirtualClock(START), volatility=0) as sandbox:
        yield sandbox


@pytest.fixture
def binance():
    with Sandbox("binance", VirtualClock(START), volatility=0) as sandbox:
        yield sandbox
