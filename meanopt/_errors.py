"""The one error that users are meant to catch."""


class InputError(ValueError):
    """Bad input. The message names the value, where it is, and the remedy."""

    __module__ = "meanopt"  # Tracebacks and pickles then use the public name.
