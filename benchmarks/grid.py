"""The digits that a NumPy grid filter gets right, beside the time that 30 certified ones take."""

import math

import numpy as np

import wfexact as wf
from benchmarks import shapes
from benchmarks.digits import log_likelihood
from benchmarks.harness import measure, show


def grid_log_likelihood(model: wf.WrightFisher, data: wf.Series, cells: int) -> float:
    """A birth-death chain on 0, 1/cells, ..., 1 with the diffusion's drift and noise, diagonalised once."""
    x = np.linspace(0, 1, cells + 1)
    up = (2 * cells * x + float(model.delta_prime)) * cells * (1 - x)
    down = (2 * cells * (1 - x) + float(model.delta)) * cells * x
    stationary = np.cumprod([1, *(up[:-1] / down[1:])])
    root = np.sqrt(stationary / stationary.sum())
    rates, basis = np.linalg.eigh(np.diag(-up - down) + np.diag(np.sqrt(up[:-1] * down[1:]), -1))
    state, total, before = root, 0.0, data[0].time
    for sample in data:
        state = basis @ (np.exp(rates * float(sample.time - before)) * (state @ basis))
        state *= (
            math.comb(sample.size, sample.count) * x**sample.count * (1 - x) ** (sample.size - sample.count)
        )
        mass = state @ root
        state, total, before = state / mass, total + math.log(mass), sample.time
    return total


def main() -> None:
    for name, problem in (("horses", shapes.horses()), ("1,000 samples", shapes.regular(1000))):
        exact = measure(log_likelihood, *problem)
        show(f"{name}, wfexact", exact, "30 digits")
        for cells in (100, 300, 1000, 3000):
            run = measure(grid_log_likelihood, *problem, cells)
            show(
                f"{name}, grid of {cells}",
                run,
                f"{-math.log10(abs(run.result / float(exact.result) - 1)):.1f} digits",
            )


if __name__ == "__main__":
    main()
