"""Order management with no I/O: requests become commands, and events become reports.

The OMS service runs it against matchers in other processes. A `Venue` runs it against an engine in this one.
Start from `desk`, which joins the `intake`, the `store` and the `reporter`. docs/order-path.md follows an order.
"""
