"""Decide claims. A proof is an exact zero; sample points only ever refute."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, NamedTuple

from wfexact.arithmetic import certify, parsing
from wfexact.arithmetic.display import prints_anywhere
from wfexact.arithmetic.errors import InputError, LimitError, UndecidedError
from wfexact.arithmetic.factored import to_sympy
from wfexact.arithmetic.forms import Form
from wfexact.arithmetic.nodes import Expression, Node, Operation
from wfexact.arithmetic.symbols import Substitution, require_distinct_names
from wfexact.arithmetic.types import Expr
from wfexact.arithmetic.value import Value, node_of

Status = Literal["proved", "refuted", "undecided"]


@prints_anywhere
@dataclass(frozen=True)
class Verdict:
    """What was decided, and how far it reaches. True only if proved."""

    status: Status
    # For a proof: "for all sizes", "for each size up to N" or "for all values of the symbols",
    # which goes on "at which both sides are defined" if a side may have a pole.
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
    left: Expr
    right: Expr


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


def _describe_difference(symbols: frozenset[Expr], value_at: Callable[[Substitution], Node]) -> str | None:
    point = certify.witness(symbols, value_at)
    if point is None:
        return None
    where = ", ".join(f"{symbol} = {number}" for symbol, number in point.items())
    return f"{f'at {where}, ' if where else ''}left - right = {Value(value_at(point)).digits(6)}"


def first_failure(claims: Iterable[Claim]) -> Verdict | None:
    for case, left, right in claims:
        difference = Form.of(left) - Form.of(right)
        if difference.terms:
            node = Expression(to_sympy(difference))
            witness = _describe_difference(node.symbols, node.substituted)
            if witness is None and not all(variable.is_Symbol for variable in difference.variables()):
                return Verdict(
                    "undecided", witness=f"{case}: the sides hold functions that exact algebra cannot compare"
                )
            return Verdict("refuted", witness=f"{case}: {witness or 'the closed forms differ'}")
    return None


def _side_at(side: Node, point: Substitution) -> Node:
    if not isinstance(side, Expression):
        return side.substituted(point) if point else side
    from wfexact.proofs import rewriting

    return node_of(rewriting.worked_out(side.expression, point), "a side")


def _scope(sides: Iterable[Node]) -> str:
    from wfexact.proofs import rewriting

    expressions = (side.expression for side in sides if isinstance(side, Expression) and side.symbols)
    has_poles = any(map(rewriting.may_be_undefined, expressions))
    return "for all values of the symbols" + " at which both sides are defined" * has_poles


def _decide(left: Node, right: Node) -> Verdict:
    symbols = left.symbols | right.symbols
    require_distinct_names(symbols)
    # A point costs little beside a closed form, so refutation goes first.
    with suppress(LimitError):
        witness = _describe_difference(
            symbols, lambda point: Operation("sub", _side_at(left, point), _side_at(right, point))
        )
        if witness is not None:
            return Verdict("refuted", witness=witness)
    try:
        if certify.equal(_side_at(left, {}), _side_at(right, {}), try_points=False):
            return Verdict("proved", _scope((left, right)))
    except (UndecidedError, LimitError) as error:
        return Verdict("undecided", witness=str(error))
    return Verdict("refuted", witness="the closed forms differ")


def _is_about_numbers(side: Expr) -> bool:
    if not parsing.is_sympy(side):
        return not getattr(side, "is_Matrix", False)
    import sympy

    parts = sympy.preorder_traversal(side)
    return not any(isinstance(part, sympy.Expr) and part.is_commutative is False for part in parts)


def prove(left: Expr, right: Expr = None) -> Verdict:
    """Decide left = right, for values, numbers or SymPy expressions, or for one `sympy.Eq`.

    A proof uses only rules that have no exception. What they cannot settle is "undecided".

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
    if not (_is_about_numbers(left) and _is_about_numbers(right)):
        return Verdict("undecided", witness="matrices and symbols that do not commute are not numbers")
    return _decide(node_of(left, "a side"), node_of(right, "a side"))
