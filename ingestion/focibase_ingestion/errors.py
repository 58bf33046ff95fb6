"""Why a whole input could not be read."""


class UnreadableInput(Exception):
    """The message gives the place, the cause and the next step. Callers add the file's name."""


class UnknownFormat(UnreadableInput):
    """The input may be a sound file, but it is of no kind that holds articles or foci."""
