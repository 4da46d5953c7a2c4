"""The matching engine, and what the services share."""
