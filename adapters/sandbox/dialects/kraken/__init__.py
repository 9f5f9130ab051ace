"""Kraken's spot REST API. Each layer adds to the last: protocol, markets, account, orders."""
