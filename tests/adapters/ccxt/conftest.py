import pytest

from adapters.clock import VirtualClock
from adapters.sandbox import Sandbox
from tests.adapters.ccxt.kit import START


@pytest.fixture(params=["binance", "binance-usdm", "okx", "okx-swap"])
def sandbox(request):
    with Sandbox(
        request.param, VirtualClock(START), volatility=0, rate_limits=False, band="0.8"
    ) as sandbox:
        yield sandbox


@pytest.fixture
def binance():
    with Sandbox("binance", VirtualClock(START), volatility=0, rate_limits=False) as sandbox:
        yield sandbox
