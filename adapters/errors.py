"""What can go wrong at an exchange, named for the reaction it needs."""


class SetupError(Exception):
    """The user must mend something (keys, a symbol, a file). The message says what and how."""


class Unavailable(Exception):
    """No usable answer for now. Nothing is known to have changed: ask again later."""

    #: How long the exchange has asked to be left alone, if it has.
    retry_after_s: float = 0


class OrderRefused(Exception):
    """The order was certainly not placed, so its quantity may be sent again under a new id.

    `reason` is a short code: `insufficient_funds`, `invalid_order`, `price_band`, `would_cross`,
    `market_closed`, `access_denied`, `clock_skew`, `rate_limited` or `too_late`.
    """

    def __init__(self, reason: str, message: str = "") -> None:
        super().__init__(message or reason)
        self.reason = reason
