"""What Coinbase's reasons mean for an order. Most also come with `PREVIEW_` in front."""

from adapters.ccxt.failures import UNCLEAR


def _any_of(reasons: str) -> str:
    return rf'"(PREVIEW_)?({"|".join(reasons.split())})"'


VERDICTS = {
    r'"success":\s*true|DUPLICATE_CLIENT_ORDER_ID': UNCLEAR,
    _any_of("UNKNOWN_CANCEL_ORDER DUPLICATE_CANCEL_REQUEST ORDER_IS_FULLY_FILLED"): "not_found",
    _any_of("INVALID_LIMIT_PRICE_POST_ONLY"): "would_cross",
    _any_of(
        """LIMIT_PRICE_TOO_FAR_FROM_MARKET BREACHED_PRICE_LIMIT INVALID_PRICE_TOO_LARGE
        LIMIT_ORDER_PRICE_EXCEEDS_PRICE_BAND_ON_(BUY|SELL) INVALID_LIMIT_PRICE"""
    ): "price_band",
    _any_of("INSUFFICIENT_[A-Z_]+ INVALID_LEDGER_BALANCE"): "insufficient_funds",
    _any_of(
        """GEOFENCING_RESTRICTION INELIGIBLE_PAIR IN_LIQUIDATION COMPLIANCE_[A-Z_]+
        MAX_DAILY_VOLUME_NOTIONAL_BREACHED"""
    ): "access_denied",
    _any_of(
        """ORDER_ENTRY_DISABLED INVALID_PRODUCT_ID UNTRADABLE_PRODUCT NOT_ALLOWED_BY_MARKET_STATE
        PRODUCT_TRADING_HALTED TRADING_DISABLED MISSING_PRODUCT_PRICE_BOOK
        MISSING_MARKET_TRADE_DATA"""
    ): "market_closed",
    r"(?i)order ?book is in (cancel|post|limit).only|ProductID is invalid": "market_closed",
    # Whatever else has a name was found before the order was made.
    r'"PREVIEW_[A-Z]': "invalid_order",
    r'"(error|new_order_failure_reason)":\s*"(INVALID|UNSUPPORTED|COMMANDER_REJECTED)_': (
        "invalid_order"
    ),
}

MENDS = {
    "GEOFENCING_RESTRICTION|INELIGIBLE_PAIR": (
        "Coinbase does not offer this market in the account's region"
    ),
    "PERMISSION_DENIED": "The key needs the View and Trade permissions",
}
