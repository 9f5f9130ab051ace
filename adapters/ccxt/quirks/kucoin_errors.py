"""What KuCoin's errors mean for an order. One that is not here is left to ccxt's class."""

from adapters.ccxt.failures import UNCLEAR, by_code

CODE = r'"code":\s*"?'
#: A "parameter error", whose message may say more.
VAGUE = rf"(?is)^(?=.*{CODE}400100\b).*"

VERDICTS = {
    r"(?i)order[ _]?(does )?not[ _]?exist": "not_found",
    rf"{VAGUE}(duplicat|repeat)": UNCLEAR,
    rf"{VAGUE}(account\.available\.amount|insufficient)": "insufficient_funds",
    rf"{VAGUE}(unsupported trading pair|symbolNotAvailable)": "market_closed",
    rf"{VAGUE}price[^\"]*(higher|lower|exceed|protection|deviat)": "price_band",
    **by_code(
        CODE,
        unclear="102426 102428 126044 200002 230005 408000 500000",  # duplicate ids, a busy system
        not_found="102436 126043",
        price_band="102429 400330 400370",
        insufficient_funds="102421 200004",
        market_closed="200001 400200 400600 600203 900001",
        access_denied="200009 400008 400009 400010 400301 400302 400303 400500 400700 411100",
        invalid_order="102411 102427 102434 102435 200003 400350",
    ),
}

MENDS = {
    rf"{CODE}200009\b": "Complete KuCoin's identity check",
    rf"{CODE}400007\b": "The key needs the General and Spot Trading permissions",
    rf"{CODE}400008\b": "Make a new key",
    rf"{CODE}(400301|400302|400500)\b": "KuCoin does not offer this in the account's region",
    rf"{CODE}(102427|200003)\b": "Cancel some of the account's other orders",
}
