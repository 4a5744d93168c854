"""Atomic writes."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TypeAlias

from wfexact.arithmetic.errors import InputError, quoted

PathLike: TypeAlias = str | os.PathLike[str]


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
