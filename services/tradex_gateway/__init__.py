"""The gateway: connections, login and each account's stream of reports."""
