"""The faults that a user can mend."""


class InputError(Exception):
    """Bad input or settings. The message names the file, row, column and mend; the command exits with 2."""
