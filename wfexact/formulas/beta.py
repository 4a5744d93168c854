"""The Beta laws ν_{i,j}, and the samples that they are conjugate to (the paper's section 4.1)."""

from collections.abc import Sequence
from typing import cast

from flint import arb

from wfexact.arithmetic.types import Count, S, product_of
from wfexact.formulas import Index, Rates


def rising(base: S, n: int) -> S:
    """(base)_n = base (base+1) ... (base+n-1), and (base)_{-n} = 1 / (base-n)_n"""
    if n < 0:
        return 1 / rising(base + n, -n)
    if isinstance(base, arb):
        return cast(S, base.rising(n))
    return product_of((base + k for k in range(n)), base**0)


def mass(rates: Rates[S], index: Index) -> S:
    """∫ h_{i,j} dπ = (δ′/2)_i (δ/2)_j / ((δ+δ′)/2)_{i+j}"""
    above = product_of(map(rising, rates.shapes, index), rates.one)
    return above / rising(rates.total / 2, sum(index))


def binomial_emission(count: Count, size: Count) -> tuple[tuple[Count, Count], tuple[Count, Count]]:
    """P(count | x) = C(size, count) x^count (1-x)^(size-count), as its exponents and the arguments of C."""
    return (count, size - count), (size, count)


def negative_binomial_emission(
    count: Count, successes: Count
) -> tuple[tuple[Count, Count], tuple[Count, Count]]:
    """P(count | x) = C(successes+count-1, count) x^successes (1-x)^count, in the same shape."""
    return (successes, count), (successes + count - 1, count)


def antiderivative(powers: Sequence[S], a: S, b: S) -> tuple[S, list[S]]:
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


def _chebyshev_row(difference: S, total: S, k: int) -> tuple[S, S, S]:
    """(p, q, r) in 4 A T_k = p T_{k-1} + q T_k - r T_{k+1}, for k ≥ 1, a - b and a + b.

    T_k stands for T_k(2x-1), and A R = (a(1-x) - bx) R + x(1-x) R′ is the derivative of x^a (1-x)^b R,
    divided by x^(a-1) (1-x)^(b-1). For k = 0, A 1 = (a-b)/2 - (a+b)/2 T_1.
    """
    return k - total, difference + difference, total + k


def chebyshev_moments(a: S, b: S, count: int) -> list[S]:
    """E T_k(2x-1) under Beta(a, b), for k < count. They obey a recurrence, since every E A T_k is 0."""
    difference, total = a - b, a + b
    moments = [total**0, difference / total]
    for k in range(1, count - 1):
        lower, middle, upper = _chebyshev_row(difference, total, k)
        moments.append((lower * moments[-2] + middle * moments[-1]) / upper)
    return moments[:count]


def chebyshev_antiderivative(coefficients: Sequence[S], a: S, b: S) -> tuple[S, list[S]]:
    """`antiderivative`, with g and R by their coefficients of T_k(2x-1). It solves g = c + A R."""
    difference, total = a - b, a + b
    rest, remainder = list(coefficients), []
    for k in range(len(rest) - 2, 0, -1):
        lower, middle, upper = _chebyshev_row(difference, total, k)
        share = rest[k + 1] / upper
        rest[k], rest[k - 1] = rest[k] + middle * share, rest[k - 1] + lower * share
        remainder.append(-4 * share)
    share = rest[1] / total if len(rest) > 1 else 0 * total
    return rest[0] + difference * share, [-2 * share, *remainder[::-1]]
