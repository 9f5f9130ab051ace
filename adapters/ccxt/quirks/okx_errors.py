"""What OKX's error codes mean for an order. One that is not here is left to ccxt's class."""

from adapters.ccxt.failures import by_code

#: The code of the request is "code", and that of an order "sCode".
_ANY, _OF_ORDER = r'ode":\s*"', r'"sCode":\s*"'

VERDICTS = by_code(_OF_ORDER, throttled="50011 50040 50061") | by_code(
    _ANY,
    # Timeouts, busy systems and repeated ids.
    unclear="50001 50004 50013 50026 50042 51011 51016 51054 51149 51410 51412 54047 54048",
    clock_skew="50102 50112",
    not_found="51063 51400 51401 51402 51603",
    price_band="51006 51031 51116 51122 51135 51136 51137 51138",
    insufficient_funds="51008 51017 51127 51131",
    barred="50121",
    not_in_batch="51111 51212 54004",
    # For good or for now; also where only this account is kept out of the market.
    market_closed="""
        50017 50018 50020 50021 50023 50032 50033 50052 50075 51001 51012 51021 51022 51027 51028
        51029 51030 51087 51155 54007 54012 54072 54073
    """,
    access_denied="""
        50007 50008 50009 50012 50019 50022 50027 50028 50029 50030 50035 50041 50051 50059 50060
        50067 50100 50101 50105 50110 50111 50113 50114 50119 50120 51009 51024 54008 54092
    """,
    invalid_order="""
        50036 50037 50069 50072 50122 51000 51004 51005 51007 51010 51020 51025 51032 51033 51037
        51038 51041 51056 51072 51073 51074 51101 51102 51103 51104 51105 51106 51107 51110 51112
        51117 51120 51121 51124 51128 51129 51133 51139 51148 51150 51159 51165 51169 51170 51174
        51185 51186 51187 51196 51197 51201 51203 51205 51206 51209 51210 51211 51213 54000 54005
        54006 54011 54018 54019 54024 54025 54026 54028 54030 54031 54035 54075
    """,
)

CHANGE_MODE = "choose Futures mode or a margin mode under Trade settings > Account mode"
MENDS = {
    rf'{_ANY}(50119|50067)"': (
        'A key works only on its account\'s own site: exchange.id is "myokx" in the EEA, '
        '"okxus" in the US and Australia, and "okx" elsewhere'
    ),
    rf'{_ANY}50101"': 'A demo key needs mode = "sandbox", and a real one mode = "live"',
    rf'{_ANY}50110"': "Add that address to the key's IP list, or set exchange.proxy",
    rf'{_ANY}(50120|50030)"': "Give the key the Trade permission",
    rf'{_ANY}51010"': f"The account's mode does not allow this: {CHANGE_MODE}",
    rf'{_ANY}(51025|51102|51103|51174)"': "Cancel some of the account's open orders",
    rf'{_ANY}(51033|51185)"': "Make the orders smaller, with a shorter tick or a longer horizon",
    rf'{_ANY}5402[4-8]"': "Enable that currency as collateral in the account's settings",
    rf'{_ANY}54092"': "Accept the disclaimer on OKX's site",
}
