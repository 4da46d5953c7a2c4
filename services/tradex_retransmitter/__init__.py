"""The retransmitter: gap requests and book snapshots."""
