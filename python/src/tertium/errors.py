"""What goes wrong. Each message reads as the command's does."""

import warnings
from collections.abc import Iterable


class Error(Exception):
    """The base of all of Tertium's errors. A call that raises one has changed nothing."""


class ProgramError(Error):
    """A fault in the program, its data or its store."""


class Inconsistent(Error):
    """The database would have no world."""


class LimitReached(Error):
    """The time ran out, or a limit on size was passed."""


class TertiumWarning(UserWarning):
    """A warning or a note."""


def warn(messages: Iterable[tuple[str, str]]) -> None:
    """Puts each at the line that called the caller."""
    for _, text in messages:
        warnings.warn(text, TertiumWarning, stacklevel=3)
