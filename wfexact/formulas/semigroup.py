"""P_t on the functions h_{i,j}, and the mixture weights that it gives (the paper's section 4.2)."""

from collections.abc import Callable, Sequence
from math import comb, prod

from wfexact.formulas import Index, Rates, Scalar


def a(rates: Rates, n: Scalar) -> Scalar:
    """a_n = n (2(n-1) + δ + δ′)"""
    return n * (2 * (n - 1) + rates.delta + rates.delta_prime)


def c(rate: Scalar, n: Scalar) -> Scalar:
    """c_n(δ) = n (2(n-1) + δ)"""
    return n * (2 * (n - 1) + rate)


def node_factor(node: Scalar, other: Scalar) -> Scalar:
    """What one more node contributes to the coefficient of exp(-node·t) in B_t."""
    return 1 / (other - node)


def node_weight(nodes: Sequence[Scalar], j: int) -> Scalar:
    """Π_{l≠j} 1/(node_l - node_j). For falling nodes the signs are the paper's (-1)^(k+j)."""
    return prod((node_factor(nodes[j], other) for place, other in enumerate(nodes) if place != j), start=1)


def b(rates: Rates, n: int, m: int, t: Scalar) -> Scalar:
    """B_t(a_n, ..., a_m) = Σ_k exp(-a_k t) Π_{l≠k} 1/(a_l - a_k)"""
    nodes = [a(rates, k) for k in range(n, m - 1, -1)]
    return sum((-node * t).exp() * node_weight(nodes, j) for j, node in enumerate(nodes))


def b_from_neighbours(without_first: Scalar, without_last: Scalar, first: Scalar, last: Scalar) -> Scalar:
    """B_t(first, ..., last) from the two shorter ones: Newton's rule for divided differences."""
    return (without_first - without_last) / (first - last)


def death_rates(rates: Rates, n: int, m: int) -> Scalar:
    """a_n ... a_{m+1}; times B_t(a_n, ..., a_m) it is the chance that n lineages become m."""
    return prod((a(rates, k) for k in range(m + 1, n + 1)), start=1)


def removal_probability(
    start: tuple[Scalar, Scalar], removed: tuple[Scalar, Scalar], choose: Callable[..., Scalar] = comb
) -> tuple[Scalar, Scalar]:
    """C(i,k) C(j,l) over C(i+j, k+l): the chance to remove (k, l) from (i, j), as a pair."""
    ways = choose(start[0], removed[0]) * choose(start[1], removed[1])
    return ways, choose(start[0] + start[1], removed[0] + removed[1])


def mixture_factor(rates: Rates, start: Index, end: Index) -> Scalar:
    """The weight of ν_end in ν_start P_t, divided by B_t(a_|start|, ..., a_|end|)."""
    ways, all_ways = removal_probability(start, (start[0] - end[0], start[1] - end[1]))
    # The power 0 makes a product of no rates a scalar, so that the division is exact.
    return rates.delta**0 * death_rates(rates, sum(start), sum(end)) * ways / all_ways


def polynomial_factor(rates: Rates, start: Index, end: Index) -> Scalar:
    """The coefficient of h_end in P_t h_start, divided by B_t(a_|start|, ..., a_|end|).

    It is C(k+l, k) c_n(δ′)...c_{n-k+1}(δ′) c_p(δ)...c_{p-l+1}(δ), for start (n, p) and end (n-k, p-l).
    """
    towards = [c(rates.delta_prime, i) for i in range(end[0] + 1, start[0] + 1)]
    away = [c(rates.delta, j) for j in range(end[1] + 1, start[1] + 1)]
    return prod(towards + away, start=comb(len(towards) + len(away), len(away)))


def entrance_ratio(rates: Rates, m: int, k: int) -> Scalar:
    """Term k+1 over term k of d(∞→m, t), without the exponentials and the sign; k ≥ max(m, 1)."""
    total = sum(rates.shapes)
    return (2 * k + total + 1) * (total + m + k - 1) / ((2 * k + total - 1) * (k + 1 - m))
