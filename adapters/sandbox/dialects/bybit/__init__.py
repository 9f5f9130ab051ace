"""Bybit's v5 REST API. Each layer adds to the last: protocol, markets, account, orders, linear."""
