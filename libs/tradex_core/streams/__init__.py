"""The shared-memory segment, its rings, and the streams that put the journal behind them."""
