"""Lots, prices, maker orders and sending: the orders, and what became of them."""
