"""A density in balls as a truncated Jacobi series, with a proven bound on what was dropped.

A state stands for h_pending · f with f ≥ 0, and holds a polynomial g with |f - g| ≤ relative·f + absolute
on all of [0, 1]. Keeping the last sample's factor pending makes large samples cheap and end points exact.
docs/truncation.md proves that every step keeps the bound.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from operator import mul
from typing import NamedTuple

from flint import arb, arb_mat, arb_poly

from wfexact.arithmetic import balls, budget
from wfexact.formulas import Index, beta, jacobi
from wfexact.representations import lineages
from wfexact.representations.jacobi_basis import BOUND_BITS, LARGEST_MATRIX, Basis, Cut, h_at, peak
from wfexact.representations.truncation import Powers, Slack, Truncation


@dataclass
class Polynomial:
    """g by its exact modes, by its powers, or both. States that differ only in `pending` share one."""

    modes: list[arb] | None
    slack: Slack
    swell: int
    spread: int
    powers: Powers | None = None

    def __len__(self) -> int:
        if self.modes is not None:
            return len(self.modes)
        assert self.powers is not None
        return max(1, self.powers.polynomial.length())


class Costs(NamedTuple):
    """Seconds that the two ways to multiply by h_{i,j} take, and the bits that they need."""

    by_recurrence: float
    recurrence_bits: int
    by_moments: float
    moment_bits: int


def costs(settings: Truncation, length: int, before: Polynomial | Cut, index: Index, after: Cut) -> Costs:
    draws, size = sum(index), max(length, after.modes)
    narrow = settings.bits(before.swell + after.swell - balls.magnitude(peak(index)))
    wide = settings.bits(before.spread + after.spread)
    touched = (min(length, after.modes) + jacobi.modes_touched(length, draws, after.modes)) / 2
    by_moments = budget.seconds(0.75 * size * size + 10 * size, wide)
    return Costs(budget.seconds(3.5 * draws * touched, narrow), narrow, by_moments, wide)


_MASS_ONLY = Cut(1, balls.ZERO, 0, 0)


@dataclass(frozen=True)
class BallSeries:
    settings: Truncation
    body: Polynomial
    pending: Index = (0, 0)
    _integrals: dict[Index, arb] = field(default_factory=dict, init=False)

    @classmethod
    def from_weights(cls, settings: Truncation, weights: Mapping[Index, arb]) -> BallSeries:
        """A finite mixture, whose weights are positive balls."""
        corner = min(i for i, _ in weights), min(j for _, j in weights)
        degree = max(map(sum, weights)) - sum(corner)
        budget.require_work(budget.seconds(len(weights) * degree, settings.bits(3 * degree)), "this mixture")
        with balls.precision(settings.bits(3 * degree)):
            rates = lineages.ball_rates(settings.basis.rates)
            exact = {index: weight / beta.mass(rates, index) for index, weight in weights.items()}
            # An error in a positive coefficient is a relative error everywhere.
            relative = balls.ZERO
            polynomial = arb_poly()
            for (i, j), value in exact.items():
                relative = relative.max(value.rad() / value)
                polynomial += (arb_poly([1, -1]) ** (j - corner[1]) * value.mid()).left_shift(i - corner[0])
            powers = Powers.centred(polynomial, Slack(relative.abs_upper()), 3 * degree)
        modes = [powers.polynomial[0]] if degree == 0 else None
        return cls(settings, Polynomial(modes, powers.slack, 0, powers.spread, powers), corner)

    def update(self, index: Index) -> BallSeries:
        return replace(self, pending=(self.pending[0] + index[0], self.pending[1] + index[1]))

    def powers(self) -> Powers:
        body, basis = self.body, self.settings.basis
        if body.powers is None:
            assert body.modes is not None
            count, bits = len(body), self.settings.bits(body.spread)
            matrix = basis.matrix(count, bits, saving=count * count)
            if matrix is None:
                # Clenshaw's balls grow with the mode number, however small the high modes are.
                bits = self.settings.bits(body.spread + count)
                budget.require_work(budget.seconds(2 * count * count, bits), "this density")
            with balls.precision(bits):
                if matrix is None:
                    polynomial = _clenshaw(body.modes, basis.tables(count + 1, bits).recurrence)
                else:
                    polynomial = arb_poly((_row(body.modes, matrix.nrows()) * matrix).entries()[:count])
                body.powers = Powers.centred(polynomial, body.slack, body.spread)
        return body.powers

    def _modes_of_product(self, index: Index, cut: Cut) -> tuple[list[arb], Slack, int]:
        """The first modes of h_index · g, the slack of the g that was used, and their precision."""
        body, basis = self.body, self.settings.basis
        cost = costs(self.settings, len(body), body, index, cut)
        budget.require_work(min(cost.by_recurrence, cost.by_moments), "this step")
        matrix, size = None, max(len(body), cut.modes)
        if cost.by_moments < cost.by_recurrence or body.modes is None:
            saving = (cost.by_recurrence - cost.by_moments) / budget.seconds(1, cost.moment_bits)
            matrix = basis.matrix(size, cost.moment_bits, saving if body.modes else 3 * (2 * size + 8) ** 2)
        if matrix is not None:
            return self._by_moments(index, cut.modes, matrix, cost.moment_bits)
        budget.require_work(cost.by_recurrence, "this step")
        modes, slack, bits = body.modes, body.slack, cost.recurrence_bits
        if modes is None:
            bits = max(bits, cost.moment_bits)
            modes, slack = _horner(self.powers().polynomial, basis, bits), self.powers().slack
        with balls.precision(bits):
            table = basis.tables(jacobi.modes_touched(len(modes), sum(index), cut.modes), bits).recurrence
            return jacobi.times_h(modes, index, cut.modes, table), slack, bits

    def _by_moments(
        self, index: Index, count: int, matrix: arb_mat, bits: int
    ) -> tuple[list[arb], Slack, int]:
        """The moments of h·g are one polynomial product, whatever the sample size;
        the matrix makes them modes.
        """
        basis, powers = self.settings.basis, self.powers()
        coefficients = powers.polynomial.coeffs() or [balls.ZERO]
        with balls.precision(bits):
            masses = basis.masses(index, len(coefficients) + count - 1, bits)
            product = (arb_poly(coefficients[::-1]) * masses).right_shift(len(coefficients) - 1)
            inner = (matrix * _row(product.truncate(count).coeffs(), matrix.ncols()).transpose()).entries()
            scales = basis.tables(count, bits).inverse_norms
            return [inner[n] * scales[n] for n in range(count)], powers.slack, bits

    def integral(self, extra: Index = (0, 0)) -> arb:
        """∫ h_extra · h_pending · f dπ"""
        if extra not in self._integrals:
            self._integrals[extra] = self._integrate((self.pending[0] + extra[0], self.pending[1] + extra[1]))
        return self._integrals[extra]

    def _integrate(self, index: Index) -> arb:
        body, basis = self.body, self.settings.basis
        cost = costs(self.settings, len(body), body, index, _MASS_ONLY)
        if body.powers is None and cost.by_recurrence < cost.by_moments:
            (estimate,), slack, bits = self._modes_of_product(index, _MASS_ONLY)
        else:
            polynomial, slack, spread = self.powers()
            bits, count = self.settings.bits(spread), max(1, polynomial.length())
            with balls.precision(bits):
                masses = _row(basis.masses(index, count, bits).coeffs(), count).transpose()
                estimate = (_row(polynomial.coeffs(), count) * masses)[0, 0]
        with balls.precision(bits):
            return slack.widen(estimate, basis.masses(index, 1, BOUND_BITS)[0])

    def propagate(self, t: Fraction) -> BallSeries:
        basis = self.settings.basis
        cut = basis.cut(t, self.settings.depth, len(self.body) + sum(self.pending))
        modes, slack, bits = self._modes_of_product(self.pending, cut)
        with balls.precision(bits):
            carried = Slack(slack.relative, slack.absolute * peak(self.pending))
            mass = carried.widen(modes[0], balls.ONE)
            dropped = cut.tail * ((1 + slack.relative) * mass + carried.absolute)
            return _propagated(self.settings, modes, t, cut, carried.plus(dropped), mass, bits)

    def multiply(self, other: BallSeries) -> BallSeries:
        mine, theirs = self.powers(), other.powers()
        spread = mine.spread + theirs.spread
        (e1, a1), (e2, a2) = mine.slack, theirs.slack
        with balls.precision(self.settings.bits(spread)):
            absolute = a1 * (1 + e2) * other._height() + a2 * (1 + e1) * self._height() + a1 * a2
            slack = Slack((e1 + e2 + e1 * e2).abs_upper()).plus(absolute)
            powers = Powers.centred(mine.polynomial * theirs.polynomial, slack, spread)
        body = Polynomial(None, powers.slack, self.body.swell + other.body.swell, spread, powers)
        return BallSeries(self.settings, body, self.pending).update(other.pending)

    def _height(self) -> arb:
        """An upper bound on f."""
        if self.body.modes is None:
            return self.body.slack.widen(
                sum(map(abs, self.powers().polynomial.coeffs()), balls.ZERO), balls.ONE
            )
        heights = self.settings.basis.tables(len(self.body), self.settings.bits(0)).heights
        bound = sum(
            (abs(mode) * height for mode, height in zip(self.body.modes, heights, strict=False)), balls.ZERO
        )
        return self.body.slack.widen(bound, balls.ONE)

    @property
    def evaluation_bits(self) -> int:
        loss = self.body.swell + _recurrence_loss(len(self.body)) if self._is_long else 0
        return self.settings.bits(max(self.body.spread, loss))

    @property
    def _is_long(self) -> bool:
        """Too long to change to powers of x for the sake of single values."""
        return self.body.modes is not None and len(self.body) > 128

    def body_at(self, x: arb) -> arb:
        """f(x), without the pending factor."""
        body, bits = self.body, self.evaluation_bits
        with balls.precision(bits):
            if body.powers is None and body.modes is not None and self._is_long:
                values = jacobi.values(x, len(body), self.settings.basis.tables(len(body), bits).recurrence)
                return body.slack.widen(sum(map(mul, body.modes, values), balls.ZERO), balls.ONE)
            polynomial, slack, _ = self.powers()
            return slack.widen(polynomial(x), balls.ONE)

    def at(self, x: Fraction) -> arb:
        with balls.precision(self.evaluation_bits):
            return self.body_at(balls.ball(x)) * h_at(self.pending, x)


@dataclass(frozen=True)
class PointMass:
    """`scale` times the unit mass at x0, which the first gap turns into a series."""

    settings: Truncation
    x0: Fraction
    scale: arb = balls.ONE

    def update(self, index: Index) -> PointMass:
        return replace(self, scale=self.integral(index))

    def multiply(self, other: BallSeries) -> PointMass:
        return replace(self, scale=self.scale * other.at(self.x0))

    def integral(self, extra: Index = (0, 0)) -> arb:
        with balls.precision(self.settings.bits(0)):
            return self.scale * h_at(extra, self.x0)

    def propagate(self, t: Fraction) -> BallSeries:
        basis = self.settings.basis
        cut = basis.cut(t, self.settings.depth, None)
        bits = self.settings.bits(cut.swell + _recurrence_loss(cut.modes))
        budget.require_work(budget.seconds(200 * cut.modes, bits), "the density after so short a time")
        with balls.precision(bits):
            tables = basis.tables(cut.modes, bits)
            values = jacobi.values(balls.ball(self.x0), cut.modes, tables.recurrence)
            modes = [self.scale * p * scale for p, scale in zip(values, tables.inverse_norms, strict=False)]
            return _propagated(
                self.settings, modes, t, cut, Slack().plus(cut.tail * self.scale), self.scale, bits
            )


def _propagated(
    settings: Truncation, modes: list[arb], t: Fraction, cut: Cut, slack: Slack, mass: arb, bits: int
) -> BallSeries:
    """Damp the modes, charge their radii to the slack, and make the slack relative if the gap allows."""
    damping, heights = (
        settings.basis.damping(t, len(modes), bits),
        settings.basis.tables(len(modes), bits).heights,
    )
    damped = _row([mode * factor for mode, factor in zip(modes, damping, strict=True)], len(modes))
    midpoints = damped.mid()
    slack = slack.plus(
        ((damped - midpoints) * _row(heights[: len(modes)], len(modes)).transpose())[0, 0].rad()
    )
    if settings.mixing_gap is not None and t >= settings.mixing_gap and mass > 0:
        slack = Slack((slack.relative + slack.absolute / (mass * settings.floor)).abs_upper())
    return BallSeries(settings, Polynomial(midpoints.entries(), slack, cut.swell, cut.spread))


def _recurrence_loss(count: int) -> int:
    """In balls, the recurrence for p_n(x) loses under 1.3 bits a mode."""
    return 3 * count // 2


def _row(entries: list[arb], length: int) -> arb_mat:
    return arb_mat(1, length, entries + [balls.ZERO] * (length - len(entries)))


def _clenshaw(modes: list[arb], table: Sequence[Sequence[arb]]) -> arb_poly:
    diagonal, _, below = table
    current, previous = arb_poly(), arb_poly()
    for n in range(len(modes) - 1, -1, -1):
        following = current.left_shift(1) - current * diagonal[n] - previous * below[n + 1] + modes[n]
        current, previous = following, current
    return current


def _horner(polynomial: arb_poly, basis: Basis, bits: int) -> list[arb]:
    """The modes of a polynomial that is too long for a matrix."""
    count = polynomial.length()
    budget.require_work(budget.seconds(2 * count * count, bits), "this step")
    with balls.precision(bits):
        modes, table = [balls.ZERO], basis.tables(count + 3, bits).recurrence
        for coefficient in polynomial.coeffs()[::-1]:
            modes = jacobi.times_h(modes, (1, 0), count, table)
            modes[0] += coefficient
    return modes


def step_seconds(settings: Truncation, before: Cut, index: Index, after: Cut) -> float:
    cost = costs(settings, before.modes, before, index, after)
    fits = max(before.modes, after.modes) <= LARGEST_MATRIX
    product = min(cost.by_recurrence, cost.by_moments) if fits else cost.by_recurrence
    return product + budget.seconds(10 * after.modes + 300, min(cost.recurrence_bits, cost.moment_bits))
