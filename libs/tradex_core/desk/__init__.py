"""Order management with no I/O: requests become commands, and events become reports.

The OMS service runs it against matchers in other processes. A `Venue` runs it against an engine in this one.
"""
