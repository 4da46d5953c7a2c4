"""`tradex backup` and `tradex restore`. docs/storage.md says what a backup holds."""
