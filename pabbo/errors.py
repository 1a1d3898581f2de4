"""The one exception that stands for a mistake of the user's."""


class PabboError(ValueError):
    """Bad input, or a file that cannot be used. The message names the cause."""
