"""What Binance's errors mean for an order. The first pattern that matches decides."""

from adapters.ccxt.failures import by_code

_CODE = r'"code":\s*-'

VERDICTS = {
    "Duplicate order sent|cancel restrictions": "unclear",
    "Unknown order sent": "not_found",
    "PERCENT_PRICE": "price_band",
    "insufficient balance": "insufficient_funds",
    "immediately match and take": "would_cross",
    "Market is closed|symbol is (not permitted|restricted|not whitelisted)": "market_closed",
    "disabled on this account|may not place or cancel|trading is not enabled": "access_denied",
} | by_code(
    _CODE,
    # Timeouts, internal errors, overload and repeated ids.
    unclear="1000 1001 1006 1007 1008 1016 4111 4115 4116",
    throttled="1015",
    clock_skew="1021 4188 5028",
    access_denied="""
        1002 1011 1022 1109 2014 2015 2017 2023 4087 4088 4089 4090 4189 4192 4400 4401 4402 4403
        4411
    """,
    market_closed="1121 1122 4022 4140 4141",
    price_band="4016 4024 4131",
    insufficient_funds="2018 2019 4050 4051",
    would_cross="5022",
    # Malformed requests, filters, and what the matching engine turns down.
    invalid_order=r"1013 1014 1020 11\d\d 2010 202[0124578] 4[01]\d\d 5021",
)

MENDS = {
    "restricted location": (
        "Run Unwinder from a country that Binance serves; "
        'an account on Binance.US needs exchange.id = "binanceus"'
    ),
    "MAX_NUM_ORDERS|" + _CODE + "2025": "Cancel some of the account's open orders",
    "MAX_POSITION": "The account holds as much of this coin as Binance allows: buy less",
    "not whitelisted": "Add the market to the key's list of symbols",
    _CODE + "2015": "The key must allow trading and this machine's address (see exchange.proxy)",
    _CODE + "4061": "Choose one-way mode under Futures > Preferences > Position Mode",
    _CODE + "(4189|4400|4401)": "Binance lets this account only reduce its positions for now",
    _CODE + "4411": "Sign the agreement for TradFi perpetuals on Binance's site",
}
