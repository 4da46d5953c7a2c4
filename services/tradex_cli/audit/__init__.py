"""Reading the journal for `tradex export` and `tradex verify`."""
