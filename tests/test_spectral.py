"""The Jacobi route: against the mixture route, and with so few modes that its bounds matter."""

from dataclasses import replace
from fractions import Fraction

import mpmath
import pytest
import sympy
from flint import arb
from hypothesis import given, settings, strategies as st

import wfexact as wf
from tests.helpers import agrees, models, mp, paper, series
from wfexact.arithmetic import balls
from wfexact.engine import numeric
from wfexact.formulas import Rates
from wfexact.representations import ball_series, jacobi_basis
from wfexact.representations.ball_series import BallSeries
from wfexact.representations.distribution import Distribution
from wfexact.representations.lineages import Entrance
from wfexact.representations.truncation import Slack, Truncation


@given(models, series(most=6, largest=12), st.integers(0, 5))
def test_the_two_routes_agree(model, data, k):
    law = model.condition(data).smooth(k % len(data))
    by_weights = sum(weight * model.component(*index).moment(2) for index, weight in law.weights.items())
    low, high = law.moment(2).interval(30)
    assert low <= by_weights.evalf(40) <= high


def crude_pass(model, data, depth, mixing):
    rates = Rates(model.delta, model.delta_prime)
    gap = data[1].time - data[0].time
    truncation = Truncation(jacobi_basis.basis_for(rates), depth)
    if mixing:
        truncation = replace(
            truncation, mixing_gap=gap, floor=Entrance(rates, gap).probability(0, 16).abs_lower()
        )
    state = BallSeries.from_weights(truncation, {(0, 0): arb(1)})
    for sample in data:
        state = state.update((sample.count, sample.size - sample.count)).propagate(gap)
    return state


def crude_balls_and_truths(model, counts, depth, mixing):
    gap, x = Fraction(1, 6), Fraction(1, 7)
    data = wf.Series(wf.Binomial(k * gap, count, 6) for k, count in enumerate(counts))
    with balls.precision(200), mpmath.workdps(120):
        state, oracle = crude_pass(model, data, depth, mixing), paper(model)
        weights = oracle.predict(oracle.forward(data), gap)
        scale = mpmath.fprod(mpmath.binomial(6, count) for count in counts)
        mass = sum(weights.values())
        height = sum(
            w * mp(x) ** i * mp(1 - x) ** j / oracle.moment((0, 0), i, j) for (i, j), w in weights.items()
        )
        cdf = sum(w * mpmath.betainc(a, b, 0, mp(x), regularized=True) for w, a, b in oracle.shapes(weights))
        pairs = [
            (state.integral(), mass / scale),
            (state.integral((9, 0)), oracle.expectation(weights, 9) / scale),
            (state.at(x), height / scale),
            (state.multiply(state).at(x), (height / scale) ** 2),
            (Distribution(state).cdf(balls.ball(x), balls.ball(1 - x), 64), cdf / mass),
        ]
        return len(state.body), [(ball, arb(truth)) for ball, truth in pairs]


@settings(max_examples=60)
@given(models, st.lists(st.integers(0, 6), min_size=2, max_size=4), st.integers(4, 30), st.booleans())
def test_crude_truncations_still_contain_the_truth(model, counts, depth, mixing):
    _, pairs = crude_balls_and_truths(model, counts, depth, mixing)
    assert all(not ball.is_finite() or ball.contains(truth) for ball, truth in pairs)


@pytest.mark.parametrize("mixing", [False, True])
@pytest.mark.parametrize("rates", [(2, 3), ("1/5", "1/3")])
def test_without_the_bound_they_would_not(monkeypatch, mixing, rates):
    arguments = wf.WrightFisher(*rates), [1, 5, 2, 4], 22, mixing
    modes, pairs = crude_balls_and_truths(*arguments)
    assert modes <= 10
    assert all(ball.rel_accuracy_bits() > 4 and ball.contains(truth) for ball, truth in pairs)
    monkeypatch.setattr(Slack, "widen", lambda self, estimate, reach: estimate)
    assert not any(ball.contains(truth) for ball, truth in crude_balls_and_truths(*arguments)[1][1:])


@given(models, st.integers(1, 12), st.sampled_from(["1/100", "1/10", "1"]))
def test_tail_bound_exceeds_the_kernels_tail(model, first, t):
    bound = jacobi_basis.basis_for(Rates(model.delta, model.delta_prime)).tail(first, Fraction(t))
    alpha, beta = mp(model.delta) / 2 - 1, mp(model.delta_prime) / 2 - 1
    for z in (-1, -0.83, 0.11, 0.6, 1):
        terms = (
            mpmath.exp(-float(model.a(k)) * mp(t))
            * float(model.jacobi(k, (1 + z) / 2)) ** 2
            / float(model.jacobi_norm(k))
            for k in range(first, first + 8)
        )
        assert not bound < float(sum(terms)) * (1 - 1e-9)
    assert float(model.jacobi(first, "0.555")) == pytest.approx(
        float(mpmath.jacobi(first, alpha, beta, 0.11)), rel=1e-9
    )


def test_long_series_keep_few_modes_and_match_an_untruncated_pass():
    model = wf.WrightFisher("1/10", "1/5")
    times = [Fraction(k, 5) + Fraction(k % 3, 11) for k in range(150)]
    data = wf.Series(wf.Binomial(time, k * k % (2 + k % 4), 1 + k % 4) for k, time in enumerate(times))
    law = model.condition(data).filter(-1)
    state = numeric.series(law._stage, 128)
    assert len(state.body) < 30 and state.settings.mixing_gap is not None
    with balls.precision(2000):
        full = BallSeries.from_weights(Truncation(state.settings.basis, 1500), {(0, 0): arb(1)})
        for k, sample in enumerate(data):
            full = (full.propagate(times[k] - times[k - 1]) if k else full).update(
                (sample.count, sample.size - sample.count)
            )
        assert agrees(law.mean, (full.integral((1, 0)) / full.integral()).str(60, radius=False), 30)


def test_a_table_costs_a_few_passes(monkeypatch):
    calls, propagate = [], BallSeries.propagate
    monkeypatch.setattr(BallSeries, "propagate", lambda self, t: calls.append(t) or propagate(self, t))
    posterior = wf.WrightFisher(2, 3).condition(wf.Binomial(Fraction(k, 4), k % 3, 2) for k in range(200))
    for k in range(200):
        posterior.smooth(k).mean.digits(20)
    assert len(calls) <= 3.2 * 200


def test_the_paths_without_a_matrix(monkeypatch):
    def summary():
        jacobi_basis.basis_for.cache_clear()
        posterior = wf.WrightFisher(2, 3).condition(
            wf.Series.binomial([0, "1/50", "1/20"], [20, 31, 9], [60] * 3)
        )
        law = posterior.smooth(1).propagate("1/30")
        return [value.digits(30) for value in (posterior.likelihood, law.mean, law.cdf("0.4"))]

    expected = summary()
    for module in (jacobi_basis, ball_series):
        monkeypatch.setattr(module, "LARGEST_MATRIX", 0)
    assert summary() == expected


def test_jacobi_polynomials_are_exact():
    model, x = wf.WrightFisher(), sympy.Symbol("x")
    assert model.jacobi(3, x) == sympy.jacobi(3, wf.delta / 2 - 1, wf.delta_prime / 2 - 1, 2 * x - 1)
    assert sum(d * model.jacobi(n, x) for n, d in enumerate(model.jacobi_coordinates(2, 1))) == x**2 * (1 - x)
    assert wf.WrightFisher(2, 2).jacobi_norm(4) == Fraction(1, 9)


@pytest.mark.parametrize("x0", [0, "0.3", 1])
@pytest.mark.parametrize("rates", [(2, 3), ("1/10", "1/5")])
def test_weights_from_a_point_rebuild_the_density(x0, rates):
    model = wf.WrightFisher(*rates)
    start = model.transition(x0, "1/3")
    posterior = model.condition(wf.Series.binomial([0, "1/4"], [1, 2], [2, 2]), initial=start)
    for law in (start, posterior.filter(-1), posterior.smooth(0)):
        near = [(i, j) for i in range(16) for j in range(16) if (i, j) in law.weights]
        rebuilt = sum(law.weights[index] * model.component(*index).pdf("0.6") for index in near)
        assert rebuilt.digits(20) == law.pdf("0.6").digits(20)
    with pytest.raises(wf.InputError, match="infinitely many"):
        len(start.weights)


def test_entrance_is_the_limit_of_many_lineages():
    model = wf.WrightFisher(2, 3)
    limit = float(model.transition(1, "1/5").weights[2, 0])
    errors = [abs(float(model.death_probability(n, 2, "1/5")) - limit) for n in (100, 200, 400)]
    assert errors[0] > 1.8 * errors[1] > 3.2 * errors[2] < 0.01


def test_moments_soon_after_a_point_start_are_finite_sums():
    model = wf.WrightFisher(2, 3)
    law = model.transition("0.3", "1e-30")
    assert law.variance.digits(10) == "8.400000000e-31"
    assert model.transition("0.3", wf.Delta).mean == Fraction(3, 5) - sympy.exp(-5 * wf.Delta) * 3 / 10


def test_a_point_mass():
    model = wf.WrightFisher(2, 3)
    posterior = model.condition(
        wf.Series.binomial([0, 1], [1, 1], [2, 1]), initial=model.transition("1/4", 0)
    )
    law = posterior.smooth(0)
    assert (law.mean, law.standard_deviation, law.quantile("0.9"), law.cdf("0.2")) == ("1/4", 0, "1/4", 0)
    assert posterior.likelihood.digits(20) == (model.transition("1/4", 1).mean * "3/8").digits(20)
    with pytest.raises(wf.InputError, match="point mass"):
        law.pdf("1/4")
    with pytest.raises(wf.InputError, match="impossible"):
        model.transition(0, 0).update(wf.Binomial(0, 1, 1))
