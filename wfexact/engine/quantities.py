"""The leaves of values that come from a law: each knows its ball and its closed form."""

from dataclasses import dataclass
from fractions import Fraction
from math import comb, prod

from flint import arb

from wfexact.arithmetic import balls, budget, certify, parsing
from wfexact.arithmetic.errors import InputError, UndecidedError
from wfexact.arithmetic.factored import to_sympy
from wfexact.arithmetic.forms import Form, require_cheap_power
from wfexact.arithmetic.nodes import Constant, Expression, Node, Operation, leaf
from wfexact.arithmetic.symbols import Substitution
from wfexact.arithmetic.types import Expr, Parameter
from wfexact.engine import series, symbolic, weights
from wfexact.engine.chain import Stage
from wfexact.formulas import Index, beta

_ZERO, _ONE = Constant(Fraction(0)), Constant(Fraction(1))


@dataclass(frozen=True)
class Integral(Node):
    """The integral of h_extra against a stage's unnormalised density."""

    stage: Stage
    extra: Index = (0, 0)

    def _enclose(self, bits: int) -> arb:
        return series.integral(self.stage, self.extra, bits)

    def _expand(self) -> Form:
        return symbolic.integral(self.stage, self.extra)


@dataclass(frozen=True)
class Combinations(Node):
    """A product of binomial coefficients: the part of a likelihood that does not depend on x."""

    pairs: tuple[tuple[int, int], ...]

    def _enclose(self, bits: int) -> arb:
        return prod((arb.bin_uiui(n, k) for n, k in self.pairs), start=balls.ONE)

    def _expand(self) -> Form:
        budget.require_closed_form(sum(min(k, n - k) for n, k in self.pairs))
        return Form.of(prod(comb(n, k) for n, k in self.pairs))


@dataclass(frozen=True)
class Weight(Node):
    stage: Stage
    index: Index
    description = "weight"

    def _enclose(self, bits: int) -> arb:
        return weights.weight(self.stage, self.index, bits)

    def _expand(self) -> Form:
        # The normaliser comes by the other representation, so that weights summing to one is a real check.
        return symbolic.mixture(self.stage).unnormalised_weight(self.index) / symbolic.integral(self.stage)

    def substituted(self, values: Substitution) -> Node:
        stage = self.stage.substituted(values)
        return Weight(stage, self.index) if self.index in weights.support(stage) else _ZERO


@dataclass(frozen=True)
class _AtPoint(Node):
    stage: Stage
    x: Node

    def _balls_of_x(self, bits: int) -> tuple[arb, arb]:
        return self.x.ball(bits), Operation("sub", _ONE, self.x).ball(bits)

    def _shapes_and_x(self) -> tuple[Expr, Expr, Expr]:
        """δ′/2, δ/2 and x in SymPy, which expands powers and gamma functions of numbers."""
        a, b = (to_sympy(shape) for shape in self.stage.parameters.forms.shapes)
        x = to_sympy(self.x.form())
        for base, shape in ((x, a), (1 - x, b)):
            budget.require_closed_form(100 * int(shape) if shape.is_Rational else 0)
            require_cheap_power(base, shape)
        return a, b, x

    def _kernel(self, corner: tuple[int, int]) -> Form:
        """x^(δ′/2 + i) (1-x)^(δ/2 + j) / B(δ′/2, δ/2), for the corner (i, j)."""
        import sympy

        a, b, x = self._shapes_and_x()
        if x in (0, 1) and ((a, b)[int(x)] + corner[int(x)]).free_symbols:
            raise InputError(
                f"the density at {x} is 0, finite or infinite, depending on a rate; give it a number"
            )
        scale = sympy.gamma(a + b) / (sympy.gamma(a) * sympy.gamma(b))
        return Form.of(scale * x ** (a + corner[0]) * (1 - x) ** (b + corner[1]))


def _side_of_unit_interval(x: Node) -> tuple[int, int]:
    """The signs of x and of 1 - x; where symbols leave them open, x is taken to lie strictly inside."""
    if isinstance(x, Constant):
        point = x.number
    elif not x.symbols:
        return certify.sign(x), certify.sign(Operation("sub", _ONE, x))
    elif isinstance(x, Expression):
        point = to_sympy(x.form())
    else:
        return 1, 1
    above_zero, below_one = parsing.sign(point), parsing.sign(1 - point)
    return 1 if above_zero is None else above_zero, 1 if below_one is None else below_one


@dataclass(frozen=True)
class _Density(_AtPoint):
    description = "density"

    def _enclose(self, bits: int) -> arb:
        distribution = series.distribution(self.stage, bits)
        return distribution.pdf(*self._balls_of_x(distribution.bits))

    def _expand(self) -> Form:
        polynomial, (i, j) = symbolic.mixture(self.stage), weights.support(self.stage).hull.low
        return (
            polynomial.at(self.x.form(), (i, j))
            * self._kernel((i - 1, j - 1))
            / symbolic.integral(self.stage)
        )

    def substituted(self, values: Substitution) -> Node:
        return density(self.stage.substituted(values), self.x.substituted(values))


def density(stage: Stage, x: Node) -> Node:
    corner, sides = weights.support(stage).hull.low, _side_of_unit_interval(x)
    if -1 in sides:
        return _ZERO
    if 0 not in sides:
        return _Density(stage, x)
    end = sides.index(0)
    order = parsing.sign(stage.rates.shapes[end] + corner[end] - 1)
    if order == -1:
        raise InputError(f"the density is infinite at {end}; ask for it inside (0, 1), or for the cdf")
    return _ZERO if order == 1 else _Density(stage, (_ZERO, _ONE)[end])


@dataclass(frozen=True)
class _Cumulative(_AtPoint):
    description = "probability"

    def _enclose(self, bits: int) -> arb:
        distribution = series.distribution(self.stage, bits)
        return series.cdf(distribution, *self._balls_of_x(distribution.bits))

    def _plain(self) -> Form:
        """I_x(δ′/2, δ/2), elementary where a shape is a whole number, or by symmetry."""
        import sympy

        a, b, x = self._shapes_and_x()
        if a == b and 2 * x == 1:
            return Form.of(Fraction(1, 2))
        if not (a.is_Integer or b.is_Integer):
            # Not betainc_regularized: SymPy's lambdify for mpmath drops the regularisation.
            return self._kernel((0, 0)) * Form.of(sympy.hyper([a + b, 1], [a + 1], x) / a)
        shape, count, point = (a, b, x) if b.is_Integer else (b, a, 1 - x)
        budget.require_closed_form(int(count) ** 2 if (shape * point).free_symbols else int(count))
        term, total = Form.of(1), Form.of(0)
        for k in range(count):
            term, total = term * ((shape + k) * (1 - point) / (k + 1)), total + term
        tail = total * Form.of(point**shape)
        return tail if b.is_Integer else 1 - tail

    def _expand(self) -> Form:
        polynomial, kernel, x = symbolic.mixture(self.stage), self._kernel((0, 0)), self.x.form()
        _, remainder = beta.antiderivative(polynomial.powers(), *polynomial.rates.shapes)
        correction = sum((c * x**k for k, c in enumerate(remainder)), Form.of(0))
        return self._plain() + correction * kernel / symbolic.integral(self.stage)

    def substituted(self, values: Substitution) -> Node:
        return cumulative(self.stage.substituted(values), self.x.substituted(values))


def cumulative(stage: Stage, x: Node) -> Node:
    if stage.point is not None:
        return _ONE if certify.sign(Operation("sub", x, leaf(stage.point))) >= 0 else _ZERO
    above_zero, below_one = _side_of_unit_interval(x)
    return _ZERO if above_zero <= 0 else _ONE if below_one <= 0 else _Cumulative(stage, x)


@dataclass(frozen=True)
class _Quantile(Node):
    stage: Stage
    p: Parameter
    description = "quantile"

    def _enclose(self, bits: int) -> arb:
        return series.quantile(self.stage, self.p, bits)

    def _expand(self) -> Form:
        raise UndecidedError("a quantile has no closed form; ask for its digits")

    def offset(self, number: Fraction) -> Form:
        if not 0 < number < 1:
            return Form.of(1 if number <= 0 else -1)
        return Form.of(self.p) - cumulative(self.stage, Constant(number)).form()

    def substituted(self, values: Substitution) -> Node:
        changed = self._with_values(values)
        return quantile(changed.stage, changed.p)


def quantile(stage: Stage, p: Parameter) -> Node:
    p = parsing.proportion(p, "p")
    if stage.point is not None:
        return leaf(stage.point)
    return Constant(p) if p in (0, 1) else _Quantile(stage, p)


@dataclass(frozen=True)
class BackwardValue(Node):
    """The stage's polynomial at x."""

    stage: Stage
    x: Parameter

    def __post_init__(self) -> None:
        object.__setattr__(self, "x", parsing.proportion(self.x, "x"))

    def _enclose(self, bits: int) -> arb:
        return series.value_at(self.stage, self.x, bits)

    def _expand(self) -> Form:
        return symbolic.mixture(self.stage).at(Form.of(self.x))
