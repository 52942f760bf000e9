"""The one exception that means "the request was wrong", as opposed to "the program is"."""


class InputError(ValueError):
    """A file, setting or budget cannot be used. The message names the cause and the remedy."""
