"""Uncertified log-likelihoods in doubles, for searches: backward passes on Chebyshev points."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg, special

from wfexact.formulas import Rates, beta, selection, semigroup
from wfexact.representations.node_estimates import times_samples

Array = NDArray[np.float64]


class Move(NamedTuple):
    rates: Rates[float]
    sigmas: tuple[float, float]
    t: float


class Collocation:
    """A function is held by its values at the extrema of a Chebyshev polynomial, from 1 down to 0."""

    def __init__(self, size: int) -> None:
        angles = np.pi * np.arange(size) / (size - 1) / 2
        self._x, self._logs = (
            np.cos(angles) ** 2,
            2 * np.log(np.clip([np.sin(angles[::-1]), np.sin(angles)], 1e-300, None)),
        )
        signs = (-1.0) ** np.arange(size)
        signs[[0, -1]] *= 2
        differences = np.sin(angles[:, None] + angles) * np.sin(angles - angles[:, None]) + np.eye(size)
        slope = np.outer(signs, 1 / signs) / differences
        self._slope = slope - np.diag(slope.sum(axis=1))
        self._diffusion = (2 * np.exp(self._logs.sum(axis=0)))[:, None] * (self._slope @ self._slope)
        self._exponential = lru_cache(maxsize=8)(lambda move: linalg.expm(move.t * self._generator(move)))

    def _generator(self, move: Move) -> Array:
        """Transposed, since each locus is a row."""
        drift = np.array([selection.drift(move.rates, move.sigmas, x) for x in self._x.tolist()])
        generator: Array = self._diffusion + drift[:, None] * self._slope
        return generator.T

    def _propagated(self, values: Array, move: Move) -> Array:
        size, strength = len(self._x), selection.strength(move.sigmas)
        parts = math.ceil(strength * move.t / 4) or 1
        z = (semigroup.a(move.rates, size) + strength * size) * move.t / parts / 2
        terms = int(math.sqrt(80 * z)) + 14
        # A product with the matrix of a few loci costs what one with about 30 does.
        if parts * terms * (len(values) + 30) > 20 * size:
            result: Array = values @ self._exponential(move)
            return result
        # The series of `representations/selection.py`.
        step, weights = self._generator(move) * (move.t / parts / z), special.ive(np.arange(terms), z)
        for _ in range(parts):
            previous, current, values = values, values + values @ step, weights[0] * values
            for weight in weights[1:]:
                values += 2 * weight * current
                previous, current = current, 2 * (current + current @ step) - previous
        return values

    def _weights(self, start: Sequence[float]) -> Array:
        """For the mean of a function under a point mass, or under a Beta law."""
        size = len(self._x)
        if len(start) == 1:
            moments = np.cos(np.arange(size) * math.acos(2 * start[0] - 1))
        else:
            moments = np.array(beta.chebyshev_moments(start[0], start[1], size))
        weights: Array = fft.dct(moments, type=1) / (size - 1)
        weights[[0, -1]] /= 2
        return weights

    def log_masses(self, start: Sequence[float], moves: Sequence[Sequence[Move]], samples: Array) -> Array:
        """For indices by locus, then by time, with the moves up to each time. NaN if rounding has won."""
        values, totals = np.ones((len(samples), len(self._x))), np.zeros(len(samples))
        for step in reversed(range(len(moves))):
            values, log_scales = times_samples(values, samples[:, step] @ self._logs)
            totals += log_scales
            for move in reversed(moves[step]):
                values = self._propagated(values, move)
        return totals + np.log(values @ self._weights(start))
