"""Where loci run: in this process, in several, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from wfexact.arithmetic.errors import InputError, quoted
from wfexact.cli.options import Options, together

if TYPE_CHECKING:
    from distributed import Client

# A process pool there refuses more.
_MOST_WINDOWS_WORKERS = 61

options = together(
    click.option(
        "--jobs", type=click.IntRange(0), default=1, help="Processes for many loci; 0 uses every core."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run the loci on this Dask cluster."),
)


@contextmanager
def executor(options: Options, tasks: int) -> Iterator[Executor | None]:
    jobs = min(options["jobs"] or os.cpu_count() or 1, tasks)
    if sys.platform == "win32":
        jobs = min(jobs, _MOST_WINDOWS_WORKERS)
    if options["scheduler"] is not None:
        if options["jobs"] != 1:
            raise InputError("--jobs and --scheduler both say where to run; use one")
        with _dask_client(options["scheduler"]) as client:
            yield client.get_executor(pure=False)
    elif jobs == 1:
        yield None
    else:
        # Workers leave Ctrl-C to this process, and start small instead of sharing the whole table.
        pool = ProcessPoolExecutor(
            jobs, multiprocessing.get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN)
        )
        try:
            yield pool
        except BaseException:
            for worker in multiprocessing.active_children():
                worker.terminate()
            raise
        finally:
            pool.shutdown(cancel_futures=True)


def _dask_client(address: str) -> "Client":
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; install it with: pip install distributed") from None
    try:
        return Client(address, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError):
        raise InputError(
            f"no Dask scheduler answers at {quoted(address)}; check the address and port"
        ) from None
