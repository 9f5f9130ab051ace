"""The tests that every exchange adapter must pass. They need pytest.

    class TestMyExchange(SpotContract):  # or PerpetualContract
        @pytest.fixture
        def bench(self):
            return Bench(MyExchange.connect(...), "BTC/USDT", clock)

They place orders, so give them a test account or a simulator, never real money.
"""

import pytest

pytest.register_assert_rewrite(f"{__name__}.bench", f"{__name__}.common", f"{__name__}.accounts")

from adapters.contract.accounts import PerpetualContract, SpotContract  # noqa: E402
from adapters.contract.bench import Bench  # noqa: E402

__all__ = ["Bench", "PerpetualContract", "SpotContract"]
