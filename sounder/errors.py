"""The errors that users see as one message, with no traceback."""


class InputError(ValueError):
    """A file, option or argument cannot be used. The message names the file, the place and the cure."""
