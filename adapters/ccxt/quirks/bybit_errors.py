"""What Bybit's error codes mean for an order. A code that is not here is left to ccxt's class."""

from adapters.ccxt.failures import BARRED, THROTTLED, by_code

CODE = r'"retCode":\s*'
#: Tells a 403 for the caller's country from one that is a ban.
BARRED_PLACE = r"(?is)^(?!.*retCode).*your (country|region)"

VERDICTS = {
    BARRED_PLACE: BARRED,
    rf'{CODE}10006\b.*"inBatch"': THROTTLED,  # the part of a batch that is over the limit fails
    **by_code(
        CODE,
        # Timeouts, server errors, duplicate ids and "being processed". ccxt calls some invalid.
        unclear="""10000 10014 10016 10019 40004 110030 110072 110079 170001 170007 170032 170035
            170141 170146 170147 170149 170150 170191 170212 170234 3400214""",
        not_found="110001 110008 110010 170139 170142 170143 170190 170213",  # nothing to cancel
        price_band="""30208 30209 110003 110120 110121 170132 170133 170192 170193 170194 170195
            170196 170371 170372""",
        would_cross="170218",
        insufficient_funds="""30256 110004 110006 110007 110012 110044 110045 110051 110052 110053
            110131 170033 170034 170131 170207""",
        market_closed="""30228 110042 110063 110066 110070 110074 110095 110098 110103 110137
            170031 170121 170151 170157 170217 170221""",
        access_denied="""-2015 10003 10004 10005 10007 10008 10010 10024 10027 10028 10029 30133
            30134 33004 100028 110018 110067 110068 110069 110080 110088 110096 110097 110100
            110123 110124 110125 110132 110135 110136 170209 170215 170219 170220 170223 170224
            170226 170241 170346 170348 170358 170709 3100197 3200320 3200403""",
        invalid_order="""30135 30136 110005 110011 110017 110020 110021 110022 110023 110032 110034
            110039 110040 110046 110085 110086 110087 110089 110090 110094 110118 170010 170011
            170019 170105 170115 170116 170117 170124 170130 170134 170136 170137 170140 170197
            170198 170199 170200 170210 170227 170228 170229 170341 170381 170382 170810 182011
            3400139""",
        clock_skew="-1 10002",
        rate_limited="429 10006 10018 10429 170222",
        throttled="170005",
        barred="10009",
    ),
}

MENDS = {
    rf"{CODE}10003\b": (
        "A key works only on the site that made it: for a regional site, set exchange.base_url "
        "to its API host"
    ),
    rf"{CODE}(-2015|33004)\b": "Make a new key; one that is tied to an IP address does not expire",
    rf"{CODE}10005\b": "Give the key read-write access, with the permission to trade",
    rf"{CODE}(110123|110125|170224|170241)\b": "Accept this market's terms on Bybit's website",
    rf"{CODE}(110132|170209)\b": "Bybit does not offer this market in the account's region",
    rf"{CODE}170346\b": "Enable the settlement coin as collateral",
    r"(?is)^HTTP 403 (?!.*your (country|region))": (
        "Bybit answers 403 to an address that sent too many requests, for ten minutes, and always "
        "to one in the United States or mainland China"
    ),
}
