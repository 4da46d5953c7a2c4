"""The gateway: connections, login and each account's stream of reports.

The `lobby` accepts a socket and checks its key. From then on the loop in `gateway` serves it: `inbound` makes its
requests, and `sockets` sends its reports. The `json_` modules are the ZeroMQ door. docs/order-path.md follows an order.
"""
