"""The density, distribution function and quantiles of a ball series."""

import math
from fractions import Fraction
from functools import cached_property
from statistics import NormalDist

from flint import arb, arb_poly

from wfexact.arithmetic import balls, budget
from wfexact.formulas import beta
from wfexact.representations.ball_series import BallSeries
from wfexact.representations.truncation import Slack


class Distribution:
    """The law with density proportional to x^(a-1) (1-x)^(b-1) f(x).

    Methods take x together with y = 1 - x, so that both ends keep their relative accuracy.
    """

    def __init__(self, series: BallSeries) -> None:
        self.series = series
        shapes = series.settings.basis.rates.shapes
        self.exact_shapes = shapes[0] + series.pending[0], shapes[1] + series.pending[1]
        # Extreme shapes make log-odds, and the exponents of x^a, long numbers.
        extra = max(abs(balls.magnitude(shape)) for shape in self.exact_shapes)
        self.bits = series.evaluation_bits + extra
        with balls.precision(self.bits):
            self.a, self.b = a, b = tuple(map(balls.ball, self.exact_shapes))
            self.beta = (a.lgamma() + b.lgamma() - (a + b).lgamma()).exp()
            mass = series.settings.basis.masses(series.pending, 1, series.evaluation_bits)[0]
            self.total = series.integral() / mass

    @cached_property
    def _antiderivative(self) -> tuple[arb, arb_poly, Slack]:
        polynomial, slack, _ = self.series.powers()
        constant, remainder = beta.antiderivative(polynomial.coeffs() or [balls.ZERO], self.a, self.b)
        return constant, arb_poly(remainder), slack

    def pdf(self, x: arb, y: arb) -> arb:
        with balls.precision(self.bits):
            first, second = (balls.ball(shape - 1) for shape in self.exact_shapes)
            kernel = _power(x, first) * _power(y, second) / self.beta
            return kernel * self.series.body_at(x) / self.total

    def _is_central(self, x: arb, y: arb) -> bool:
        return not abs(x * self.b - y * self.a) > (x * self.b) / 1000

    def _regularised_beta(self, x: arb, y: arb, bits: int) -> arb:
        """I_x(a, b). Arb can lose many bits here, so ask again until it has them or the input is to blame."""
        upper_tail = x > 0.5 and x * (self.a + self.b) > self.a
        best, extra = balls.UNKNOWN, balls.GUARD_BITS
        # Near the mean, Arb sums about the square root of the smaller shape in terms.
        terms = 100 * math.isqrt(int(min(self.exact_shapes))) if self._is_central(x, y) else 0
        while best.rel_accuracy_bits() < bits and extra <= 64 * self.bits:
            budget.require_work(budget.seconds(terms, bits + extra), "this cdf")
            with balls.precision(bits + extra):
                a, b = map(balls.ball, self.exact_shapes)
                centre = (y if upper_tail else x).mid()
                best = centre.beta_lower(*((b, a) if upper_tail else (a, b)), regularized=True)
                best = 1 - best if upper_tail else best
            extra *= 4
        # Between the centre and the true point, the slope is the Beta density.
        near, first, second = (y, self.b, self.a) if upper_tail else (x, self.a, self.b)
        slope = near ** (first - 1) * (1 - near) ** (second - 1) / self.beta
        return best + balls.error(slope * near.rad())

    def cdf(self, x: arb, y: arb, bits: int) -> arb:
        with balls.precision(self.bits):
            constant, remainder, slack = self._antiderivative
            plain = self._regularised_beta(x, y, bits)
            estimate = constant * plain + x**self.a * y**self.b / self.beta * remainder(x)
            return slack.widen(estimate, plain) / self.total

    def quantile(self, p: Fraction, bits: int) -> arb:
        """Newton's method on the log-odds, where both tails are straight; a sign change certifies it."""
        budget.require_work(budget.seconds(bits, bits), "this quantile")
        with balls.precision(self.bits):
            target, tolerance = balls.ball(p), balls.power_of_two(-bits + 4)
            goal = (target / balls.ball(1 - p)).log()
            z, low, high = self._first_guess(p), None, None
            for _ in range(2 * self.bits):
                x, y = _from_log_odds(z)
                value = self.cdf(x, y, bits + 16)
                slope = self.pdf(x, y) * x * y
                low, high = z if value < target else low, z if value > target else high
                step = ((goal - (value / (1 - value)).log()) * value * (1 - value) / slope).mid()
                if step * step < tolerance / 65536 or value.overlaps(target):
                    width = tolerance.max(8 * value.rad() / slope).abs_upper()
                    if (enclosure := self._bracket(z + step, width, target, bits)) is not None:
                        return enclosure
                    if value.overlaps(target):
                        break
                z = _safeguarded(z, step, low, high)
        return balls.UNKNOWN

    def _bracket(self, z: arb, width: arb, target: arb, bits: int) -> arb | None:
        if not (z + width).is_finite():
            return None
        left, right = _from_log_odds((z - width).mid()), _from_log_odds((z + width).mid())
        encloses = self.cdf(*left, bits + 16) < target < self.cdf(*right, bits + 16)
        return left[0].union(right[0]) if encloses else None

    def _first_guess(self, p: Fraction) -> arb:
        total = self.series.integral()
        mean = self.series.integral((1, 0)) / total
        deviation = (self.series.integral((2, 0)) / total - mean * mean).sqrt()
        normal = NormalDist().inv_cdf(min(max(float(p), 1e-12), 1 - 1e-12))
        guess = (mean / (1 - mean)).log() + normal * (deviation / (mean * (1 - mean))).min(2)
        return guess.mid() if guess.is_finite() else balls.ZERO


def _power(base: arb, exponent: arb) -> arb:
    if base.is_zero():
        return balls.ONE if exponent.is_zero() else balls.ZERO if exponent > 0 else balls.UNKNOWN
    return base**exponent


def _from_log_odds(z: arb) -> tuple[arb, arb]:
    odds = z.exp()
    return 1 / (1 + 1 / odds), 1 / (1 + odds)


def _safeguarded(z: arb, step: arb, low: arb | None, high: arb | None) -> arb:
    """Newton's point if it stays inside the bracket; otherwise halve the bracket, or widen the search."""
    reach = 4 + z * z
    candidate = (z + step).mid()
    if abs(step) < reach and (low is None or candidate > low) and (high is None or candidate < high):
        return candidate
    if low is not None and high is not None:
        return ((low.asinh() + high.asinh()) / 2).sinh().mid()
    return (z + reach if high is None else z - reach).mid()
