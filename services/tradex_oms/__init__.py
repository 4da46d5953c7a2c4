"""The order management service: requests become commands, and events become reports.

Orders take the loop in `oms`, and are decided in `tradex_core.desk`. Apart from `events`, the other modules start the
service or serve the operator. docs/order-path.md follows an order.
"""
