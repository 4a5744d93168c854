"""Legal but extreme input gets the right answer or a prompt, clear refusal."""

import io
import math
import sys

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


SUM = wf.delta + wf.delta_prime + wf.Delta + 1


@pytest.mark.parametrize(
    "value",
    [
        wf.Value(SUM) ** 300,
        wf.Value(SUM**300),
        wf.Value(SUM + sympy.exp(X) + sympy.exp(wf.delta)) ** 300,
        wf.Value(X + 1) ** 100_000,
        wf.Value(X + sympy.Integer(10) ** 3000) ** 10_000,
        wf.Value("1e100000") ** 100_000,
    ],
    ids=range(6),
)
def test_huge_powers_print_and_are_refused(value):
    assert repr(value).startswith("<exact value")
    with wf.limits(closed_form=1e5), pytest.raises(wf.LimitError, match="monomials"):
        value.expr()


def test_huge_inputs_to_models_and_claims():
    with wf.limits(closed_form=1e5):
        assert wf.prove(SUM**300, SUM**299).status == "refuted"
        assert wf.prove(SUM**300, (SUM**2).expand() ** 150).status == "undecided"
    assert wf.prove(sympy.Sum(sympy.factorial(10**X), (X, 1, 9)), 0).status == "undecided"
    with pytest.raises(wf.LimitError):
        wf.WrightFisher(SUM**300, 1)


def test_more_weights_than_can_be_listed(run, tmp_path):
    model = wf.WrightFisher(2, 3)
    law = model.component(10**10, 10**10).propagate(1)
    assert f"{(10**10 + 1) ** 2:,}" in repr(law) and f"{(10**10 + 1) ** 2:,}" in repr(law.weights)
    for ask in (len, list, lambda weights: weights[1, 1].digits(5)):
        with pytest.raises(wf.LimitError):
            ask(law.weights)
    with pytest.raises(wf.InputError, match="at most 1e15"):
        model.transition(0.3, 0.1).weights[10**20, 0]
    (tmp_path / "d.csv").write_text("time,count,size\n0,4e8,1e9\n1e-12,4e8,1e9\n")
    status, _, err = run("filter", tmp_path / "d.csv", "--delta", 2, "--delta-prime", 3, "--weights")
    assert status == 2 and "work limit" in err


def test_the_keys_of_overlapping_boxes():
    weights = wf.WrightFisher(2, 3).mixture({(1, 3): "1/2", (3, 1): "1/2"}).propagate(1).weights
    assert list(weights) == [(i, j) for i in range(4) for j in range(4) if min(i, j) <= 1]
    assert len(weights) == 12


def test_a_tiny_weight_from_a_point_start():
    model = wf.WrightFisher(2, 3)
    law = model.transition(0.3, 10).update(wf.Binomial(0, 1, 2))
    assert law.weights[25, 25].digits(15) == "9.44207383314307e-20613"
    # Without the sample the gaps add up, and one formula gives the weight.
    split = model.transition(0.3, 1).update(wf.Binomial(0, 0, 0)).propagate(4)
    assert split.weights[7, 9].digits(20) == model.transition(0.3, 5).weights[7, 9].digits(20)


def test_whole_parts():
    almost = 1 - wf.WrightFisher(2, 3).death_probability(1, 1, 20)
    assert (math.floor(almost), math.ceil(almost), math.floor(-almost)) == (0, 1, -1)
    assert math.floor(almost + 10**30) == 10**30 == math.ceil(wf.Value(10**30))
    for convert in (round, int):
        with pytest.raises(TypeError, match="digits"):
            convert(almost)


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_printing_without_unicode(monkeypatch, encoding):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))
    law = wf.WrightFisher(2, 3).component(1, 0).propagate("1/10")
    print(law.weights[1, 0], law.weights, wf.verify("generator"), wf.Fit("boundary", "δ′ → ∞"), flush=True)
    printed = sys.stdout.buffer.getvalue()
    assert printed.startswith(b"exp(-1/2) ~ 0.606530659712633") and b"delta' -> infinity" in printed
