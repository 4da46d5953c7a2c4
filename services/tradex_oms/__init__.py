"""The order management service: requests become commands, and events become reports."""
