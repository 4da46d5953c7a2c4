"""Order, instruments, report, trades and book files. docs/files.md describes the formats.

source (bytes to UTF-8) -> scanner (rows and cells) -> table (the header) -> orders or instruments
"""
