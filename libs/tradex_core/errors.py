"""Errors that the command shows as one line, without a traceback."""


class TradexError(Exception):
    """Something the user can put right. The message names the cause."""


class InputError(TradexError, ValueError):
    """A file, setting or argument that cannot be used."""
