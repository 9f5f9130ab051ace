"""The one engine. A live run, a paper run and a backtest differ only in its `Context`."""
