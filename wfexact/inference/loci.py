"""Run one job over many loci, in order, on any `concurrent.futures` executor."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, Future
from dataclasses import asdict
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from wfexact.arithmetic import budget
from wfexact.arithmetic.errors import InputError, WfexactError
from wfexact.arithmetic.types import Number
from wfexact.arithmetic.value import digit_count
from wfexact.inference.model import WrightFisher
from wfexact.inference.observations import Series

# Enough loci in a task to hide the cost of sending it, and enough tasks in flight to keep a cluster busy.
_LARGEST_CHUNK = 16
_TASKS_IN_FLIGHT = max(256, 4 * (os.cpu_count() or 1))


class LocusResult(NamedTuple):
    """What the job returned for a locus, or why it failed."""

    locus: str
    value: Any = None
    error: str | None = None


def _attempt(locus: str, work: Callable[[], Any]) -> LocusResult:
    try:
        return LocusResult(locus, work())
    except Exception as error:  # Whatever went wrong here must not lose the other loci.
        return LocusResult(locus, error=_describe(error))


def _describe(error: BaseException) -> str:
    return str(error) if isinstance(error, WfexactError) else f"{type(error).__name__}: {error}"


def _run_chunk(
    job: Callable[[Series], Any], chunk: list[LocusResult], limits: budget.Limits
) -> list[LocusResult]:
    with budget.limits(**asdict(limits)):
        return [item if item.error else _attempt(item.locus, partial(job, item.value)) for item in chunk]


def map_loci(
    job: Callable[[Series], Any], loci: Mapping[str, Series], *, executor: Executor | None = None
) -> Iterator[LocusResult]:
    """Yield `job(series)` for each locus, in order. A locus that fails yields its error instead.

    Values are lazy, so the job itself should ask for digits. For processes, it must be picklable.
    """
    if not isinstance(loci, Mapping):
        raise InputError("loci must map names to series; use read_loci, or dict(enumerate(series))")
    parsed = (_attempt(name, partial(loci.__getitem__, name)) for name in loci)
    if executor is None:
        for item in parsed:
            yield from _run_chunk(job, [item], budget.current())
        return
    size = max(1, min(_LARGEST_CHUNK, len(loci) // 64))
    running: deque[tuple[list[str], Future[list[LocusResult]]]] = deque()
    try:
        for chunk in iter(lambda: list(islice(parsed, size)), []):
            running.append(([item.locus for item in chunk], _submit(executor, job, chunk)))
            while running and (len(running) >= _TASKS_IN_FLIGHT or running[0][1].done()):
                yield from _collect(*running.popleft())
        while running:
            yield from _collect(*running.popleft())
    finally:
        for _, future in running:
            future.cancel()


def _submit(
    executor: Executor, job: Callable[[Series], Any], chunk: list[LocusResult]
) -> Future[list[LocusResult]]:
    try:
        return executor.submit(_run_chunk, job, chunk, budget.current())
    except Exception as error:  # A pool whose worker died takes no more work.
        failed: Future[list[LocusResult]] = Future()
        failed.set_exception(error)
        return failed


def _collect(names: list[str], future: Future[list[LocusResult]]) -> list[LocusResult]:
    try:
        return future.result()
    except Exception as error:
        return [LocusResult(name, error=f"the worker failed ({_describe(error)})") for name in names]


def _log_likelihood(model: WrightFisher, time_scale: Number, digits: int, series: Series) -> str:
    return model.condition(series.scaled(time_scale)).log_likelihood.digits(digits)


def log_likelihoods(
    model: WrightFisher,
    loci: Mapping[str, Series],
    *,
    digits: int = 15,
    time_scale: Number = 1,
    executor: Executor | None = None,
) -> Iterator[LocusResult]:
    """`map_loci` for the certified digits of each log-likelihood, from the stationary law."""
    if not isinstance(model, WrightFisher):
        raise InputError("the model must be a WrightFisher; from Units, pass .model and time_scale=")
    return map_loci(partial(_log_likelihood, model, time_scale, digit_count(digits)), loci, executor=executor)
