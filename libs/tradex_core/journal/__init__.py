"""What is kept on disk: journal files and snapshots. docs/storage.md describes both formats."""
