"""One module for each `tradex` command."""
