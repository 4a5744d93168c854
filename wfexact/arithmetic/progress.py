"""How long computations tell a listener, such as a progress bar, where they are."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol


class Listener(Protocol):
    def advance(self, task: str, done: int, total: int) -> None: ...

    def expect(self, seconds: float) -> None:
        """Work is about to start that is estimated to take this long."""


_LISTENER: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report(task: str, done: int, total: int) -> None:
    if listener := _LISTENER.get():
        listener.advance(task, done, total)


def expect(seconds: float) -> None:
    if listener := _LISTENER.get():
        listener.expect(seconds)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)
