"""The Beta laws ν_{i,j}, and the samples that they are conjugate to (the paper's section 4.1)."""

from collections.abc import Sequence
from math import prod

from flint import arb

from wfexact.formulas import Index, Rates, Scalar


def rising(base: Scalar, n: int) -> Scalar:
    """(base)_n = base (base+1) ... (base+n-1)"""
    if isinstance(base, arb):
        return base.rising(n)
    return prod((base + k for k in range(n)), start=base**0)


def mass(rates: Rates, index: Index) -> Scalar:
    """∫ h_{i,j} dπ = (δ′/2)_i (δ/2)_j / ((δ+δ′)/2)_{i+j}"""
    towards, away = rates.shapes
    return rising(towards, index[0]) * rising(away, index[1]) / rising(towards + away, sum(index))


def binomial_emission(count: int, size: int) -> tuple[Index, tuple[int, int]]:
    """P(count | x) = C(size, count) x^count (1-x)^(size-count), as its exponents and the arguments of C."""
    return (count, size - count), (size, count)


def negative_binomial_emission(count: int, successes: int) -> tuple[Index, tuple[int, int]]:
    """P(count | x) = C(successes+count-1, count) x^successes (1-x)^count, in the same shape."""
    return (successes, count), (successes + count - 1, count)


def antiderivative(powers: Sequence[Scalar], a: Scalar, b: Scalar) -> tuple[Scalar, list[Scalar]]:
    """For the polynomial g with coefficients `powers`, the constant c and the coefficients of R in

    ∫_0^x u^(a-1) (1-u)^(b-1) g(u) du = c ∫_0^x u^(a-1) (1-u)^(b-1) du + x^a (1-x)^b R(x).
    """
    remainder, total = [], a + b
    carried = powers[-1]
    for k in range(len(powers) - 2, -1, -1):
        share = carried / (total + k)
        remainder.append(-share)
        carried = powers[k] + (a + k) * share
    return carried, remainder[::-1]
