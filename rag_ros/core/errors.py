"""The error that a user can fix."""


class InputError(Exception):
    """Bad input; the text names the file, the key and the fix.

    It derives from `Exception`, not from `ValueError`. The `rag` command prints its text without
    a traceback, and exits with status 2.
    """
