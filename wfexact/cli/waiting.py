"""What standard error shows during long work: a bar on a terminal, and elsewhere one forecast."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from wfexact.arithmetic import progress
from wfexact.cli.output import say

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

# Work that ends sooner shows no bar, and never waits for rich to load.
_QUIET_SECONDS = 0.5
# Work that ends sooner gets no forecast, and a task's pace is measured over the second of these.
_LONG_SECONDS, _PACE_SECONDS = 10.0, 2.0


class _Forecast:
    def __init__(self) -> None:
        self._said, self._loci_left = False, 1
        # When each task was first heard of, and how far it was.
        self._first: dict[str, tuple[float, int]] = {}

    def advance(self, task: str, done: int, total: int) -> None:
        if self._said:
            return
        if task == "loci":
            self._loci_left = total - done
        if done <= 1 or task not in self._first:  # The first item often pays for the others.
            self._first[task] = time.monotonic(), done
        began, first = self._first[task]
        if done > first and (elapsed := time.monotonic() - began) > _PACE_SECONDS:
            self._say(elapsed / (done - first) * (total - done) * (1 if task == "loci" else self._loci_left))

    def expect(self, seconds: float) -> None:
        self._say(seconds * self._loci_left)

    def _say(self, seconds: float) -> None:
        if seconds > _LONG_SECONDS and not self._said:
            self._said = True
            amount, unit = (seconds, "seconds") if seconds < 100 else (seconds / 60, "minutes")
            say(f"this should take about {float(f'{amount:.2g}'):,.0f} more {unit}")

    def pause(self) -> None:
        """There is nothing to clear away."""


class _Bar:
    def __init__(self) -> None:
        self.began = time.monotonic()
        self.display: Progress | None = None
        self.tasks: dict[str, TaskID] = {}

    def advance(self, task: str, done: int, total: int) -> None:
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

    def expect(self, seconds: float) -> None:
        """The bar shows the time left."""

    def pause(self) -> None:
        if self.display is not None:
            self.display.stop()
        self.began, self.display, self.tasks = time.monotonic(), None, {}


@contextmanager
def progress_bar() -> Iterator[Callable[[], None]]:
    """Call what is yielded before printing results to the terminal that shows the bar."""
    bar = _Bar() if sys.stderr.isatty() else _Forecast()
    try:
        with progress.listening(bar):
            yield bar.pause
    finally:
        bar.pause()
