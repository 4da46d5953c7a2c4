"""Each suite has a `run()` that yields rows of `bench.measure`."""
