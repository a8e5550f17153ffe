"""The root of the errors that are the input's fault."""


class HearlineError(Exception):
    """Bad input. The message names the cause and is fit to show to a user."""
