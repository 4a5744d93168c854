"""Run one job over many loci, in order, on any `concurrent.futures` executor."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from itertools import islice
from typing import Generic, NamedTuple, Protocol, TypeVar, runtime_checkable

from wfexact.arithmetic import budget
from wfexact.arithmetic.errors import InputError, WfexactError
from wfexact.arithmetic.types import Number
from wfexact.arithmetic.value import digit_count
from wfexact.inference.likelihoods import LogLikelihoods
from wfexact.inference.model import WrightFisher
from wfexact.inference.observations import Series

# Enough loci in a task to hide the cost of sending it, and enough tasks in flight to keep a cluster busy.
_LARGEST_CHUNK, _LARGEST_BATCH = 16, 512
_TASKS_IN_FLIGHT = max(256, 4 * (os.cpu_count() or 1))

Result = TypeVar("Result")
Result_co = TypeVar("Result_co", covariant=True)


@runtime_checkable
class BatchJob(Protocol[Result_co]):
    """A job that can also take many loci at once."""

    def __call__(self, series: Series) -> Result_co: ...

    def together(self, loci: Sequence[Series], expected: int) -> Iterable[Result_co | None]:
        """The results that come cheaply, where `expected` loci are run in all. The rest are run alone."""
        ...


class LocusResult(NamedTuple, Generic[Result]):
    """What the job returned for a locus, or why it failed."""

    locus: str
    value: Result | None = None
    error: str | None = None


def _attempt(locus: str, work: Callable[[], Result]) -> LocusResult[Result]:
    try:
        return LocusResult(locus, work())
    except Exception as error:  # Whatever went wrong here must not lose the other loci.
        return LocusResult(locus, error=_describe(error))


def _describe(error: BaseException) -> str:
    return str(error) if isinstance(error, WfexactError) else f"{type(error).__name__}: {error}"


def _results(
    job: Callable[[Series], Result], chunk: list[LocusResult[Series]], expected: int
) -> Iterator[LocusResult[Result]]:
    good = [item.value for item in chunk if item.value is not None]
    ready: Iterator[Result | None] = iter(())
    if isinstance(job, BatchJob) and good:
        with suppress(WfexactError):  # Each locus will meet the error again, and report it.
            ready = iter(job.together(good, expected))
    for locus, series, error in chunk:
        if series is None:
            yield LocusResult(locus, error=error)
        elif (result := next(ready, None)) is not None:
            yield LocusResult(locus, result)
        else:
            yield _attempt(locus, partial(job, series))


def _run_chunk(
    job: Callable[[Series], Result], chunk: list[LocusResult[Series]], expected: int, limits: budget.Limits
) -> list[LocusResult[Result]]:
    with budget.limits(**asdict(limits)):
        return list(_results(job, chunk, expected))


def map_loci(
    job: Callable[[Series], Result], loci: Mapping[str, Series], *, executor: Executor | None = None
) -> Iterator[LocusResult[Result]]:
    """Yield `job(series)` for each locus, in order. A locus that fails yields its error instead.

    Values are lazy, so the job itself should ask for digits. For processes, it must be picklable.
    """
    if not isinstance(loci, Mapping):
        raise InputError("loci must map names to series; use read_loci, or dict(enumerate(series))")
    parsed = (_attempt(name, partial(loci.__getitem__, name)) for name in loci)
    largest = 1 if executor is None else _LARGEST_CHUNK
    if isinstance(job, BatchJob):
        largest = getattr(job, "largest_batch", _LARGEST_BATCH)
    size = (
        largest
        if executor is None
        else max(1, min(largest, len(loci) // (8 if isinstance(job, BatchJob) else 64)))
    )
    chunks = iter(lambda: list(islice(parsed, size)), [])
    if executor is None:
        for chunk in chunks:
            yield from _results(job, chunk, len(loci))
        return
    running: deque[tuple[list[str], Future[list[LocusResult[Result]]]]] = deque()
    try:
        for chunk in chunks:
            task = partial(_run_chunk, job, chunk, len(loci), budget.current())
            running.append(([item.locus for item in chunk], _submit(executor, task)))
            while running and (len(running) >= _TASKS_IN_FLIGHT or running[0][1].done()):
                yield from _collect(*running.popleft())
        while running:
            yield from _collect(*running.popleft())
    finally:
        for _, future in running:
            future.cancel()


def _submit(executor: Executor, task: Callable[[], Result]) -> Future[Result]:
    try:
        return executor.submit(task)
    except Exception as error:  # A pool whose worker died takes no more work.
        failed: Future[Result] = Future()
        failed.set_exception(error)
        return failed


def _collect(names: list[str], future: Future[list[LocusResult[Result]]]) -> list[LocusResult[Result]]:
    try:
        return future.result()
    except Exception as error:
        return [LocusResult(name, error=f"the worker failed ({_describe(error)})") for name in names]


def log_likelihoods(
    model: WrightFisher,
    loci: Mapping[str, Series],
    *,
    digits: int = 15,
    time_scale: Number = 1,
    executor: Executor | None = None,
) -> Iterator[LocusResult[str]]:
    """`map_loci` for the certified digits of each log-likelihood, from the stationary law."""
    if not isinstance(model, WrightFisher):
        raise InputError("the model must be a WrightFisher; from Units, pass .model and time_scale=")
    return map_loci(LogLikelihoods(model, time_scale, digit_count(digits)), loci, executor=executor)
