"""Counters and latency histograms: counted in compiled code, read from Python."""
