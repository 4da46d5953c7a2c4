"""Market data by FIX: the books, what each client has asked for, and the messages."""
