"""Binance: `markets` and `orders` are common to `spot` and `usdm`."""
