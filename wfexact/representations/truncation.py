"""The settings of a truncated pass, and the error bound that it carries (docs/truncation.md)."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from flint import arb, arb_poly

from wfexact.arithmetic import balls
from wfexact.representations.jacobi_basis import Basis


@dataclass(frozen=True)
class Truncation:
    """The settings of one pass. Any values give valid balls; good ones give narrow balls quickly."""

    basis: Basis
    # Modes are dropped where they fall below 2^-depth of the mass.
    depth: int
    # After a gap of at least `mixing_gap`, a density is at least `floor` times its mass.
    mixing_gap: Fraction | None = None
    floor: arb = balls.ZERO

    def bits(self, extra: int) -> int:
        return -(-(self.depth + extra + 16) // 64) * 64


class Slack(NamedTuple):
    """|f - g| ≤ relative·f + absolute"""

    relative: arb = balls.ZERO
    absolute: arb = balls.ZERO

    def widen(self, estimate: arb, reach: arb) -> arb:
        """Enclose Λf from Λg and Λ1, for any positive linear functional Λ."""
        if not self.relative < 0.5:
            return balls.UNKNOWN
        return (estimate + balls.error(self.absolute * reach)) / (1 + balls.error(self.relative))

    def plus(self, error: arb) -> Slack:
        return Slack(self.relative, (self.absolute + error).abs_upper())


class Powers(NamedTuple):
    """g in powers of x. Its coefficients may exceed its mass by `spread` bits, and are exact."""

    polynomial: arb_poly
    slack: Slack
    spread: int

    @staticmethod
    def centred(polynomial: arb_poly, slack: Slack, spread: int) -> Powers:
        midpoints = arb_poly([coefficient.mid() for coefficient in polynomial.coeffs()])
        # On [0, 1] the radii add up to at most their sum, which is the radius of the value at 1.
        return Powers(midpoints, slack.plus((polynomial - midpoints)(1).rad()), spread)
