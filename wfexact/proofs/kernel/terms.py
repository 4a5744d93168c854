"""The kernel's language. A term stays as it was written, so that no pole is simplified away."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

# "whole" and "real" are variables. "constant" and "positive" are parameters, such as δ, which no rule varies.
# "rgamma" is 1/Γ, which has no pole. The parts of a "sum" or "product" are its variable, limits and body.
Kind: TypeAlias = Literal[
    "number", "whole", "real", "constant", "positive",
    "add", "mul", "power", "exp", "gamma", "rgamma", "sum", "product", "call",
]  # fmt: skip
VARIABLES, PARAMETERS, RANGES = ("whole", "real"), ("constant", "positive"), ("sum", "product")
_PARTS = dict.fromkeys(("number", *VARIABLES, *PARAMETERS), 0) | dict.fromkeys(RANGES, 4)
_PARTS |= {"power": 2, "exp": 1, "gamma": 1, "rgamma": 1}


class Rejected(Exception):
    """The kernel does not accept a step. The claim may be true all the same."""


@dataclass(frozen=True)
class Term:
    kind: Kind
    parts: tuple[Term, ...] = ()
    label: Fraction | str | Function = ""

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.kind, self.parts, self.label))

    @cached_property
    def variables(self) -> frozenset[Term]:
        """The free ones."""
        if self.kind in RANGES:
            bound, first, last, body = self.parts
            return first.variables | last.variables | (body.variables - {bound})
        own = [self] if self.kind in VARIABLES else []
        return frozenset(own).union(*(part.variables for part in self.parts))

    @property
    def is_well_formed(self) -> bool:
        if self.kind == "call":
            return isinstance(self.label, Function) and len(self.parts) == len(self.label.arguments)
        has_its_label = isinstance(self.label, Fraction if self.kind == "number" else str)
        return has_its_label and (self.kind in ("add", "mul") or _PARTS.get(self.kind) == len(self.parts))

    @property
    def function(self) -> Function:
        assert isinstance(self.label, Function)
        return self.label

    def subterms(self) -> Iterator[Term]:
        yield self
        for part in self.parts:
            yield from part.subterms()

    def with_parts(self, change: Callable[[Term], Term]) -> Term:
        return replace(self, parts=tuple(map(change, self.parts))) if self.parts else self

    def __add__(self, other: Operand) -> Term:
        return Term("add", (self, term_of(other)))

    def __radd__(self, other: Operand) -> Term:
        return term_of(other) + self

    def __mul__(self, other: Operand) -> Term:
        return Term("mul", (self, term_of(other)))

    def __rmul__(self, other: Operand) -> Term:
        return term_of(other) * self

    def __pow__(self, exponent: Operand) -> Term:
        return Term("power", (self, term_of(exponent)))

    def __rpow__(self, base: Operand) -> Term:
        return term_of(base) ** self

    def __neg__(self) -> Term:
        return -1 * self

    def __sub__(self, other: Operand) -> Term:
        return self + -term_of(other)

    def __rsub__(self, other: Operand) -> Term:
        return other + -self

    def __truediv__(self, other: Operand) -> Term:
        return self * term_of(other) ** -1

    def __rtruediv__(self, other: Operand) -> Term:
        return other * self**-1

    def exp(self) -> Term:
        return Term("exp", (self,))

    def __ge__(self, other: Operand) -> Condition:
        return Condition(self - other, strict=False)

    def __le__(self, other: Operand) -> Condition:
        return Condition(other - self, strict=False)

    def __gt__(self, other: Operand) -> Condition:
        return Condition(self - other, strict=True)

    def __lt__(self, other: Operand) -> Condition:
        return Condition(other - self, strict=True)


Operand: TypeAlias = Term | Fraction | int


class Condition(NamedTuple):
    """term > 0 if strict, otherwise term ≥ 0."""

    term: Term
    strict: bool

    def __bool__(self) -> bool:
        raise TypeError("a condition has no truth value; write 0 <= k <= n as two conditions")

    def at(self, values: Mapping[Term, Term]) -> Condition:
        return Condition(substituted(self.term, values), self.strict)


@dataclass(frozen=True, eq=False)
class Function:
    """A name for `body` on a domain. Without a body it is any sequence, or any strictly increasing one."""

    # How a call prints, with $0, $1, ... for its arguments.
    notation: str
    arguments: tuple[Term, ...]
    domain: tuple[Condition, ...] = ()
    body: Term | None = None
    # Algebra looks through it without being told to.
    transparent: bool = False
    increasing: bool = False
    _partials: dict[Term, Function] = field(default_factory=dict, init=False, repr=False)

    def __call__(self, *values: Operand) -> Term:
        return Term("call", tuple(map(term_of, values)), self)

    def partial(self, argument: Term) -> Function:
        if self.body is None:
            raise Rejected("a sequence has no derivative")
        if argument not in self._partials:
            notation, slope = f"∂_{argument.label} {self.notation}", derivative(self.body, argument)
            self._partials[argument] = replace(self, notation=notation, body=slope)
        return self._partials[argument]


def term_of(value: Operand) -> Term:
    return value if isinstance(value, Term) else Term("number", label=Fraction(value))


ZERO, ONE = term_of(0), term_of(1)


def named(kind: Kind, names: str) -> list[Term]:
    return [Term(kind, label=name) for name in names.split()]


def gamma(z: Operand) -> Term:
    return Term("gamma", (term_of(z),))


def rgamma(z: Operand) -> Term:
    return Term("rgamma", (term_of(z),))


def total(k: Term, first: Operand, last: Operand, body: Operand) -> Term:
    return Term("sum", (k, term_of(first), term_of(last), term_of(body)))


def product(k: Term, first: Operand, last: Operand, body: Operand) -> Term:
    return Term("product", (k, term_of(first), term_of(last), term_of(body)))


def fresh(like: Term, taken: Iterable[Term]) -> Term:
    names, name = {variable.label for variable in taken}, str(like.label)
    while name in names:
        name += "′"
    return Term(like.kind, label=name)


def substituted(term: Term, values: Mapping[Term, Term]) -> Term:
    """With free variables replaced, all at once. A bound variable is renamed where it would capture one."""
    values = {variable: value for variable, value in values.items() if variable in term.variables}
    if not values or term.kind in VARIABLES:
        return values.get(term, term)
    if term.kind not in RANGES:
        return term.with_parts(lambda part: substituted(part, values))
    bound, first, last, body = term.parts
    renamed = fresh(bound, term.variables.union(*(value.variables for value in values.values())))
    limits = (substituted(limit, values) for limit in (first, last))
    return Term(term.kind, (renamed, *limits, substituted(body, {**values, bound: renamed})))


def body_at(term: Term, k: Term) -> Term:
    """The k-th term of a sum, or factor of a product."""
    return substituted(term.parts[3], {term.parts[0]: k})


def arguments_of(call: Term) -> dict[Term, Term]:
    return dict(zip(call.function.arguments, call.parts, strict=True))


def unfolded(call: Term) -> Term:
    if call.function.body is None:
        raise Rejected("an arbitrary sequence has no definition")
    return substituted(call.function.body, arguments_of(call))


def derivative(term: Term, x: Term) -> Term:
    if x.kind != "real":
        raise Rejected("only a real variable can be differentiated by")
    if x not in term.variables or term == x:
        return term_of(int(term == x))
    moving = [(place, part) for place, part in enumerate(term.parts) if x in part.variables]
    match term.kind, term.parts:
        case "add", _:
            slopes = [derivative(part, x) for _, part in moving]
        case "mul", parts:
            slopes = [Term("mul", (*parts[:n], derivative(part, x), *parts[n + 1 :])) for n, part in moving]
        case "call", parts:
            by = term.function.arguments
            slopes = [term.function.partial(by[n])(*parts) * derivative(part, x) for n, part in moving]
        case "power", (base, exponent) if x not in exponent.variables:
            slopes = [ZERO if exponent == ZERO else exponent * base ** (exponent - 1) * derivative(base, x)]
        case "exp", (exponent,):
            slopes = [term * derivative(exponent, x)]
        case "sum", (k, first, last, body) if x not in first.variables | last.variables:
            slopes = [total(k, first, last, derivative(body, x))]
        case _:
            raise Rejected(f"there is no rule to differentiate a {term.kind}")
    return Term("add", tuple(slopes))
