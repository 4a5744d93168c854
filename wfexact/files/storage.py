"""Bytes in and out: decoding, atomic writes, and text that must stay text."""

import codecs
import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TypeAlias

from wfexact.arithmetic.errors import InputError, note, quoted

PathLike: TypeAlias = str | os.PathLike[str]

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]


def read_bytes(source: PathLike | IO[str] | IO[bytes]) -> bytes:
    """The contents of a path, of "-" for standard input, or of an open file."""
    if not isinstance(source, str | os.PathLike):
        try:
            content = source.read()
        except UnicodeError:
            raise InputError(
                "the open file is in another encoding; pass its path, or open it with 'rb'"
            ) from None
        return codecs.BOM_UTF8 + content.encode() if isinstance(content, str) else bytes(content)
    if source == "-" and sys.stdin is None:
        raise InputError("standard input is closed; name a file")
    try:
        return sys.stdin.buffer.read() if source == "-" else Path(source).read_bytes()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"cannot read {quoted(os.fspath(source), 200)}: {reason}; check the path") from None


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > len(content[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(content: bytes, encoding: str | None = None) -> str:
    """Text with Unix line ends. A byte-order mark wins over `encoding`."""
    known = _marked_encoding(content) or encoding
    try:
        text = content.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"there is no encoding {quoted(known)}; try utf-8, cp1252 or shift_jis") from None
    except UnicodeError:
        if known:
            raise InputError(
                f"the file is not valid {known}; save it as UTF-8, or change --encoding"
            ) from None
        text = content.decode("cp1252", errors="replace")
        if "\0" not in text:
            note("the file is not UTF-8, so it is read as Windows-1252; if names look wrong, pass --encoding")
    if "\0" in text:
        raise InputError("this is not a text file; save the table as CSV or xlsx")
    return (
        text.replace("\ufeff", "")
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace("\r", "\n")
        .rstrip("\x1a")
    )


@contextmanager
def replacing(path: PathLike) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is complete."""
    try:
        is_stream = re.match(r"/dev/(std|fd/)|/proc/", os.path.abspath(path))
        if is_stream or (os.path.exists(path) and not os.path.isfile(path)):
            with open(path, "ab") as device:  # Such as /dev/stdout, whose target must not be replaced.
                yield device
            return
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".{secrets.token_hex(6)}.part")
        try:
            with open(draft, "xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        name = quoted(os.fspath(path), 200)
        raise InputError(f"cannot write {name}: {error.strerror}; choose another path") from None


def printable(text: str) -> str:
    """Text with control characters spelled out, so that a name cannot drive a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def spreadsheet_safe(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
