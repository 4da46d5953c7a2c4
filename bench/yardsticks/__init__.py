"""Workloads, and the programs that TradeX is measured against."""
