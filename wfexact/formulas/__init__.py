"""The paper's formulas, each stated once.

They use only + - * /, so one statement serves closed forms, balls and the prover alike.
Callers write `module.function`, which lets a test spoil a formula and watch the proofs fail.
"""

from typing import Any, NamedTuple, TypeAlias

# A closed form or a ball. Indices are integers, or closed forms where a proof needs them symbolic.
Scalar: TypeAlias = Any
# (i, j) of h_{i,j}(x) = x^i (1-x)^j.
Index: TypeAlias = tuple[int, int]


class Rates(NamedTuple):
    delta: Scalar
    delta_prime: Scalar

    @property
    def shapes(self) -> tuple[Scalar, Scalar]:
        """The stationary law is Beta(δ′/2, δ/2)."""
        return self.delta_prime / 2, self.delta / 2
