"""Building the clock and the exchange that a config asks for."""
