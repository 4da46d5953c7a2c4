"""Order, instruments, report, trades and book files. docs/files.md describes the formats.

source (unpacks, and decodes to UTF-8) -> scanner (rows and cells) -> start and table (the header)
-> orders or instruments
"""
