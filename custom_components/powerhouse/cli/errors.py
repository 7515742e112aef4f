"""The error that the command reports without a traceback."""


class CommandError(Exception):
    """Something the user can put right; the message says what."""
