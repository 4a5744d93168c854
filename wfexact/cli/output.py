"""Where results and messages go, and the progress bar."""

import codecs
import csv
import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TextIO, cast

from wfexact.arithmetic import progress
from wfexact.arithmetic.errors import InputError
from wfexact.files import storage

# Work that ends sooner shows no bar, and never waits for rich to load.
_QUIET_SECONDS = 0.5


def say(message: str) -> None:
    print(storage.printable(message), file=sys.stderr, flush=True)


@contextmanager
def destination(path: str | None) -> Iterator[TextIO]:
    if path is None or path == "-":
        if sys.stdout is None:
            raise InputError("standard output is closed; name a file with -o")
        yield sys.stdout
        sys.stdout.flush()
        return
    with storage.replacing(path) as file:
        yield cast(TextIO, codecs.getwriter("utf-8")(file))


def aligned(rows: Sequence[Sequence[object]], widths: Sequence[int] = ()) -> str:
    """Plain columns. Unlike a table fitted to the terminal, they never cut a digit or read markup."""
    cells = [[storage.printable(str(cell)) for cell in row] for row in rows]
    widths = widths or [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) for row in cells)
    return "".join(line.rstrip() + "\n" for line in lines)


def write_csv(out: TextIO, rows: Iterable[Iterable[object]]) -> None:
    csv.writer(out, lineterminator="\n").writerows(rows)


def write_json(out: TextIO, document: object) -> None:
    out.write(json.dumps(document, indent=1) + "\n")


class _Bar:
    def __init__(self) -> None:
        self.began = time.monotonic()
        self.display: Any = None
        self.tasks: dict[str, Any] = {}

    def __call__(self, task: str, done: int, total: int) -> None:
        if self.display is None:
            if time.monotonic() - self.began < _QUIET_SECONDS:
                return
            from rich.console import Console
            from rich.progress import Progress

            # Results stay on standard output; `pause` keeps them apart from the bar.
            console = Console(stderr=True, soft_wrap=True, markup=False, highlight=False, emoji=False)
            self.display = Progress(console=console, transient=True, redirect_stdout=False)
            self.display.start()
        if task not in self.tasks:
            self.tasks[task] = self.display.add_task(task)
        self.display.update(self.tasks[task], completed=done, total=total, visible=done < total)

    def pause(self) -> None:
        if self.display is not None:
            self.display.stop()
        self.began, self.display, self.tasks = time.monotonic(), None, {}


@contextmanager
def progress_bar() -> Iterator[Callable[[], None]]:
    """Show progress on a terminal. Call what is yielded before printing results to that terminal."""
    if not sys.stderr.isatty():
        yield lambda: None
        return
    bar = _Bar()
    try:
        with progress.listening(bar):
            yield bar.pause
    finally:
        bar.pause()
