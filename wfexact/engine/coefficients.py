"""The leaves of values that come straight from a formula."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from flint import arb

from wfexact.arithmetic import balls, budget, parsing
from wfexact.arithmetic.forms import Form
from wfexact.arithmetic.nodes import Node
from wfexact.arithmetic.parsing import Parameter
from wfexact.engine import symbolic
from wfexact.engine.chain import Parameters
from wfexact.formulas import Rates, Scalar, semigroup
from wfexact.representations import lineages
from wfexact.representations.closed import form_rates


@dataclass(frozen=True)
class Rational(Node):
    """`formula(rates, *arguments)`, a rational function with about `degree` factors in each of
    `terms` terms.
    """

    parameters: Parameters
    formula: Callable[..., Scalar]
    arguments: tuple[Any, ...]
    degree: int = 1
    terms: int = 1

    def _apply(self, rates: Rates, convert: Callable[[Node], Scalar]) -> Scalar:
        arguments = (convert(item) if isinstance(item, Node) else item for item in self.arguments)
        return self.formula(rates, *arguments)

    def _enclose(self, bits: int) -> arb:
        budget.require_work(budget.seconds(10 * self.degree * self.terms, bits), "this coefficient")
        return arb(self._apply(lineages.ball_rates(self.parameters.rates), lambda node: node.ball(bits)))

    def _expand(self) -> Form:
        rates = self.parameters.rates
        budget.require_closed_form(
            (self.terms + self.degree) * symbolic.monomials_per_term(rates, self.degree)
        )
        return Form.of(self._apply(form_rates(rates), Node.form))


@dataclass(frozen=True)
class DividedDifference(Node):
    """B_t(a_n, ..., a_m)"""

    parameters: Parameters
    n: int
    m: int
    t: Parameter

    def __post_init__(self) -> None:
        vars(self).update(t=parsing.nonnegative(self.t, "t"))

    def _enclose(self, bits: int) -> arb:
        if self.t == 0:
            return arb(int(self.n == self.m))
        return lineages.b_ball(self.parameters.rates, self.n, self.m, self.t, bits + balls.GUARD_BITS // 2)

    def _expand(self) -> Form:
        rates, order = self.parameters.rates, self.n - self.m
        budget.require_closed_form((order + 1) * (order + symbolic.monomials_per_term(rates, order)))
        return Form.of(semigroup.b(form_rates(rates), self.n, self.m, Form.of(self.t)))
