"""Balls for the death process behind P_t. All of the paper's cancellation happens here."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from flint import arb

from wfexact.arithmetic import balls
from wfexact.formulas import Rates, absorption, beta, semigroup


def ball_rates(rates: Rates[Fraction]) -> Rates[arb]:
    return rates.converted(balls.ball)


def decays(rates: Rates[Fraction], t: Fraction, count: int) -> list[arb]:
    """exp(-a_k t) for k < count, from two exponentials: the steps a_{k+1} - a_k grow evenly."""
    first, second = semigroup.a(rates, 1), semigroup.a(rates, 2)
    ratio, growth = balls.ball(-first * t).exp(), balls.ball((2 * first - second) * t).exp()
    result = [balls.ONE]
    for _ in range(count - 1):
        result.append(result[-1] * ratio)
        ratio *= growth
    return result


def expected_loss(rates: Rates[Fraction], n: int, m: int, t: Fraction) -> int:
    """Bits that B_t(a_n, ..., a_m) loses: each order cancels about log2(e / (t · gap between nodes))."""
    spacing = semigroup.a(rates, n) / max(n, 1) * t
    per_order = max(0, 3 - balls.magnitude(spacing))
    return (n - m) * per_order + 2 * n.bit_length() + max(0, balls.magnitude(spacing * n)) + balls.GUARD_BITS


def b_ball(rates: Rates[Fraction], n: int, m: int, t: Fraction, bits: int) -> arb:
    """B_t(a_n, ..., a_m) for t > 0."""
    loss = expected_loss(rates, n, m, t)
    if rates.total == 0 and m == 0 < n:
        return balls.accurately(
            lambda: absorption.b_down_to_zero(ball_rates(rates), n, balls.ball(t)), bits, loss
        )
    return balls.accurately(lambda: semigroup.b(ball_rates(rates), n, m, balls.ball(t)), bits, loss)


def b_table(rates: Rates[Fraction], n: int, t: Fraction, bits: int) -> list[list[arb]]:
    """table[s][r] = B_t(a_s, ..., a_r) for r ≤ s ≤ n and t > 0, in n² operations.

    Without mutation a_1 = a_0, and the entries with r = 0 are not numbers.
    """
    table: list[list[arb]] = []

    def fill() -> arb:
        table.clear()
        in_balls = ball_rates(rates)
        nodes = [semigroup.a(in_balls, k) for k in range(n + 1)]
        for s, entry in enumerate(decays(rates, t, n + 1)):
            row = [entry]
            for r in range(s - 1, -1, -1):
                row.append(semigroup.b_from_neighbours(table[-1][r], row[-1], nodes[s], nodes[r]))
            table.append(row[::-1])
        return min(table[-1][-1:] + table[-1][rates.total == 0 :], key=arb.rel_accuracy_bits)

    balls.accurately(fill, bits, expected_loss(rates, n, 0, t))
    return table


@dataclass(frozen=True)
class Entrance:
    """The death process started from infinitely many lineages, at a time t > 0."""

    rates: Rates[Fraction]
    t: Fraction

    @property
    def typical_count(self) -> float:
        """About how many lineages are left: S / (exp(2St) - 1), which is 1/2t for small t."""
        exponent = float(min(self.rates.total * self.t, Fraction(700)))
        thinning = exponent / math.expm1(exponent) if exponent else 1
        return float(min(1 / (2 * self.t), Fraction(10**50))) * thinning

    @property
    def extinction_bits(self) -> float:
        """About -log2 d(∞→0, t), which is π²/(8t log 2) for small t."""
        return 3.56 * self.typical_count

    def excess(self, level: int) -> arb:
        """A bound on the chance that more than `level` lineages are left: (L+S)_L / L! · exp(-a_L t)."""
        rates = ball_rates(self.rates)
        growth = beta.rising(rates.total / 2 + level, level) / arb.fac_ui(level)
        return (growth * (-semigroup.a(rates, level) * balls.ball(self.t)).exp()).abs_upper()

    def level_for(self, tolerance: arb) -> int:
        """A level that is exceeded with a chance below `tolerance`."""
        return balls.first_that(lambda level: self.excess(level) < tolerance)

    def _terms(self, m: int) -> Iterator[tuple[arb, arb]]:
        """The size of each term of d(∞→m, t), with a bound on all later ratios of consecutive terms.

        Term k ≥ m is (2k+S-1) (S+m)_{k-1} / (m! (k-m)!) · exp(-a_k t), with S = (δ+δ′)/2 (Tavaré 1984).
        """
        rates, t, k = ball_rates(self.rates), balls.ball(self.t), max(m, 1)
        total = rates.total / 2
        if m == 0:
            yield balls.ONE, balls.UNKNOWN
        term = (total + (2 * k - 1)) * beta.rising(total + m, k - 1) / arb.fac_ui(m)
        term *= (-semigroup.a(rates, k) * t).exp()
        while True:
            decay = ((semigroup.a(rates, k) - semigroup.a(rates, k + 1)) * t).exp()
            ratio = semigroup.entrance_ratio(rates, m, k)
            # The ratio's factors fall with k, but for one that rises towards 1 when S + 2m < 2.
            yield term, decay * ratio.max((total + (2 * k + 1)) / (total + (2 * k - 1)))
            term, k = term * ratio * decay, k + 1

    def _sum(self, m: int, tolerance: arb) -> arb:
        total = largest = balls.ZERO
        for place, (term, ratio) in enumerate(self._terms(m)):
            largest = largest.max(term)
            if ratio < 1 and (tail := term / (1 - ratio)) < largest * tolerance:
                return total + balls.error(tail)
            total += -term if place % 2 else term
        raise AssertionError("the series has no last term")

    def expected_loss(self, m: int) -> int:
        """The terms exceed 1 by a fraction of the bits that their sum can lie below it."""
        size = max(0, balls.magnitude((self.rates.total + m * m) * self.t))
        return math.ceil(1.25 * self.extinction_bits) + size + balls.GUARD_BITS

    @lru_cache(maxsize=4096)  # noqa: B019 (instances are a few small numbers)
    def probability(self, m: int, bits: int) -> arb:
        """d(∞→m, t): the chance that m lineages are left."""
        if m == 0 == self.rates.total:
            return balls.ZERO
        return balls.accurately(lambda: self._sum(m, balls.resolution()), bits, self.expected_loss(m))
