"""Closed forms as people read them, with terms in a fixed order and factored; and their SymPy face."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import gcd, lcm
from typing import TypeAlias

from flint import fmpq_mpoly

from wfexact.arithmetic import quotients
from wfexact.arithmetic.forms import CONSTANT, Exponent, Form, Terms
from wfexact.arithmetic.quotients import Coefficient, Quotient
from wfexact.arithmetic.types import Expr, fraction_of

# SymPy's own ordering of a longer sum takes ten times as long as computing it, and changes no value.
_SORTED_UP_TO = 24

Monomial: TypeAlias = tuple[tuple[Expr, int], ...]
# Coprime integer coefficients, highest degree first, the first one positive.
Polynomial: TypeAlias = tuple[tuple[int, Monomial], ...]
_ReadingOrder: TypeAlias = tuple[bool, bool, list[list[tuple[str, int]]], list[int]]


@dataclass(frozen=True)
class Factored:
    """constant · Π polynomial^power, with irreducible polynomials."""

    constant: Fraction
    factors: tuple[tuple[Polynomial, int], ...] = ()


@dataclass(frozen=True)
class Term:
    """coefficient · exp(exponent)"""

    coefficient: Factored
    exponent: Factored


@lru_cache(maxsize=1024)
def _label(variable: Expr) -> str:
    return str(variable.name) if variable.is_Symbol else f"~{variable.func.__name__}"


def _primitive(polynomial: fmpq_mpoly) -> tuple[Fraction, Polynomial]:
    variables = quotients.variables(polynomial)
    order = sorted(range(len(variables)), key=lambda position: _label(variables[position]))
    rows = [([int(powers[position]) for position in order], c) for powers, c in polynomial.terms()]
    rows.sort(key=lambda row: (sum(row[0]), row[0]), reverse=True)
    denominator = lcm(*(int(c.q) for _, c in rows))
    integers = [int(c * denominator) for _, c in rows]
    content = gcd(*integers) * (1 if integers[0] > 0 else -1)
    monomials = (
        tuple((variables[position], power) for position, power in zip(order, powers, strict=True) if power)
        for powers, _ in rows
    )
    return Fraction(content, denominator), tuple(
        zip((n // content for n in integers), monomials, strict=True)
    )


def _reading_order(factor: tuple[Polynomial, int]) -> _ReadingOrder:
    polynomial = factor[0]
    names = [[(_label(variable), power) for variable, power in monomial] for _, monomial in polynomial[:3]]
    return len(polynomial) > 1, len(polynomial) > 3, names, [n for n, _ in polynomial]


def factor(function: Coefficient) -> Factored:
    if not isinstance(function, Quotient):
        return Factored(fraction_of(function))
    constant, factors = Fraction(1), []
    for polynomial, side in ((function.numerator, 1), (function.denominator, -1)):
        unit, irreducibles = polynomial.factor()
        constant *= fraction_of(unit) ** side
        for irreducible, power in irreducibles:
            content, primitive = _primitive(irreducible)
            constant *= content ** (side * int(power))
            factors.append((primitive, side * int(power)))
    return Factored(constant, tuple(sorted(factors, key=_reading_order)))


_factored_exponent = lru_cache(maxsize=1 << 16)(lambda exponent: factor(exponent.value))


def _decay_order(exponent: Exponent) -> tuple[Fraction, list[_ReadingOrder]]:
    """Slowest decay first, judged with every symbol at 1."""
    factored = _factored_exponent(exponent)
    size = factored.constant
    for polynomial, power in factored.factors:
        size *= Fraction(sum(n for n, _ in polynomial) or 1) ** power
    return -size, [_reading_order(entry) for entry in factored.factors]


def ordered_terms(terms: Terms) -> list[Term]:
    return [Term(factor(terms[e]), _factored_exponent(e)) for e in sorted(terms, key=_decay_order)]


@lru_cache(maxsize=1 << 12)
def _monomial_expr(monomial: Monomial) -> Expr:
    import sympy

    return sympy.Mul(*(variable**power for variable, power in monomial))


def _unevaluated_product(constant: Expr, factors: list[Expr]) -> Expr:
    import sympy

    flat = [part for factor in factors for part in sympy.Mul.make_args(factor) if part is not sympy.S.One]
    return sympy.Mul(*([] if constant is sympy.S.One else [constant]), *flat, evaluate=False)


@lru_cache(maxsize=1 << 12)
def _polynomial_expr(polynomial: Polynomial) -> Expr:
    import sympy

    if len(polynomial) <= _SORTED_UP_TO:
        return sympy.Add(*(n * _monomial_expr(monomial) for n, monomial in polynomial))
    terms = (_unevaluated_product(sympy.Integer(n), [_monomial_expr(monomial)]) for n, monomial in polynomial)
    return sympy.Add(*terms, evaluate=False)


def _product_expr(factored: Factored, *others: Expr, evaluate: bool = True) -> Expr:
    import sympy

    constant = sympy.Rational(factored.constant.numerator, factored.constant.denominator)
    factors = [
        _polynomial_expr(p) if power == 1 else sympy.Pow(_polynomial_expr(p), power, evaluate=evaluate)
        for p, power in factored.factors
    ]
    if not evaluate:
        return _unevaluated_product(constant, [*factors, *others])
    rest = sympy.Mul(*factors, *others)
    # SymPy would multiply 2(δ + 1) out.
    return _unevaluated_product(constant, [rest]) if rest.is_Add and abs(constant) != 1 else constant * rest


@lru_cache(maxsize=1 << 16)
def _exponential_expr(exponent: Exponent, evaluate: bool) -> Expr:
    import sympy

    return sympy.exp(_product_expr(_factored_exponent(exponent)), evaluate=evaluate or exponent == CONSTANT)


def _sum_expr(terms: Terms) -> Expr:
    import sympy

    evaluate = len(terms) <= _SORTED_UP_TO
    products = (
        _product_expr(factor(c), _exponential_expr(e, evaluate), evaluate=evaluate) for e, c in terms.items()
    )
    return sympy.Add(*products, evaluate=evaluate)


# The weights of a law share one divisor, which is converted once. The entry holds its key alive.
_last_divisor: list[tuple[Terms, Expr]] = []


def _divisor_expr(divisor: Terms) -> Expr:
    for known, expression in _last_divisor:
        if known is divisor or known == divisor:
            return expression
    expression = _sum_expr(divisor)
    _last_divisor[:] = [(divisor, expression)]
    return expression


def to_sympy(form: Form) -> Expr:
    import sympy

    if (plain := form.coefficient()) is not None:
        return _product_expr(factor(plain))
    return sympy.Mul(_sum_expr(form.terms), *(_divisor_expr(d) ** -power for d, power in form.divisors))
