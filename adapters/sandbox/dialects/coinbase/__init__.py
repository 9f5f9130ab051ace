"""Coinbase Advanced Trade. Each layer adds to the last: protocol, markets, account, orders."""
