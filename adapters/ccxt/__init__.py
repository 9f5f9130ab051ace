"""Real exchanges, through ccxt. The library itself is imported on `connect`."""

from adapters.ccxt.exchange import CcxtExchange as CcxtExchange
