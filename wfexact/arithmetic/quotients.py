"""Rational functions of symbols over the rationals, always in lowest terms."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from functools import cache
from math import comb, prod
from typing import TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from wfexact.arithmetic import budget
from wfexact.arithmetic.types import Expr

# Products of so few pairs of terms are not worth an estimate.
_ALWAYS_AFFORDABLE = 1000
# FLINT knows variables by name, so each SymPy object gets one; users' names never reach it.
_NAMES: dict[Expr, str] = {}
_OBJECTS: dict[str, Expr] = {}
_REGISTRY_LOCK = threading.Lock()


def _name(symbol: Expr) -> str:
    with _REGISTRY_LOCK:
        name = _NAMES.setdefault(symbol, f"v{len(_NAMES):08}")
        _OBJECTS[name] = symbol
        return name


def in_order(symbols: Iterable[Expr]) -> list[Expr]:
    return sorted(symbols, key=_name)


def variables(polynomial: fmpq_mpoly) -> list[Expr]:
    """The SymPy object behind each position of the polynomial's exponent vectors."""
    return [_OBJECTS[name] for name in polynomial.context().names()]


@cache
def _context(names: frozenset[str]) -> fmpq_mpoly_ctx:
    return fmpq_mpoly_ctx.get(tuple(sorted(names)), "lex")


def _words(number: fmpq) -> int:
    """A number counts as a monomial for every 256 bits, and past 65,536 bits as more, since gcds get slow."""
    bits = number.height_bits()
    return (1 + bits // 256) * max(1, (bits >> 16).bit_length())


def _times(left: fmpq_mpoly, right: fmpq_mpoly) -> fmpq_mpoly:
    """A product, refused if it would be too large: FLINT aborts the interpreter when it cannot allocate."""
    pairs = len(left) * len(right)
    if pairs > _ALWAYS_AFFORDABLE and min(len(left), len(right)) > 1:
        degrees = [int(a + b) for a, b in zip(left.degrees(), right.degrees(), strict=True) if a + b]
        degree = int(left.total_degree() + right.total_degree())
        monomials = min(pairs, prod(d + 1 for d in degrees), comb(degree + len(degrees), len(degrees)))
        # Binomial coefficients make the largest number about a bit longer for each degree and variable.
        longest = (
            _words(left.leading_coefficient() * right.leading_coefficient()) + degree * len(degrees) // 256
        )
        budget.require_closed_form(monomials * longest)
    return left * right


class Quotient:
    """A quotient of coprime polynomials, with a monic denominator. Constants are plain fmpq instead."""

    __slots__ = ("denominator", "numerator")

    def __init__(self, numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> None:
        self.numerator, self.denominator = numerator, denominator

    @staticmethod
    def variable(symbol: Expr) -> Quotient:
        context = _context(frozenset([_name(symbol)]))
        return Quotient(context.gen(0), context.constant(1))

    def _beside(self, other: Quotient) -> tuple[fmpq_mpoly, ...]:
        parts = self.numerator, self.denominator, other.numerator, other.denominator
        mine, theirs = self.numerator.context(), other.numerator.context()
        if mine is theirs:
            return parts
        shared = _context(frozenset(mine.names() + theirs.names()))
        return tuple(part.project_to_context(shared) for part in parts)

    def __add__(self, other: Coefficient) -> Coefficient:
        if not isinstance(other, Quotient):
            return Quotient(self.numerator + other * self.denominator, self.denominator)
        top, bottom, other_top, other_bottom = self._beside(other)
        common = bottom.gcd(other_bottom)
        rest, other_rest = bottom / common, other_bottom / common
        total = _times(top, other_rest) + _times(other_top, rest)
        cancelled = total.gcd(common)
        return _demoted(total / cancelled, _times(rest, other_bottom / cancelled))

    def __mul__(self, other: Coefficient) -> Coefficient:
        if not isinstance(other, Quotient):
            return _demoted(self.numerator * other, self.denominator)
        top, bottom, other_top, other_bottom = self._beside(other)
        first, second = top.gcd(other_bottom), other_top.gcd(bottom)
        return _demoted(
            _times(top / first, other_top / second), _times(bottom / second, other_bottom / first)
        )

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Quotient:
        return Quotient(-self.numerator, self.denominator)

    def __rtruediv__(self, other: int) -> Quotient:
        lead = self.numerator.leading_coefficient()
        return Quotient(self.denominator * other / lead, self.numerator / lead)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Quotient):
            return False
        parts = self._beside(other)
        return parts[:2] == parts[2:]

    def __str__(self) -> str:
        """Canonical: equal functions print alike, whatever unused variables they carry."""
        return f"({self.numerator})/({self.denominator})"

    def used_variables(self) -> set[Expr]:
        degrees = zip(self.numerator.degrees(), self.denominator.degrees(), strict=True)
        return {item for item, pair in zip(variables(self.numerator), degrees, strict=True) if max(pair) > 0}


Coefficient: TypeAlias = fmpq | Quotient


def _demoted(numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> Coefficient:
    if numerator.is_zero():
        return fmpq(0)
    if denominator.is_one() and numerator.is_constant():
        return numerator.leading_coefficient()
    return Quotient(numerator, denominator)


def size(function: Coefficient) -> int:
    """In monomials, judging the length of their numbers by the first and the last."""
    if not isinstance(function, Quotient):
        return _words(function)
    top, bottom = function.numerator, function.denominator
    ends = (part.coefficient(place) for part in (top, bottom) for place in (0, len(part) - 1))
    return (len(top) + len(bottom) - 1) * max(map(_words, ends))


def never_zero(function: Coefficient) -> bool:
    """True if plainly so: a number, or a function of positive symbols whose numerator has one sign."""
    if not isinstance(function, Quotient):
        return bool(function)
    one_sign = len({coefficient > 0 for coefficient in function.numerator.coeffs()}) == 1
    return one_sign and all(item.is_Symbol and item.is_positive for item in function.used_variables())


def derivative(function: Coefficient, symbol: Expr) -> Coefficient:
    if not isinstance(function, Quotient) or symbol not in function.used_variables():
        return fmpq(0)
    name, top, bottom = _name(symbol), function.numerator, function.denominator
    return _reduced(top.derivative(name) * bottom - top * bottom.derivative(name), bottom * bottom)


def at_zero(function: Coefficient, symbol: Expr) -> Coefficient:
    """Its value where the symbol is 0, which must not be a pole."""
    if not isinstance(function, Quotient) or symbol not in function.used_variables():
        return function
    zero: dict[str | int, int] = {_name(symbol): 0}
    return _reduced(function.numerator.subs(zero), function.denominator.subs(zero))


def _reduced(numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> Coefficient:
    common = numerator.gcd(denominator) * denominator.leading_coefficient()
    return _demoted(numerator / common, denominator / common)
