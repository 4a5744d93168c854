"""A mixture for any number of alleles, pruned, with all its coefficients raised to one level.

The frequencies sum to 1, so h_m is the sum of its neighbours one level up. A gap then costs one sweep down
the levels and one up, in positive terms. docs/alleles.md proves the bound on what is pruned.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from flint import arb

from wfexact.arithmetic import balls
from wfexact.arithmetic.types import product_of
from wfexact.formulas import Index, Rates, beta, semigroup
from wfexact.formulas.absorption import Boundary
from wfexact.representations import Representation, lineages
from wfexact.representations.ball_mixture import BallMixture, scales_up_to
from wfexact.representations.levels import Layout, Level, Scales


def density_bound(rates: Rates[Fraction], level: int) -> arb:
    """G_r: no component of this level r ≥ 1 has a larger density against the stationary law."""
    rare = (balls.ball(level / shape) for shape in rates.shapes if shape < 1)
    return product_of(rare, beta.rising(balls.ball(rates.total / 2), level) / arb.fac_ui(level))


@dataclass(frozen=True, eq=False)
class OneLevel(Representation[Fraction, "OneLevel"]):
    """At every point, f is the level's polynomial times some number in `factor`. All rates are positive."""

    rates: Rates[Fraction]
    bits: int
    level: Level
    factor: arb

    @staticmethod
    def of(mixture: BallMixture, bits: int) -> OneLevel:
        layout = Layout((0,) * len(mixture.rates.towards))
        return OneLevel(mixture.rates, bits, Level.raising(layout.levels(mixture.coefficients)), balls.ONE)

    def update(self, index: Index) -> OneLevel:
        return replace(self, level=self.level.shifted(index))

    def multiply(self, backward: OneLevel, /) -> OneLevel:
        return replace(self, level=self.level * backward.level, factor=self.factor * backward.factor)

    def _kept(self, differences: list[arb]) -> tuple[int, arb]:
        """The lowest top level that prunes under 2^-bits of the constant term, and the share pruned."""
        rates, top = lineages.ball_rates(self.rates), self.level.number
        floor = semigroup.death_rates(rates, top, 0) * differences[0]
        share, deaths = balls.ZERO, balls.ONE
        for r in range(top, 0, -1):
            more = share + deaths * differences[r] * density_bound(self.rates, r) / floor
            if not more < balls.power_of_two(-self.bits):
                return r, share
            share, deaths = more, deaths * semigroup.a(rates, r)
        return 0, share

    def propagate(self, t: Fraction, /) -> OneLevel:
        top, alleles = self.level.number, len(self.rates.towards)
        differences = lineages.b_table(self.rates, top, t, balls.current_precision())[top]
        kept, share = self._kept(differences)
        rows = scales_up_to(self.rates, Boundary((False,) * alleles), (top,) * alleles)
        inverses = Scales(self.level.layout, [[1 / scale for scale in row] for row in rows])
        level, levels = Scales(self.level.layout, rows).times(self.level, balls.ONE), []
        for r in range(top, -1, -1):
            if r <= kept:
                levels.append(inverses.times(level, +differences[r]))
            level = level.lowered()
        factor = self.factor * balls.ONE.union(1 + share)
        return replace(self, level=Level.raising(levels[::-1]), factor=factor)

    @cached_property
    def mixture(self) -> BallMixture:
        """It encloses every positive linear functional of f, though not f's own weights."""
        coefficients = {index: value * self.factor for index, value in self.level.items()}
        return BallMixture(self.rates, Boundary((False,) * len(self.rates.towards)), self.bits, coefficients)
