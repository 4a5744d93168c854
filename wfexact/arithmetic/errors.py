"""The exceptions. Each message names the cause and the cure."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class WfexactError(Exception):
    """Base of every error that wfexact raises on purpose."""


class InputError(WfexactError, ValueError):
    """The input has no meaning in the model, or could mean two things."""


class LimitError(WfexactError):
    """The request is past one of the limits that `wfexact.limits` raises."""


class UndecidedError(WfexactError, ArithmeticError):
    """A digit, a sign or an equality could not be proved."""


class InputNote(UserWarning):
    """Something about the input that its owner should know, such as a missing sample or a doubtful unit."""


def note(message: str) -> None:
    warnings.warn(message, InputNote, stacklevel=3)


@contextmanager
def blaming(where: str) -> Iterator[None]:
    """Put the place, such as a row or a case, before the message of any error."""
    try:
        yield
    except WfexactError as error:
        raise type(error)(f"{where}: {error}") from None


def quoted(value: object, width: int = 40) -> str:
    """Show a user's value in a one-line message, however long or odd it is."""
    try:
        text = repr(value) if isinstance(value, str) else " ".join(str(value).split())
    except ValueError:  # Python refuses to print integers of over 4,300 digits.
        return "a very long number"
    return text if len(text) <= width else text[: width - 3] + "..."
