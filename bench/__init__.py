"""Benchmarks. Each compares TradeX with a yardstick in the same run."""
