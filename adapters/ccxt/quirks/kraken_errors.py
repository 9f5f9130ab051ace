"""What Kraken's errors mean for an order. One that is not here is left to ccxt's class."""

from adapters.ccxt.failures import THROTTLED, UNCLEAR

VERDICTS = {
    r"(?i)duplicat|not unique|already|Deadline elapsed|Position is closed": UNCLEAR,
    r"EOrder: ?Unknown order": "not_found",
    r"EOrder:(Domain r|R)ate limit exceeded": THROTTLED,
    r"EService: ?Throttled|EAuth:(Rate limit|Too many)": "rate_limited",
    r"EOrder:Insufficient|EOrder:Margin (allowance|level)": "insufficient_funds",
    r"EOrder:Post only order": "would_cross",
    r"EOrder:Invalid price.*(decimal|argument)": "invalid_order",
    r"EOrder:Invalid price": "price_band",
    r"EOrder:(Cost minimum|Order minimum|Tick size|Invalid volume|Reduce only)": "invalid_order",
    r"EOrder:(Orders|Scheduled orders|Positions) limit exceeded": "invalid_order",
    r"EOrder:(Cannot open|Margin position size|Unknown position)": "invalid_order",
    r"EGeneral:Invalid arguments:deadline": "clock_skew",
    r"EGeneral:Invalid arguments|ETrade:Invalid request|EAPI:Bad request": "invalid_order",
    r"EService:Market in \w+ mode|EQuery:Unknown asset pair": "market_closed",
    r"EAPI:(Invalid signature|Feature disabled)|EAccount:Invalid permissions": "access_denied",
    r"EAuth:Account|EBM:limit exceeded|EOrder:Trading agreement required": "access_denied",
}

MENDS = {
    "EAPI:Invalid nonce": "Give Unwinder a key that no other program uses",
    "EAPI:Rate limit": "Check exchange.options.kraken_tier, and that no other program uses the key",
    "EGeneral:Permission denied": (
        "The key needs to query funds, open and closed orders, and to create and modify orders"
    ),
    "EGeneral:Temporary lockout": "A key that does not exist was sent from this address too often",
    "trading restricted for": "Kraken does not offer this market in the account's region",
    "EOrder:Orders limit exceeded": "Cancel some of the account's other orders in this market",
}
