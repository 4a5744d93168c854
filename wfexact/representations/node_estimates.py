"""Uncertified log-likelihoods in doubles, for searches: many loci on Gauss nodes, with P_t in its eigenbasis.

A function f is held as √w·f on the nodes. The eigenvectors of the Jacobi matrix, which is multiplication by x
on the modes, take that to the modes and back.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh_tridiagonal

from wfexact.formulas import Rates, jacobi, semigroup

# A mode that decays by more than e to this is gone.
_NEGLIGIBLE = 45


def times_samples(
    values: NDArray[np.float64], logs: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each locus's row times exp(logs), scaled to a largest size of 1; and the logarithm of each scale."""
    largest = logs.max(axis=1, keepdims=True)
    values = values * np.exp(logs - largest)
    scale = np.abs(values).max(axis=1, keepdims=True)
    return values / scale, (largest + np.log(scale))[:, 0]


class NodeEstimates:
    def __init__(self, rates: Rates[float], size: int) -> None:
        diagonal, _, below = np.array([jacobi.recurrence(rates, n) for n in range(size)]).T
        nodes, vectors = eigh_tridiagonal(diagonal, np.sqrt(below[1:]))
        # p_{n-1} alternates in sign over the roots of p_n. The first row would do too, were it not tiny.
        by_last = np.sign(vectors[-1]) * (-1) ** np.arange(size - 1, -1, -1)
        self._modes: NDArray[np.float64] = vectors * np.where(
            np.abs(vectors[0]) > np.abs(vectors[-1]), np.sign(vectors[0]), by_last
        )
        self._logs = np.log(np.clip([nodes, 1 - nodes], 1e-300, None))
        self._decay_rates: NDArray[np.float64] = np.array([semigroup.a(rates, n) for n in range(size)])
        # Tiny weights lose their relative accuracy in the eigenvectors. They go as 1 / (x (1-x) p_n′(x)²).
        distances = np.abs(nodes[:, None] - nodes) + np.eye(size)
        logs, roots = -self._logs.sum(axis=0) / 2 - np.log(distances).sum(axis=1), self._modes[0]
        anchor = np.argmax(roots * nodes * (1 - nodes))
        self._roots: NDArray[np.float64] = np.where(
            roots > 1e-2, roots, roots[anchor] * np.exp(logs - logs[anchor])
        )

    def _propagated(self, values: NDArray[np.float64], t: float) -> NDArray[np.float64]:
        exponents = -self._decay_rates * t
        kept = int(np.count_nonzero(exponents > -_NEGLIGIBLE))
        if kept < len(exponents):
            damped: NDArray[np.float64] = values @ self._modes[:kept].T * np.exp(exponents[:kept])
            return damped @ self._modes[:kept]
        # At a tiny gap, computing only the change keeps more of the values that are small.
        return values + (values @ self._modes.T * np.expm1(exponents)) @ self._modes

    def log_masses(self, gaps: Sequence[float], samples: NDArray[np.float64]) -> NDArray[np.float64]:
        """log ∫ h_m P ... P h_1 dπ, for indices by locus, then by time. It is NaN where rounding has won."""
        values, totals = self._roots, np.zeros(len(samples))
        for step in range(len(gaps) + 1):
            moved = self._propagated(values, gaps[step - 1]) if step else values
            values, log_scales = times_samples(moved, samples[:, step] @ self._logs)
            totals += log_scales
        return totals + np.log(values @ self._roots)
