"""Identities about B_t, P_t and the mixture weights."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from math import comb, prod

import sympy

from wfexact.arithmetic.forms import Form
from wfexact.arithmetic.symbols import symbol
from wfexact.formulas import Index, Rates, beta, semigroup
from wfexact.proofs import algebra
from wfexact.proofs.algebra import ONE, POINT, RATES, TIME, T, a, b, below, h, level, propagated, variables
from wfexact.proofs.prover import Claim, Identity

# Where an induction covers all sizes, small instances suffice to show that it is about the engine's products.
_TIED_UP_TO = 5


def _falling_product(nodes: list[Form], j: int) -> Form:
    """Π_{l≠j} |node_j - node_l|, for nodes in falling order."""
    gaps = [node - nodes[j] for node in nodes[:j]] + [nodes[j] - node for node in nodes[j + 1 :]]
    return prod(gaps, start=ONE)


def lemma_a_induction() -> Iterator[Claim]:
    """With f = node_factor and w_j = node_weight, the lemma says Σ_j w_j f(b_j, x) = -Π_j f(x, b_j).

    A new node y multiplies each w_j by f(b_j, y). Partial fractions turn the old terms into the lemma
    at y minus the lemma at x, whose right sides are -Q and -P, and the new term has the weight Q.
    """
    f = semigroup.node_factor
    node, x, y, p, q = variables("b x y P Q")
    yield Claim("the factors are the paper's", f(node, x) * (x - node), 1)
    yield Claim("one node", f(node, x), -f(x, node))
    yield Claim("partial fractions", f(node, y) * f(node, x), (f(node, y) - f(node, x)) * f(y, x))
    yield Claim("the step", (p - q) * f(y, x) + q * f(y, x), -p * f(x, y))


def lemma_a(k: int) -> Iterator[Claim]:
    if k < _TIED_UP_TO:
        x, *nodes = variables("x " + " ".join(f"b{j}" for j in range(k + 1)))
        left = sum((-1) ** j / ((x - node) * _falling_product(nodes, j)) for j, node in enumerate(nodes))
        yield Claim(f"k = {k}", left, (-1) ** (k + 1) * semigroup.node_weight([x, *nodes], 0))


def weights_sum_induction() -> Iterator[Claim]:
    """The weights factor into a removal probability and a death probability, and each sums to one.

    Removal: each outcome gathers shares of the outcomes one removal earlier, and each of those hands out
    shares that sum to one. (At k = 0 or l = 0 the absent outcome's term has the factor k or l.)
    Death: exp(-λt), with λ = a_{n-j}, has the coefficient H = Σ_{k≥j} L_k. Its partial sums are
    L_k a_{n-k}/λ, which vanishes at k = n. For λ = a_0 there is one term, a product of ones.
    """
    i, j, k, m, n, term = variables("i j k l n L")

    def removal(first: Form, second: Form) -> Form:
        ways, all_ways = semigroup.removal_probability((i, j), (first, second), algebra.choose)
        return Form.of(ways / all_ways)

    def shares(first: Form, second: Form) -> tuple[Form, Form]:
        left = i + j - first - second
        return (i - first) / left, (j - second) / left

    yield Claim("nothing removed", removal(0 * k, 0 * m), 1)
    gathered = removal(k - 1, m) * shares(k - 1, m)[0] + removal(k, m - 1) * shares(k, m - 1)[1]
    yield Claim("one more removal", removal(k, m), gathered)
    yield Claim("the shares", sum(shares(k, m)), 1)
    rate = a(n - j)
    following = term * a(n - k) * semigroup.node_factor(rate, a(n - k - 1))
    yield Claim("the telescoping step", term * a(n - k) / rate + following, following * a(n - k - 1) / rate)
    yield Claim("the last partial sum", a(0), 0)
    yield Claim("the constant term", a(k) * semigroup.node_factor(a(0), a(k)), 1)


def weights_sum(size: int) -> Iterator[Claim]:
    for j in range(size):
        nodes = [a(n) for n in range(size, -1, -1)]
        terms = (
            semigroup.death_rates(RATES, size, size - k) * semigroup.node_weight(nodes[: k + 1], j)
            for k in range(j, size + 1)
        )
        yield Claim(f"H for n = {size}, j = {j}", sum(terms), 0)
    for start in level(size):
        for removed in range(size + 1):
            chances = (Fraction(*semigroup.removal_probability(start, pair, comb)) for pair in level(removed))
            yield Claim(f"removing {removed} from {start}", sum(chances), 1)
        weights = (semigroup.mixture_factor(RATES, start, end) * b(size, sum(end)) for end in below(start))
        yield Claim(f"the weights of ν_{start} P_t", sum(weights), 1)


def generator_on_h() -> Iterator[Claim]:
    n, p, x = symbol("n"), symbol("p"), POINT

    def power(i: object, j: object) -> object:
        return x**i * (1 - x) ** j

    drift = algebra.DELTA_PRIME * (1 - x) - algebra.DELTA * x
    left = 2 * x * (1 - x) * sympy.diff(power(n, p), x, 2) + drift * sympy.diff(power(n, p), x)
    towards, away = semigroup.c(RATES.delta_prime, Form.of(n)), semigroup.c(RATES.delta, Form.of(p))
    right = -a(Form.of(n + p)) * power(n, p) + towards * power(n - 1, p) + away * power(n, p - 1)
    yield Claim("symbolic n and p", left, right)


def convolution_induction() -> Iterator[Claim]:
    """The convolution is the solution of y′ = -a_n y + B_t(a_{n-1}, ...) with y(0) = 0.

    The equation holds for each exponential separately, and y(0) = 0 is Lemma A.
    """
    rate, new, weight = variables("lambda a w")
    term = weight * (-rate * T).exp()
    longer = term * semigroup.node_factor(rate, new)
    yield Claim("one exponential", longer.derivative(TIME), -new * longer + term)
    yield from lemma_a_induction()


def convolution(n: int) -> Iterator[Claim]:
    yield Claim(f"the single node a_{n}", b(n, n), (-a(n) * T).exp())
    for m in range(n):
        yield Claim(
            f"the equation for n = {n}, m = {m}", b(n, m).derivative(TIME), -a(n) * b(n, m) + b(n - 1, m)
        )
        yield Claim(f"the start for n = {n}, m = {m}", algebra.at_time_zero(b(n, m)), 0)


def divided_difference(n: int) -> Iterator[Claim]:
    row = [(-a(k) * T).exp() for k in range(n + 1)]
    for m in range(n, -1, -1):
        order, nodes = n - m, [a(k) for k in range(n, m - 1, -1)]
        yield Claim(f"Newton's table, n = {n}, m = {m}", b(n, m), (-1) ** order * row[-1])
        row = [(row[k + 1] - row[k]) / (a(k + order + 1) - a(k)) for k in range(len(row) - 1)]
        printed = sum(
            (-node * T).exp() * (-1) ** (order + j) / _falling_product(nodes, j)
            for j, node in enumerate(nodes)
        )
        yield Claim(f"the printed sum, n = {n}, m = {m}", b(n, m), printed)
        if m < n:
            shorter = semigroup.b_from_neighbours(b(n - 1, m), b(n, m + 1), a(n), a(m))
            yield Claim(f"the table that gives digits, n = {n}, m = {m}", b(n, m), shorter)


def moment_function(start: Index, t: Form = T) -> Form:
    """m_start(t, x), as the theorems state it."""
    terms = (
        semigroup.polynomial_factor(RATES, start, e) * b(sum(start), sum(e), t) * h(e) for e in below(start)
    )
    return Form.of(sum(terms))


def _solves_backward_equation(starts: list[Index]) -> Iterator[Claim]:
    for start in starts:
        function = moment_function(start)
        yield Claim(f"∂m/∂t = Lm for {start}", function.derivative(TIME), algebra.generator(function))
        yield Claim(f"m(0) = h for {start}", algebra.at_time_zero(function), h(start))
        yield Claim(f"the engine's P_t h for {start}", propagated(start).at(algebra.X), function)


def printed_beta_ratio(start: Index, end: Index, highest_rate: int) -> Form:
    """The right side of the lemma on Beta ratios, with its product of a_n starting at `highest_rate`."""
    (n, p), (i, j) = start, end
    above = prod((a(k) for k in range(i + j + 1, highest_rate + 1)), start=ONE) * comb(i + j, j)
    towards = [semigroup.c(RATES.delta_prime, k) for k in range(i + 1, n + 1)]
    away = [semigroup.c(RATES.delta, k) for k in range(j + 1, p + 1)]
    return above / prod(towards + away, start=comb(n + p, p))


def beta_ratio(size: int) -> Iterator[Claim]:
    for start in level(size):
        yield Claim(f"∫h dπ for {start}", beta.mass(RATES, start), algebra.beta_ratio(start))
        for end in below(start):
            ratio = algebra.beta_ratio(end) / algebra.beta_ratio(start)
            yield Claim(f"{end} over {start}", ratio, printed_beta_ratio(start, end, size))


def mixture_weights(size: int) -> Iterator[Claim]:
    for start in level(size):
        weights = algebra.model().component(*start).propagate(TIME).weights
        for end in below(start):
            factor = semigroup.mixture_factor(RATES, start, end)
            ratio = algebra.beta_ratio(end) / algebra.beta_ratio(start)
            yield Claim(f"{start} to {end}", factor, semigroup.polynomial_factor(RATES, start, end) * ratio)
            yield Claim(
                f"the engine's {start} to {end}", algebra.closed(weights[end]), factor * b(size, sum(end))
            )


def stationarity(size: int) -> Iterator[Claim]:
    for start in level(size):
        yield Claim(f"h_{start}", algebra.integral(propagated(start).coefficients), algebra.beta_ratio(start))


def reversibility(size: int) -> Iterator[Claim]:
    moved = {index: propagated(index) for smaller in range(size + 1) for index in level(smaller)}
    for first, second in product(level(size), moved):
        sides = (
            algebra.integral(moved[u].update(v).coefficients) for u, v in ((first, second), (second, first))
        )
        yield Claim(f"h_{first} and h_{second}", *sides)


def semigroup_law(size: int) -> Iterator[Claim]:
    s = Form.of(symbol("s"))
    for start in level(size):
        twice, once = propagated(start).propagate(s).coefficients, propagated(start, s + T).coefficients
        for end in below(start):
            yield Claim(f"{start} to {end}", twice[end], once[end])


def symmetry(size: int) -> Iterator[Claim]:
    swapped = Rates(RATES.towards[::-1])
    for start in level(size):
        plain, other = propagated(start), propagated(start, rates=swapped)
        mirrored = propagated((start[1], start[0]), rates=swapped)
        for i, j in below(start):
            weights = (m.unnormalised_weight((i, j)) / beta.mass(m.rates, start) for m in (plain, other))
            yield Claim(f"the weight of {i, j} from {start}", *weights)
            yield Claim(f"x ↦ 1-x, {start} to {i, j}", plain.coefficients[i, j], mirrored.coefficients[j, i])


IDENTITIES = [
    Identity(
        "lemma-a",
        "Σ_j (-1)^j / ((x - b_j) Π_{l≠j} |b_j - b_l|) = 1 / Π_j (x - b_j), for any distinct falling nodes",
        "Lemma 4.2 (lemA), proved in section 5.1",
        lemma_a,
        lambda n: 0,
        lemma_a_induction,
    ),
    Identity(
        "weights-sum",
        "the weights of ν_{i,j} P_t sum to 1: the hypergeometric terms do, and each H is 0",
        "section 5.3",
        weights_sum,
        lambda n: 2e-5 * n**4.5,
        weights_sum_induction,
    ),
    Identity(
        "generator",
        "L h_{n,p} = -a_{n+p} h_{n,p} + c_n(δ′) h_{n-1,p} + c_p(δ) h_{n,p-1}",
        "Proposition 4.4, equation lhnp",
        lambda size: (),
        lambda n: 0,
        generator_on_h,
    ),
    Identity(
        "b-convolution",
        "B_t(a_n, ..., a_m) = ∫_0^t exp(-a_n (t-s)) B_s(a_{n-1}, ..., a_m) ds",
        "equation inducbtank",
        convolution,
        lambda n: 3e-5 * n**4,
        convolution_induction,
    ),
    Identity(
        "b-divided-difference",
        "B_t(a_n, ..., a_m) is (-1)^(n-m) times the divided difference of λ ↦ exp(-λt)",
        "equation btank",
        divided_difference,
        lambda n: 4e-5 * n**4,
    ),
    Identity(
        "moments-one-allele",
        "m_{n,0} and m_{0,n} solve ∂m/∂t = Lm, starting from h_{n,0} and h_{0,n}",
        "Theorem 4.1 (mn)",
        lambda n: _solves_backward_equation([(n, 0), (0, n)]),
        lambda n: 1e-5 * n**6,
    ),
    Identity(
        "moments-two-alleles",
        "m_{n,p} solves ∂m/∂t = Lm, starting from h_{n,p}",
        "Theorem 4.2 (miji)",
        lambda size: _solves_backward_equation(level(size)),
        lambda n: 1e-5 * n**7,
    ),
    Identity(
        "beta-ratio",
        "B(i+δ′/2, j+δ/2) / B(n+δ′/2, p+δ/2) as a product of a_k over a product of c_k",
        "Lemma 4.3 (b)",
        beta_ratio,
        lambda n: 2e-4 * n**4.5,
    ),
    Identity(
        "mixture-weights",
        "ν_{i,j} P_t has the weights C(i,k) C(j,l) / C(i+j,k+l) · a_{i+j} ... a_{i+j-k-l+1} B_t",
        "Proposition 4.5 (mixiji)",
        mixture_weights,
        lambda n: 5e-5 * n**5.5,
    ),
    Identity("stationarity", "∫ P_t h dπ = ∫ h dπ", "equation beta", stationarity, lambda n: 1e-5 * n**6),
    Identity(
        "reversibility",
        "∫ g P_t h dπ = ∫ h P_t g dπ",
        "Proposition 4.2 (revers)",
        reversibility,
        lambda n: 5e-5 * n**7,
    ),
    Identity(
        "semigroup",
        "P_s P_t h = P_{s+t} h",
        "section 4.3, prediction h steps ahead",
        semigroup_law,
        lambda n: 1e-5 * n**6.5,
    ),
    Identity(
        "symmetry",
        "swapping δ and δ′ leaves the weights alone, and turns P_t into its mirror image under x ↦ 1-x",
        "equation yt, and the remark after Proposition 4.5",
        symmetry,
        lambda n: 3e-5 * n**6,
    ),
]
