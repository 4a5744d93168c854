"""Identities about samples, filters and smoothers."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from itertools import accumulate, product
from math import comb, prod

import sympy

from wfexact.arithmetic.forms import Form
from wfexact.arithmetic.symbols import symbol
from wfexact.engine import symbolic
from wfexact.formulas import Index, beta
from wfexact.inference.law import Law
from wfexact.inference.observations import (
    Binomial,
    Multinomial,
    NegativeBinomial,
    Observation,
    coefficients_of,
)
from wfexact.inference.posterior import Posterior
from wfexact.proofs import algebra, transition
from wfexact.proofs.algebra import POINT, RATES, TIME, X, closed, level
from wfexact.proofs.prover import Claim, Identity


def _samples(draws: int) -> Iterator[Observation]:
    """Each sample of so many draws."""
    yield from (Binomial(0, y, draws) for y in range(draws + 1))
    yield from (NegativeBinomial(0, draws - m, m) for m in range(1, draws + 1))


def _given_x(sample: Observation) -> Form:
    """The sample's probability given x, as the paper's introduction defines it."""
    assert not isinstance(sample, Multinomial)
    y = sample.count
    if isinstance(sample, Binomial):
        return comb(sample.size, y) * X**y * (1 - X) ** (sample.size - y)
    return comb(sample.successes + y - 1, y) * X**sample.successes * (1 - X) ** y


def _components_and_draws(size: int) -> Iterator[tuple[Index, int]]:
    """The pairs in which the larger of i + j and the number of draws is `size`."""
    for known, draws in product(range(size + 1), repeat=2):
        if max(known, draws) == size:
            yield from ((index, draws) for index in level(known))


def conjugacy(size: int) -> Iterator[Claim]:
    for index, draws in _components_and_draws(size):
        law = algebra.model().component(*index)
        prior = algebra.h(index) / algebra.beta_ratio(index)
        for sample in _samples(draws):
            (updated,) = law.update(sample).weights
            joint = closed(law.probability(sample)) * algebra.h(updated) / algebra.beta_ratio(updated)
            yield Claim(f"Bayes' rule for ν_{index} and {sample}", joint, _given_x(sample) * prior)


def marginals_sum(size: int) -> Iterator[Claim]:
    """The negative binomial sum is infinite, so it is shown to telescope.

    Its tail after y is the chance of under m successes in m + y draws: a polynomial in y times (1-x)^y,
    which tends to 0. Monotone convergence carries that to every ν_{i,j}.
    """
    for index, draws in _components_and_draws(size):
        law = algebra.model().component(*index)
        total = sum(closed(law.probability(Binomial(0, y, draws))) for y in range(draws + 1))
        yield Claim(f"ν_{index} and {draws} draws", total, 1)
    if m := size:
        y = symbol("y")

        def tail(count: object) -> Form:
            draws = sympy.Integer(m) + count
            terms = (
                sympy.expand_func(sympy.binomial(draws, k)) * POINT**k * (1 - POINT) ** (draws - k)
                for k in range(m)
            )
            return Form.of(sympy.Add(*terms))

        (i, j), combination = beta.negative_binomial_emission(y, m)
        term = algebra.choose(*combination) * (POINT**i * (1 - POINT) ** j)
        yield Claim(f"the negative binomial's whole mass, m = {m}", tail(-1), 1)
        yield Claim(f"its term at a symbolic y, m = {m}", tail(y - 1) - tail(y), term)


def _splits(draws: int) -> Iterator[tuple[Observation, ...]]:
    if not draws:
        yield ()
    for first in range(1, draws + 1):
        yield from ((sample, *rest) for sample, rest in product(_samples(first), _splits(draws - first)))


def _gap(number: int) -> object:
    return symbol(f"t{number}")


def posteriors(draws: int) -> Iterator[Posterior[Law]]:
    """Given each way to split so many draws into samples of both kinds, with its own symbol for each gap."""
    for samples in _splits(draws):
        times = accumulate(map(_gap, range(1, len(samples))), initial=0)
        yield algebra.model().condition(
            replace(sample, time=time) for sample, time in zip(samples, times, strict=False)
        )


def totals(samples: Iterable[Observation]) -> tuple[int, int]:
    """The draws of the counted allele, and of the other."""
    pairs = [
        (s.count, s.size - s.count) if isinstance(s, Binomial) else (s.successes, s.count)
        for s in samples
        if not isinstance(s, Multinomial)
    ]
    return sum(i for i, _ in pairs), sum(j for _, j in pairs)


def nonzero_weights(law: Law) -> int:
    """Counted in the closed form, not read from the keys."""
    return sum(bool(value.terms) for value in symbolic.mixture(law._stage).coefficients.values())


def component_count(n: int) -> Iterator[Claim]:
    for posterior in posteriors(n):
        predicted, count = posterior.predict(TIME), prod(1 + total for total in totals(posterior.data))
        yield Claim(f"non-zero weights after {posterior.data}", nonzero_weights(predicted), count)
        yield Claim(f"keys after {posterior.data}", len(predicted.weights), count)


def forward_backward(n: int) -> Iterator[Claim]:
    """The engine against equations smooth and ln, where densities are against π and not yet normalised."""

    @cache
    def moved_power(r: int, gap: int) -> Form:
        return transition.moment_function((r, 0), Form.of(_gap(gap)))

    def moved(function: Form, gap: int) -> Form:
        """P_t over that gap, by Theorem 4.1 and not by the engine's passes."""
        return Form.of(sum(c * moved_power(r, gap) for r, c in enumerate(algebra.powers(function))))

    @cache  # Samples of the two kinds with the same draws give the same law.
    def density_and_mean(law: Law) -> tuple[Form, Form]:
        return symbolic.mixture(law._stage).at(X), closed(law.mean)

    for posterior in posteriors(n) if n else ():
        data = posterior.data
        filters, backwards = [_given_x(data[0])], [algebra.ONE]
        for k in range(1, len(data)):
            filters.append(moved(filters[-1], k) * _given_x(data[k]))
            backwards.insert(0, moved(_given_x(data[-k]) * backwards[0], len(data) - k))
        likelihood, scale = algebra.expectation(filters[-1]), closed(coefficients_of(data))
        yield Claim(f"the likelihood of {data}", closed(posterior.likelihood), likelihood)
        for k, (filtered, backward) in enumerate(zip(filters, backwards, strict=True)):
            joint, case = filtered * backward, f"at {k} of {data}"
            density, mean = density_and_mean(posterior.smooth(k))
            yield Claim(f"the backward function {case}", closed(posterior.backward(k, POINT)), backward)
            yield Claim(f"the density {case}", scale * density, joint)
            yield Claim(f"the mean {case}", mean, algebra.expectation(X * joint) / likelihood)


def antiderivative(degree: int) -> Iterator[Claim]:
    first, second = RATES.shapes
    constant, remainder = beta.antiderivative([Form.of(0)] * degree + [algebra.ONE], first, second)
    rest = Form.of(sum(c * X**k for k, c in enumerate(remainder)))
    # The derivative of x^a (1-x)^b R, divided by x^(a-1) (1-x)^(b-1).
    slope = (first * (1 - X) - second * X) * rest + X * (1 - X) * rest.derivative(POINT)
    yield Claim(f"x^{degree}", constant + slope, X**degree)


IDENTITIES = [
    Identity(
        "conjugacy",
        "a Bernoulli, binomial or negative binomial sample turns ν_{i,j} into one component, by Bayes' rule",
        "Proposition 4.1 (c1), and section 5.2",
        conjugacy,
        lambda n: 1e-3 * n**5,
    ),
    Identity(
        "marginals-sum",
        "under ν_{i,j}, the probabilities of each kind of sample sum to 1",
        "equation margij, and section 5.2",
        marginals_sum,
        lambda n: 1e-3 * n**5,
    ),
    Identity(
        "component-count",
        "after n draws with s successes, the predictive law has (1+s)(1+n-s) components",
        "after Proposition 4.6 (algo)",
        component_count,
        lambda n: 3e-4 * 10.0**n,
    ),
    Identity(
        "forward-backward",
        "the smoothing density is proportional to the filter's times the backward function",
        "section 4.4, equations smooth and ln",
        forward_backward,
        lambda n: 1e-3 * 11.0**n,
    ),
    Identity(
        "antiderivative",
        "a polynomial times a Beta density integrates to one incomplete Beta function plus a polynomial term",
        "not in the paper; every cdf uses it",
        antiderivative,
        lambda n: 1e-5 * n**4.5,
    ),
]
