"""`match`, `send` and `up` with a recording. Only `options` is quick to import, since the rest need NumPy."""
