"""Legal but extreme input gets the right answer or a prompt, clear refusal."""

import mpmath
import pytest
import sympy

import wfexact as wf
from tests.helpers import agrees

X = sympy.Symbol("x", positive=True)


def test_a_long_decimal_rate_prints_at_once():
    density = wf.WrightFisher(2, 4 / 3).stationary.pdf(0.025)
    assert repr(density) == f"<exact density ≈ {density.digits(15)}>"
    with pytest.raises(wf.LimitError):
        density.expr()


def test_closed_forms_have_no_false_poles():
    assert (1 / (wf.Value(X) - 1 + sympy.exp(-1))).expr().subs(X, 1) == sympy.E
    hidden_zero = wf.Value(2).sqrt() ** 2 - 2
    assert (1 / (hidden_zero + sympy.exp(-1))).expr() == sympy.E


def test_a_hidden_zero_does_not_cancel():
    zero = wf.Value(6).log() - wf.Value(2).log() - wf.Value(3).log()
    with wf.limits(extra_bits=512), pytest.raises(wf.UndecidedError):
        (zero / zero).digits(5)


def test_symbolic_points_outside_the_unit_interval():
    law = wf.WrightFisher(2, 4).stationary
    assert (law.cdf(1 + X).expr(), law.pdf(-X).expr(), law.cdf(X).expr()) == (1, 0, X**2)
    with pytest.raises(wf.InputError, match="depending on a rate"):
        wf.WrightFisher(delta=2).stationary.pdf(0).expr()


def test_nothing_equals_infinity():
    assert wf.Value(1) not in (float("inf"), float("nan"))
    assert -float("inf") < wf.Value(1) < float("inf")


@pytest.mark.parametrize(("rate", "step"), [("1e9", "5e-9"), ("1e20", "1e-19")])
def test_enormous_rates_pin_the_frequency(rate, step):
    likelihood = wf.WrightFisher(rate, rate).condition(wf.Series.bernoulli([0, 1] * 40, step=step)).likelihood
    assert float(likelihood) == pytest.approx(2.0**-80, rel=1e-6, abs=0)


def test_enormous_indices_and_shapes():
    assert wf.WrightFisher(2, 3).component(10**9, 5).weights[10**9, 5].digits(3) == "1.00"
    with mpmath.workdps(50):
        truth = mpmath.betainc(1.5, 5000, 0, mpmath.mpf(1) / 4096, regularized=True)
        assert agrees(wf.Value(wf.WrightFisher(10_000, 3).stationary.cdf("1/4096").expr()), truth)


@pytest.mark.parametrize(
    "value",
    [
        wf.WrightFisher(10**5, 10**5).transition("1/2", "1e-5").update(wf.Binomial(0, 1, 1)).weights[1, 0],
        wf.WrightFisher(2, 3).transition("1/3", "1e-400").update(wf.Binomial(0, 1, 1)).weights[1, 1],
        wf.WrightFisher("1e30", "3e30").stationary.cdf("0.75"),
    ],
    ids=range(3),
)
def test_endless_work_is_refused(value):
    with pytest.raises(wf.LimitError):
        value.digits(10)
