"""The paper's formulas, each stated once.

They use only what a `Scalar` offers, so one statement serves closed forms, balls and the prover alike.
Callers write `module.function`, which lets a test spoil a formula and watch the proofs fail.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from operator import add
from typing import Generic, TypeAlias, TypeVar

from wfexact.arithmetic.types import S, Scalar, sum_of

# The power of each allele's frequency: (i, j) stands for h_{i,j}(x) = x^i (1-x)^j.
Index: TypeAlias = tuple[int, ...]

_Other = TypeVar("_Other", bound=Scalar)


def plus(first: Index, second: Index) -> Index:
    """The index of a product of two h."""
    return tuple(map(add, first, second))


@dataclass(frozen=True)
class Rates(Generic[S]):
    """The rate of mutation towards each allele, in the order of an index. The paper's are (δ′, δ)."""

    towards: tuple[S, ...]

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Rates key many caches, and a Fraction is slow to hash."""
        return hash(self.towards)

    @property
    def delta_prime(self) -> S:
        return self.towards[0]

    @property
    def delta(self) -> S:
        return self.towards[1]

    @cached_property
    def total(self) -> S:
        """δ + δ′"""
        return sum_of(self.towards[1:], self.towards[0])

    @cached_property
    def shapes(self) -> tuple[S, ...]:
        """The stationary law is Beta(δ′/2, δ/2)."""
        return tuple(rate / 2 for rate in self.towards)

    @cached_property
    def one(self) -> S:
        """1, as a scalar of their kind."""
        return self.towards[0] ** 0

    def converted(self, convert: Callable[[S], _Other]) -> Rates[_Other]:
        return Rates(tuple(map(convert, self.towards)))
