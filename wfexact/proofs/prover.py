"""Decide claims. A proof is an exact zero; sample points only ever refute."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from wfexact.arithmetic import certify, parsing
from wfexact.arithmetic.errors import InputError, UndecidedError
from wfexact.arithmetic.factored import to_sympy
from wfexact.arithmetic.forms import Form
from wfexact.arithmetic.nodes import Expression, Node, Operation
from wfexact.arithmetic.value import Value, node_of

Status = Literal["proved", "refuted", "undecided"]


@dataclass(frozen=True)
class Verdict:
    """What was decided, and how far it reaches. True only if proved."""

    status: Status
    # For a proof: "for all sizes", "for each size up to N" or "for all values of the symbols".
    scope: str = ""
    # For a refutation: the case, and a point where the two sides differ. Otherwise why it is undecided.
    witness: str = ""
    name: str = "claim"
    statement: str = ""
    place: str = ""

    def __bool__(self) -> bool:
        return self.status == "proved"

    def __str__(self) -> str:
        return f"proved {self.scope}" if self else f"{self.status}: {self.witness}"


class Claim(NamedTuple):
    """left = right, as closed forms, integers or SymPy expressions."""

    case: str
    left: Any
    right: Any


@dataclass(frozen=True)
class Identity:
    name: str
    statement: str
    place: str
    # The claims of one size.
    instances: Callable[[int], Iterable[Claim]]
    # Estimated seconds for all instances up to a size.
    seconds: Callable[[int], float]
    # Claims in symbolic indices that make an induction over all sizes. Instances then tie it to the engine.
    induction: Callable[[], Iterable[Claim]] | None = None


def _describe_difference(difference: Node) -> str | None:
    point = certify.witness(difference)
    if point is None:
        return None
    where = ", ".join(f"{symbol} = {number}" for symbol, number in point.items())
    return (
        f"{f'at {where}, ' if where else ''}left - right = {Value(difference.substituted(point)).digits(6)}"
    )


def first_failure(claims: Iterable[Claim]) -> Verdict | None:
    for case, left, right in claims:
        difference = Form.of(left) - Form.of(right)
        if difference.terms:
            witness = _describe_difference(Expression(to_sympy(difference)))
            if witness is None and not all(variable.is_Symbol for variable in difference.variables()):
                return Verdict(
                    "undecided", witness=f"{case}: the sides hold functions that exact algebra cannot compare"
                )
            return Verdict("refuted", witness=f"{case}: {witness or 'the closed forms differ'}")
    return None


def _worked_out(side: Any) -> Any:
    """Carry out sums and derivatives, and reduce gamma, beta and binomial functions to common ones."""
    if isinstance(side, str):
        return parsing.rational(side, "a side given as text")
    if not parsing.is_sympy(side):
        return side
    import sympy

    expression = (
        parsing.without_floats(side, "a side").doit().rewrite([sympy.beta, sympy.factorial], sympy.gamma)
    )
    return sympy.expand_func(expression)


def prove(left: Any, right: Any = None) -> Verdict:
    """Decide left = right, for values, numbers or SymPy expressions, or for one `sympy.Eq`.

    >>> import wfexact as wf
    >>> model = wf.WrightFisher()
    >>> print(prove(model.a(1), wf.delta + wf.delta_prime))
    proved for all values of the symbols
    >>> print(prove(model.a(2), 2 * model.a(1)))
    refuted: at delta = 2/7, deltaprime = 3/8, left - right = 4.00000
    """
    if right is None:
        if not getattr(left, "is_Equality", False):
            raise InputError("prove takes two sides, or sympy.Eq(left, right, evaluate=False)")
        left, right = left.args
    sides = node_of(_worked_out(left)), node_of(_worked_out(right))
    try:
        if certify.equal(*sides):
            return Verdict("proved", "for all values of the symbols")
    except UndecidedError as error:
        return Verdict("undecided", witness=str(error))
    return Verdict(
        "refuted", witness=_describe_difference(Operation("sub", *sides)) or "the closed forms differ"
    )
