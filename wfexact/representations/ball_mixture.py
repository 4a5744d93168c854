"""The Beta mixture in balls. Every sum has positive terms, so tiny weights keep their relative accuracy."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import accumulate, product
from operator import mul

from flint import arb, arb_poly

from wfexact.arithmetic import balls
from wfexact.formulas import Index, Rates, beta, plus, semigroup
from wfexact.representations import Representation, lineages
from wfexact.representations.jacobi_basis import h_at
from wfexact.representations.truncation import peak


def _running_products(factors: list[arb]) -> list[arb]:
    return list(accumulate(factors, mul, initial=balls.ONE))


@dataclass(frozen=True)
class BallMixture(Representation[Fraction, "BallMixture"]):
    """f = Σ coefficients[i, j] · h_{i,j}, plus left-out components whose total mass is at most `left_out`."""

    rates: Rates[Fraction]
    bits: int
    coefficients: Mapping[Index, arb]
    left_out: arb = balls.ZERO

    @classmethod
    def from_weights(cls, rates: Rates[Fraction], bits: int, weights: Mapping[Index, arb]) -> BallMixture:
        unscaled = cls(rates, bits, weights)
        return cls(rates, bits, {index: weights[index] / mass for index, mass in unscaled._masses().items()})

    @property
    def _corner(self) -> Index:
        return max(i for i, _ in self.coefficients), max(j for _, j in self.coefficients)

    def _masses(self) -> dict[Index, arb]:
        """`beta.mass` of every index, sharing its three rising factorials."""
        towards, away = lineages.ball_rates(self.rates).shapes
        first, second, both = (cache(partial(beta.rising, base)) for base in (towards, away, towards + away))
        return {(i, j): first(i) * second(j) / both(i + j) for i, j in self.coefficients}

    def update(self, index: Index) -> BallMixture:
        shifted = {plus(known, index): value for known, value in self.coefficients.items()}
        return replace(self, coefficients=shifted, left_out=self.left_out * peak(index))

    def multiply(self, backward: BallMixture, /) -> BallMixture:
        """A backward function is complete, and at most 1, so `left_out` cannot grow."""
        total: defaultdict[int, arb_poly] = defaultdict(arb_poly)
        for (i, left), (k, right) in product(self._rows().items(), backward._rows().items()):
            total[i + k] += left * right
        entries: Iterable[tuple[Index, arb]] = (
            ((i, j), value) for i, row in total.items() for j, value in enumerate(row.coeffs())
        )
        return replace(self, coefficients={index: value for index, value in entries if not value.is_zero()})

    def _rows(self) -> dict[int, arb_poly]:
        rows: defaultdict[int, arb_poly] = defaultdict(arb_poly)
        for (i, j), value in self.coefficients.items():
            rows[i][j] = value
        return rows

    def propagate(self, t: Fraction, /) -> BallMixture:
        """P_t, in n³ operations where the paper's double sum takes n⁴.

        Scaled by c_1(δ′)...c_i(δ′) c_1(δ)...c_j(δ), a coefficient moves down one level by plain addition to
        both its neighbours. A level is a polynomial in the shorter index, so that step is a shift and a sum.
        """
        corner, top = self._corner, max(map(sum, self.coefficients))
        rates, axis = lineages.ball_rates(self.rates), int(corner[1] < corner[0])
        towards, away = (
            _running_products([semigroup.c(rate, k + 1) for k in range(length)])
            for rate, length in zip(rates.towards, corner, strict=True)
        )
        levels = [arb_poly() for _ in range(top + 1)]
        for index, value in self.coefficients.items():
            levels[sum(index)][index[axis]] = value * towards[index[0]] * away[index[1]]
        table = lineages.b_table(self.rates, top, t, self.bits + balls.GUARD_BITS // 2)
        result: dict[Index, arb] = {}
        for r in range(top + 1):
            level = arb_poly()
            for s in range(top, r - 1, -1):
                level += level.right_shift(1)
                if levels[s].length():
                    level += levels[s] * +table[s][r]
            for place, value in enumerate(level.coeffs()[: r + 1]):
                if not value.is_zero():
                    i, j = (r - place, place) if axis else (place, r - place)
                    result[i, j] = value / (towards[i] * away[j])
        return replace(self, coefficients=result)

    @cached_property
    def _weights(self) -> tuple[dict[Index, arb], arb, arb]:
        unnormalised = {index: self.coefficients[index] * mass for index, mass in self._masses().items()}
        missing = balls.ZERO.union(self.left_out)
        return unnormalised, missing, sum(unnormalised.values(), missing)

    def kept_mass(self, index: Index) -> arb:
        """What the kept levels contribute to a weight, before it is normalised."""
        return self._weights[0].get(index, balls.ZERO)

    def weight(self, index: Index) -> arb:
        unnormalised, missing, total = self._weights
        return (unnormalised.get(index, balls.ZERO) + missing) / total


@dataclass(frozen=True)
class PointWeights(Representation[Fraction, BallMixture]):
    """A point mass has no components until time passes. Samples only scale it, which no weight sees."""

    rates: Rates[Fraction]
    bits: int
    x0: Fraction
    top: int

    def update(self, index: Index) -> PointWeights:
        return self

    def multiply(self, backward: BallMixture, /) -> PointWeights:
        return self

    def propagate(self, t: Fraction, /) -> BallMixture:
        """The law at time t from x0, up to the level i + j = top."""
        entrance, weights = lineages.Entrance(self.rates, t), dict[Index, arb]()
        for level in range(self.top + 1):
            share = entrance.probability(level, self.bits + balls.GUARD_BITS)
            for i in range(level + 1):
                weights[i, level - i] = share * binomial_probability((i, level - i), self.x0)
        mixture = BallMixture.from_weights(self.rates, self.bits, weights)
        return replace(mixture, left_out=entrance.excess(self.top))


def binomial_probability(index: Index, x: Fraction) -> arb:
    i, j = index
    return arb.bin_uiui(i + j, i) * h_at(index, x)
