"""The pooled log-likelihood of some loci: as a quick estimate, to many bits, or as certified digits."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass
from fractions import Fraction
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from flint import arb
from numpy.typing import NDArray

from wfexact.arithmetic import balls, budget, progress, rounding
from wfexact.arithmetic.forms import Form
from wfexact.arithmetic.nodes import Node
from wfexact.arithmetic.value import Value, node_of
from wfexact.engine import estimates
from wfexact.inference import likelihoods
from wfexact.inference.observations import Series, coefficients_of
from wfexact.inference.units import Units

_LOCI_IN_A_TASK = 256


def _alone(units: Units, series: Series) -> Value:
    return units.model.condition(series.scaled(units.time_scale)).log_likelihood


def _enclosed(units: Units, loci: Sequence[Series], bits: int, expected: int) -> arb:
    """The sum of their log-likelihoods, each to within about 2^-bits."""
    total, batch = balls.ZERO, likelihoods.in_batches(units.model, units.time_scale, loci, bits, expected)
    for series, likelihood in zip(loci, batch, strict=True):
        with balls.precision(bits + 64):
            ball, working = (
                balls.UNKNOWN if likelihood is None else likelihood.log(),
                balls.standard_precision(bits),
            )
            while not ball.rad() < balls.power_of_two(-bits):
                budget.require("extra_bits", working - bits, "the likelihood here needs over {} extra bits")
                ball, working = node_of(_alone(units, series)).ball(working), 2 * working
            total += ball
    return total


class _Task(NamedTuple):
    """It can be sent to another process. Balls cannot, so its result is a midpoint and a radius."""

    units: Units
    loci: Sequence[Series]
    bits: int
    expected: int
    limits: budget.Limits

    def run(self) -> tuple[Fraction, Fraction]:
        with budget.limits(**asdict(self.limits)):
            ball = _enclosed(self.units, self.loci, self.bits, self.expected)
        return balls.fraction(ball.mid()), balls.fraction(ball.rad())


@dataclass(frozen=True, eq=False)
class Pool:
    loci: Sequence[Series]
    # Where work in balls is done. Estimates are too quick to be worth sending.
    executor: Executor | None = None

    def _sums(
        self, models: Sequence[Units], loci: Sequence[Series], bits: int
    ) -> list[tuple[Fraction, Fraction]]:
        parts = [loci[first : first + _LOCI_IN_A_TASK] for first in range(0, len(loci), _LOCI_IN_A_TASK)]
        task = partial(_Task, bits=bits, expected=len(loci), limits=budget.current())
        tasks = [task(units, part) for units in models for part in parts]
        sums = [(Fraction(0), Fraction(0))] * len(models)
        run = map if self.executor is None or len(tasks) == 1 else self.executor.map
        for number, (midpoint, radius) in enumerate(run(_Task.run, tasks)):
            place = number // len(parts)
            sums[place] = sums[place][0] + midpoint, sums[place][1] + radius
            progress.report("likelihoods in high precision", number + 1, len(tasks))
        return sums

    def to_bits(self, models: Sequence[Units], bits: int) -> list[Fraction]:
        """Under each model, with each locus to within 2^-bits. It is not correctly rounded."""
        return [midpoint for midpoint, _ in self._sums(models, self.loci, bits)]

    def ball(self, units: Units, bits: int) -> arb:
        ((midpoint, radius),) = self._sums([units], self.loci, bits)
        return balls.ball(midpoint) + balls.error(balls.ball(radius))

    def digits(self, units: Units, count: int) -> str:
        """Certified. Asking first for few bits lets a batch run in doubles."""
        grid = rounding.Grid(10, count)
        with balls.precision(grid.bits + 64):
            rounded = grid.round_ball(self.ball(units, grid.bits + 6))
        return (
            Value(_Pooled(self, units)).digits(count) if rounded is None else rounding.decimal_text(rounded)
        )

    @cached_property
    def groups(self) -> list[tuple[likelihoods.Group, NDArray[np.float64], NDArray[np.float64]]]:
        """Each with its samples as an array, and the logarithm of each locus's binomial coefficients."""

        def log_coefficients(series: Series) -> float:
            return float(node_of(coefficients_of(series)).ball(64).log())

        with balls.precision(96):
            return [
                (
                    group,
                    np.array(group.samples, dtype=float),
                    np.array([log_coefficients(self.loci[k]) for k in group.places]),
                )
                for group in likelihoods.grouped(self.loci)
                if group.samples[0]
            ]

    def estimate(self, units: Units, tolerance: float) -> float:
        """Not certified, but each locus is thought to be right to within `tolerance`."""
        terms: list[float] = []
        hard: list[Series] = []
        for group, samples, coefficients in self.groups:
            gaps = [gap * units.time_scale for gap in group.gaps]
            logs = (
                estimates.log_masses(units.model._parameters.rates, gaps, samples, tolerance) + coefficients
            )
            terms += logs[~np.isnan(logs)].tolist()
            hard += (self.loci[group.places[k]] for k in np.flatnonzero(np.isnan(logs)))
        bits = max(20, math.ceil(-math.log2(tolerance)))
        return math.fsum([*terms, self._sums([units], hard, bits)[0][0]])


@dataclass(frozen=True, eq=False)
class _Pooled(Node):
    pool: Pool
    units: Units

    def _enclose(self, bits: int) -> arb:
        return self.pool.ball(self.units, bits)

    def _expand(self) -> Form:
        return node_of(sum(_alone(self.units, series) for series in self.pool.loci)).form()
