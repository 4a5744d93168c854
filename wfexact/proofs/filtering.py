"""Identities about samples, filters and smoothers."""

from collections.abc import Iterator
from itertools import product
from math import comb

import sympy

from wfexact.arithmetic.forms import Form
from wfexact.arithmetic.symbols import symbol
from wfexact.formulas import beta
from wfexact.inference import symbolic
from wfexact.inference.law import Law
from wfexact.inference.observations import Binomial, NegativeBinomial, Observation, Series
from wfexact.inference.posterior import Posterior
from wfexact.proofs import algebra
from wfexact.proofs.algebra import POINT, RATES, TIME, X, closed, level
from wfexact.proofs.prover import Claim, Identity


def _samples(draws: int) -> Iterator[tuple[Observation, Form]]:
    """Each sample of so many draws, with its probability given x as the paper's introduction defines it."""
    for y in range(draws + 1):
        yield Binomial(0, y, draws), comb(draws, y) * X**y * (1 - X) ** (draws - y)
    for m in range(1, draws + 1):
        y = draws - m
        yield NegativeBinomial(0, y, m), comb(m + y - 1, y) * X**m * (1 - X) ** y


def _components_and_draws(size: int) -> Iterator[tuple[tuple[int, int], int]]:
    return ((index, size - known) for known in range(size) for index in level(known))


def conjugacy(size: int) -> Iterator[Claim]:
    for index, draws in _components_and_draws(size):
        law = algebra.model().component(*index)
        prior = algebra.h(index) / algebra.beta_ratio(index)
        for sample, given_x in _samples(draws):
            (updated,) = law.update(sample).weights
            joint = closed(law.probability(sample)) * algebra.h(updated) / algebra.beta_ratio(updated)
            yield Claim(f"Bayes' rule for ν_{index} and {sample}", joint, given_x * prior)


def marginals_sum(size: int) -> Iterator[Claim]:
    """The negative binomial sum is infinite.
    Its tail after y is the chance of under m successes in m + y draws,
    a polynomial in y times (1-x)^y, which tends to 0; monotone convergence carries that to every ν_{i,j}.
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


def bernoulli_posteriors(n: int) -> Iterator[tuple[tuple[int, ...], Posterior]]:
    for outcomes in product((0, 1), repeat=n):
        yield outcomes, algebra.model().condition(Series.bernoulli(outcomes, step=TIME))


def nonzero_weights(law: Law) -> int:
    """Counted in the closed form, not read from the keys."""
    return sum(bool(value.terms) for value in symbolic.mixture(law._stage).coefficients.values())


def component_count(n: int) -> Iterator[Claim]:
    for outcomes, posterior in bernoulli_posteriors(n):
        predicted, count = posterior.predict(TIME), (1 + sum(outcomes)) * (1 + n - sum(outcomes))
        yield Claim(f"non-zero weights after {outcomes}", nonzero_weights(predicted), count)
        yield Claim(f"keys after {outcomes}", len(predicted.weights), count)


def forward_backward(n: int) -> Iterator[Claim]:
    """Both sides are polynomials of degree n against π, so moments 0 to n settle their equality.

    On the right, moment r comes from the definition: the likelihood with r more successes at that time.
    """
    for outcomes, posterior in bernoulli_posteriors(n):
        data = list(posterior.data)
        for k in range(n - 1):
            product_form = symbolic.mixture(posterior.smooth(k)._stage)
            by_formula = symbolic.mixture(posterior.filter(k)._stage).at(X) * closed(
                posterior.backward(k, POINT)
            )
            yield Claim(f"filter × backward at {k} of {outcomes}", product_form.at(X), by_formula)
            for r in range(n + 1):
                extended = algebra.model().condition([*data[:k], Binomial(data[k].time, r, r), *data[k:]])
                moment = algebra.integral(product_form.update((r, 0)).coefficients)
                yield Claim(f"moment {r} at {k} of {outcomes}", moment, closed(extended.likelihood))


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
        lambda n: 4e-4 * n**4.5,
    ),
    Identity(
        "marginals-sum",
        "under ν_{i,j}, the probabilities of each kind of sample sum to 1",
        "equation margij, and section 5.2",
        marginals_sum,
        lambda n: 2e-4 * n**4.5,
    ),
    Identity(
        "component-count",
        "after n draws with s successes, the predictive law has (1+s)(1+n-s) components",
        "after Proposition 4.6 (algo)",
        component_count,
        lambda n: 3e-4 * 6.0**n,
    ),
    Identity(
        "forward-backward",
        "the smoothing density is proportional to the filter's times the backward function",
        "section 4.4, equations smooth and ln",
        forward_backward,
        lambda n: 1e-3 * 7.0**n,
    ),
    Identity(
        "antiderivative",
        "a polynomial times a Beta density integrates to one incomplete Beta function plus a polynomial term",
        "not in the paper; every cdf uses it",
        antiderivative,
        lambda n: 1e-5 * n**4.5,
    ),
]
