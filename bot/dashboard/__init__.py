"""The report kept current in a browser, and metrics. Only `controls` writes."""
