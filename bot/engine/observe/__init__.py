"""Fills, markets, the account, quotes and candles: what is true now."""
