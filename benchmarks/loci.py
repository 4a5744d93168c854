"""Many loci on one core and on two, and the workers' memory at ten times as many."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import wfexact as wf
from benchmarks import shapes
from benchmarks.harness import peak_megabytes, show


def job(model: wf.WrightFisher, data: wf.Series) -> float:
    model.condition(data).log_likelihood.digits(30)
    return peak_megabytes()


def run(pool: ProcessPoolExecutor | None, count: int) -> tuple[float, float]:
    model, loci = shapes.resequencing(count)
    began = time.perf_counter()
    memory = max(result.value for result in wf.map_loci(partial(job, model), loci, executor=pool))
    return time.perf_counter() - began, memory


def two_cores(count: int) -> tuple[float, float]:
    # A spawned process inherits its parent's peak memory on Linux; one from the small fork server does not.
    with ProcessPoolExecutor(2, multiprocessing.get_context("forkserver")) as pool:
        return run(pool, count)


def main() -> None:
    (two, memory), (one, _) = two_cores(3000), run(None, 3000)
    show("3,000 loci, one core", f"{one:.3g} s")
    show("3,000 loci, two cores", f"{two:.3g} s", f"{one / two:.2f} times faster, {memory:.0f} MB a worker")
    seconds, memory = two_cores(30_000)
    show("30,000 loci, two cores", f"{seconds:.3g} s", f"{memory:.0f} MB a worker")


if __name__ == "__main__":
    main()
