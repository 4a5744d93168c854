"""The eigenfunctions Q_n(x) = P_n^(δ/2-1, δ′/2-1)(2x-1) of the generator (the paper's last appendix).

The engine works with the monic p_n = Q_n / leading_coefficient, whose recurrence needs fewer products.
Below, A = δ′/2, B = δ/2 and S = A + B.
"""

from collections.abc import Sequence
from math import comb, factorial

from wfexact.arithmetic.types import S, sum_of
from wfexact.formulas import Index, Rates, beta


def polynomial(rates: Rates[S], n: int, x: S) -> S:
    """Q_n(x) = Σ_i (-1)^(n-i) C(n,i) (A+i)_{n-i} (B+n-i)_i / n! · h_{i,n-i}(x)"""
    return sum_of(
        (h_coefficient(rates, n, i) * x**i * (1 - x) ** (n - i) for i in range(n + 1)), 0 * rates.one
    )


def h_coefficient(rates: Rates[S], n: int, i: int) -> S:
    """The coefficient of h_{i,n-i} in Q_n."""
    towards, away = rates.shapes
    size = beta.rising(towards + i, n - i) * beta.rising(away + (n - i), i) * comb(n, i) / factorial(n)
    return -size if (n - i) % 2 else size


def leading_coefficient(rates: Rates[S], n: int) -> S:
    """(n+S-1)_n / n!"""
    return beta.rising(rates.total / 2 + (n - 1), n) / factorial(n)


def norm(rates: Rates[S], n: int) -> S:
    """∫ Q_n² dπ = (A)_n (B)_n / (n! (2n+S-1) (S)_{n-1}), and 1 for n = 0."""
    towards, away = rates.shapes
    if n == 0:
        return towards**0
    total = towards + away
    below = beta.rising(towards**0, n) * (total + (2 * n - 1)) * beta.rising(total, n - 1)
    return beta.rising(towards, n) * beta.rising(away, n) / below


def coordinate(rates: Rates[S], index: Index, n: int) -> S:
    """The coefficient of Q_n in h_{i,j}: ∫ h_{i,j} Q_n dπ / ∫ Q_n² dπ."""
    i, j = index
    terms = (h_coefficient(rates, n, k) * beta.mass(rates, (i + k, j + n - k)) for k in range(n + 1))
    return sum_of(terms, 0 * rates.one) / norm(rates, n)


def recurrence(rates: Rates[S], n: int) -> tuple[S, S, S]:
    """(α_n, 1 - α_n, β_n) of x p_n = p_{n+1} + α_n p_n + β_n p_{n-1}; β_n = ∫p_n² dπ / ∫p_{n-1}² dπ.

    Built from positive factors alone, so nothing cancels, and nothing is 0/0 when δ+δ′ is 2 or 4.
    """
    towards, away = rates.shapes
    total = towards + away
    if n == 0:
        return towards / total, away / total, 0 * total
    lower, middle, upper = total + (2 * n - 2), total + (2 * n - 1), total + 2 * n
    rise, fall = (total + (n - 1)) / (middle * upper), n / (lower * middle)
    rise_before = 1 / total if n == 1 else (total + (n - 2)) / ((total + (2 * n - 3)) * lower)
    towards_before, away_before = towards + (n - 1), away + (n - 1)
    return (
        rise * (towards + n) + fall * away_before,
        rise * (away + n) + fall * towards_before,
        rise_before * towards_before * fall * away_before,
    )


def times_h(modes: Sequence[S], index: Index, keep: int, table: Sequence[Sequence[S]]) -> list[S]:
    """The first `keep` coordinates of h_{i,j} · Σ modes_n p_n; `table` has the columns of `recurrence`."""
    diagonal, complement, below = table
    above, zero, result = below[1:], 0 * modes[0], list(modes)
    for left in range(sum(index) - 1, -1, -1):
        # Mode n can still reach the first `keep` only if n < keep + left.
        lower, same, higher = [zero, *result][: keep + left], [*result, zero], [*result[1:], zero, zero]
        if left < index[0]:
            rows = zip(lower, same, higher, diagonal, above, strict=False)
            result = [d * y + e * z + x for x, y, z, d, e in rows]
        else:
            rows = zip(lower, same, higher, complement, above, strict=False)
            result = [d * y - e * z - x for x, y, z, d, e in rows]
    return result[:keep]


def modes_touched(length: int, draws: int, keep: int) -> int:
    """How many rows of `recurrence` a call of `times_h` reads."""
    return min(length + draws, (length + draws + keep) // 2 + 1, keep + draws) + 1


def values(x: S, count: int, table: Sequence[Sequence[S]]) -> list[S]:
    """p_0(x), ..., p_{count-1}(x), by the recurrence."""
    diagonal, _, below = table
    result = [0 * x, x**0]
    for n in range(count - 1):
        result.append((x - diagonal[n]) * result[-1] - below[n] * result[-2])
    return result[1:]


def antiderivative(rates: Rates[S], modes: Sequence[S]) -> list[S]:
    """The R of `beta.antiderivative` for Σ modes_n p_n, by its coordinates in the p_n of δ + 2 and δ′ + 2."""
    return [-mode / (rates.total / 2 + n) for n, mode in enumerate(modes[1:])]
