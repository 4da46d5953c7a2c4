"""The parts of `MarketData`."""
