"""The keys of `[exchange.options]`."""

from typing import Literal

from pydantic import Field

from adapters.exchange import Exchange


class Options(Exchange.Options):
    timeout_s: float = Field(10, gt=0, le=120)
    rate_limit: bool = True  # if off, requests are not paced; Retry-After is still obeyed
    kraken_tier: Literal["starter", "intermediate", "pro"] = "starter"
