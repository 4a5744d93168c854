"""`prove` on users' claims: never a false proof, and never a false refutation."""

from itertools import product

import pytest
import sympy
from hypothesis import given, settings, strategies as st
from sympy import Derivative, Integral, Product, Rational, Sum, beta, binomial, exp, factorial, gamma, rf

import wfexact as wf

n = sympy.Symbol("n", integer=True, positive=True)
m = sympy.Symbol("m", integer=True, nonnegative=True)
j, k = sympy.symbols("j k", integer=True)
p, q = sympy.symbols("p q", positive=True)
x, y = sympy.symbols("x y")
A, B = sympy.symbols("A B", commutative=False)
M, N = sympy.MatrixSymbol("M", 2, 2), sympy.MatrixSymbol("N", 2, 2)
f = sympy.Function("f")


@pytest.mark.parametrize(
    ("left", "right", "witness"),
    [
        (Sum((-1) ** k * k * binomial(n, k), (k, 0, n)), 0, "at n = 1, left - right = -1.00000"),
        (Sum((-1) ** k * k**2 * binomial(n, k), (k, 0, n)), 0, "at n = 2, left - right = 2.00000"),
        (Sum((-1) ** k * binomial(m, k), (k, 0, m)), 0, "at m = 0, left - right = 1.00000"),
        (sympy.Pow(0, j + 1), 0, "at j = -1, left - right = 1.00000"),
        (-p, p, "at p = 2/7, left - right = -0.571429"),
    ],
)
def test_exceptions_at_small_indices_are_found(left, right, witness):
    assert str(wf.prove(left, right)) == f"refuted: {witness}"


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (Sum((-1) ** k * binomial(n, k) * binomial(k, 40), (k, 0, n)), 0),  # False at n = 40 alone.
        (Integral(x**-2, (x, -p, p)), -2 / p),
        (Integral(exp((p - q) * x), (x, 0, 1)) * (p - q), exp(p - q) - 1),
        (Integral(x, x), x**2 / 2),
        (Sum(k, (k, 1, j)), j * (j + 1) / 2),
        (Sum(k, (k, 3, 1)), -2),
        (binomial(j, j - 2), j * (j - 1) / 2 + sympy.sin(x) ** 2 + sympy.cos(x) ** 2 - 1),
        (Derivative(sympy.Abs(x), x), sympy.sign(x)),
        (sympy.IndexedBase("a")[n * (n + 1)], sympy.IndexedBase("a")[n**2 + n]),
        (sympy.hyper((-1, y), (-n,), x), 1 + y * x / n),
        (Derivative(f(x), x), f(x)),
        (sympy.Mod(m, j), m - j * sympy.floor(m / j)),
        (sympy.hermite(m + 1, x), 2 * x * sympy.hermite(m, x) - 2 * m * sympy.hermite(m - 1, x)),
        (sympy.harmonic(10**n + 1), sympy.harmonic(10**n) + 1 / (10**n + 1)),
        (wf.Value(Integral(x, (x, 0, y))) + x, x + y**2 / 2),
        (A * B, B * A),
        (M * N, N * M),
        (sympy.Trace(M * N * M), sympy.Trace(N)),
        (sympy.Matrix([[0, 1], [0, 0]]), 0),
        (sympy.Function("gamma")(3), 2),
        (sympy.Function("gamma")(3), 5),
        (sympy.Function("exp")(0), 2),
        (sympy.Function("hyper")(1), 2),
    ],
    ids=str,
)
def test_what_no_sound_rule_covers_is_undecided(left, right):
    assert wf.prove(left, right).status == "undecided"


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (sympy.Symbol("z", zero=True), 0),
        (sympy.Symbol("z", prime=True, even=True) ** 2, 4),
        (sympy.Symbol("z", integer=True, positive=True, prime=False, composite=False), 1),
        (Sum(k**2, (k, 1, m)), m * (m + 1) * (2 * m + 1) / 6),
        (Sum(j * k, (j, 0, k), (k, 0, 3)), 25),
        (k + Sum(k, (k, n, n + 2)), k + 3 * n + 3),
        (Product(p + k, (k, 0, 2)), gamma(p + 3) / gamma(p)),
        (rf(p, n + 1), rf(p, n) * (p + n)),
        (binomial(m + 1, k + 1), binomial(m, k) + binomial(m, k + 1)),
        (beta(p + 1, q), beta(p, q) * p / (p + q)),
        (Integral(x * exp(-p * x), (x, 0, y)), (1 - (1 + p * y) * exp(-p * y)) / p**2),
        (Integral(x * y, (x, 0, y), (y, 0, 2)), 2),
        (Derivative(x * f(x), x), f(x) + x * Derivative(f(x), x)),
        (Sum(Derivative(k**3, k), (k, 1, 2)), 15),
    ],
    ids=str,
)
def test_true_claims_are_proved(left, right):
    assert wf.prove(left, right)


def test_the_scope_admits_to_poles():
    assert wf.prove((p**2 - 1) / (p + 1), p - 1).scope == "for all values of the symbols"
    assert wf.prove((p**2 - 1) / (p - 1), p + 1).scope.endswith("at which both sides are defined")


def test_values_obey_the_same_rules():
    assert wf.Value(sympy.Symbol("z", zero=True)) == 0
    with pytest.raises(wf.InputError, match="no number"):
        wf.Value(A * B)
    with pytest.raises(wf.UndecidedError):
        wf.Value(sympy.Function("gamma")(3)).digits(3)
    assert wf.Value(sympy.log(2, 3, evaluate=False)).digits(10) == "0.6309297536"


@pytest.mark.parametrize("name", ["delta_prime", "deltaprime", "δ′"])
def test_a_users_own_delta_prime_is_told_apart(name):
    with pytest.raises(wf.InputError, match=r"not the same.*wf\.delta_prime"):
        wf.prove(wf.WrightFisher().a(1), wf.delta + sympy.Symbol(name))


def _combined(parts):
    return st.one_of(st.builds(lambda a, b: a + b, parts, parts), st.builds(lambda a, b: a * b, parts, parts))


indices = st.sampled_from([n, m, j, n - 1, m - 2, j + 1, n + m, sympy.S(2)])
summands = st.sampled_from([k, k**2 * p, (-1) ** k * binomial(m, k), (-1) ** k * k * binomial(n, k), p**k])
atoms = st.one_of(
    indices,
    st.builds(binomial, indices, indices),
    st.builds(rf, st.sampled_from([p, j, -m]), indices),
    st.builds(lambda a: factorial(a + 2) / gamma(a + 2), indices),
    st.builds(lambda base, a: base**a, st.sampled_from([p, m, sympy.S(0), sympy.S(-1)]), indices),
    st.builds(lambda term, a, b: Sum(term, (k, a, b)), summands, st.sampled_from([0, 1]), indices),
    st.builds(lambda a, rate: Integral(x**a * exp(rate * x), (x, 0, p)), st.integers(0, 1), indices),
)
# Each is right for most values, as a user's slip would be.
generic_rewrites = st.sampled_from(
    [
        lambda e: e.doit(),
        lambda e: sympy.expand_func(e),
        lambda e: e.rewrite(gamma),
        lambda e: sympy.expand(e, force=True),
        lambda e: e.subs(n, m + 1),
    ]
)


def _defined_value(side, point):
    value = side.subs(point).doit()
    return value if value.is_finite else None


@settings(max_examples=150)
@given(st.recursive(atoms, _combined, max_leaves=2), generic_rewrites)
def test_random_verdicts_agree_with_evaluation(left, rewrite):
    right = rewrite(left).replace(sympy.Piecewise, lambda *branches: branches[0][0])
    if any(side.has(sympy.nan, sympy.zoo, sympy.oo) for side in (left, right)):
        return
    ranges = {n: (1, 2, 3, 5), m: (0, 1, 2, 4), j: (-3, -1, 0, 2), p: (Rational(2, 7), 1)}
    symbols = sorted(left.free_symbols | right.free_symbols, key=str)
    points = [dict(zip(symbols, values, strict=True)) for values in product(*(ranges[s] for s in symbols))]
    verdict = wf.prove(left, right)
    if verdict.status == "refuted" and verdict.witness.startswith("at "):
        where = dict(pair.split(" = ") for pair in verdict.witness[3:].split(", ")[:-1])
        points = [{symbol: Rational(where[symbol.name]) for symbol in symbols}]
    pairs = ([_defined_value(side, point) for side in (left, right)] for point in points)
    gaps = (abs((pair[0] - pair[1]).evalf(30, chop=True)) for pair in pairs if None not in pair)
    if verdict.status != "undecided":
        assert any(gap > 1e-20 for gap in gaps) == (verdict.status == "refuted"), (right, verdict)
