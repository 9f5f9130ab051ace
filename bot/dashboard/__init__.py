"""The report kept current in a browser, and metrics. It only reads."""
