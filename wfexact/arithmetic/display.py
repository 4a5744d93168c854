"""Text that is safe to show: on an ASCII or legacy output, on a terminal, and in a spreadsheet."""

import sys
import unicodedata
from collections.abc import Callable
from functools import wraps
from typing import TypeVar

Printed = TypeVar("Printed")

_SPELLED = {"≈": "~", "′": "'", "→": "->", "∞": "infinity", "−": "-", "×": "*", "≤": "<=", "≥": ">="}


def _spelled(character: str, encoding: str) -> str:
    if character.encode(encoding, "ignore"):
        return character
    name = unicodedata.name(character, "")
    if name.startswith(("GREEK SMALL LETTER", "GREEK CAPITAL LETTER")):
        letter = name.split()[3]
        return letter.title() if character.isupper() else letter.lower()
    return _SPELLED.get(character) or character.encode("ascii", "backslashreplace").decode()


def _for_stdout(method: Callable[[Printed], str]) -> Callable[[Printed], str]:
    @wraps(method)
    def text(self: Printed) -> str:
        encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
        return "".join(c if c.isascii() else _spelled(c, encoding) for c in method(self))

    return text


def prints_anywhere(kind: type[Printed]) -> type[Printed]:
    """Make a class's `repr` and `str` spell out what standard output cannot show."""
    for name in ("__repr__", "__str__"):
        setattr(kind, name, _for_stdout(getattr(kind, name)))
    return kind


def printable(text: str) -> str:
    """Text with control characters spelled out, so that a name cannot drive a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def spreadsheet_safe(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
