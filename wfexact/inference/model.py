"""`WrightFisher`: the diffusion, its laws, and the paper's coefficients."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import product

from wfexact.arithmetic import budget, parsing
from wfexact.arithmetic.errors import InputError, quoted
from wfexact.arithmetic.nodes import Node
from wfexact.arithmetic.symbols import symbol
from wfexact.arithmetic.types import Number, Parameter, S, Scalar
from wfexact.arithmetic.value import Value, node_of
from wfexact.engine.chain import STATIONARY, Chain, Mixture, Parameters, Point, gaps
from wfexact.engine.coefficients import DividedDifference, Rational
from wfexact.formulas import Index, Rates, jacobi, semigroup
from wfexact.inference.law import Law, Weights
from wfexact.inference.observations import Observation, as_series, count_of, shown
from wfexact.inference.posterior import Posterior


def _index(key: object) -> Index:
    if not isinstance(key, tuple) or len(key) != 2:
        raise InputError(f"a component is a pair (i, j), not {quoted(key)}")
    return count_of(key[0], "i"), count_of(key[1], "j")


def _c(rates: Rates[S], allele: int, n: int) -> S:
    return semigroup.c(rates.towards[allele], n)


@dataclass(frozen=True, init=False, repr=False)
class WrightFisher:
    """dx = [-δx + δ′(1-x)] dt + 2√(x(1-x)) dW, for any δ, δ′ > 0. A rate left out is a symbol.

    >>> WrightFisher(delta=2, delta_prime=3).component(1, 0).propagate("1/10").weights[1, 0]
    exp(-1/2) ≈ 0.606530659712633
    """

    _parameters: Parameters

    def __init__(self, delta: Number | None = None, delta_prime: Number | None = None) -> None:
        given = {"delta_prime": delta_prime, "delta": delta}
        rates = tuple(symbol(name) if value is None else value for name, value in given.items())
        object.__setattr__(self, "_parameters", Parameters(rates))

    @property
    def delta(self) -> Parameter:
        """The mutation parameter away from the counted allele: a Fraction or a SymPy expression."""
        return self._parameters.rates.delta

    @property
    def delta_prime(self) -> Parameter:
        """The mutation parameter towards the counted allele."""
        return self._parameters.rates.delta_prime

    @property
    def stationary(self) -> Law:
        """Beta(δ′/2, δ/2)"""
        return Law(Chain(self._parameters, STATIONARY).end)

    def component(self, i: int, j: int) -> Law:
        """ν_{i,j} = Beta(i + δ′/2, j + δ/2)"""
        return self.mixture({(i, j): 1})

    def mixture(self, weights: Mapping[Index, Number], *, normalize: bool = False) -> Law:
        """Σ weights[i, j] · ν_{i,j}. The weights must sum to exactly 1, unless `normalize` is set."""
        if not isinstance(weights, Mapping):
            raise InputError(
                f"a mixture needs a dict such as {{(1, 0): '1/3', (0, 1): '2/3'}}, not {quoted(weights)}"
            )
        values = {_index(key): Value(node_of(weight, "a weight")) for key, weight in weights.items()}
        origin = Mixture(tuple((index, node_of(values[index])) for index in sorted(values)))
        if not normalize and not isinstance(weights, Weights) and sum(values.values()) != 1:
            raise InputError("the weights do not sum to exactly 1; correct them, or pass normalize=True")
        return Law(Chain(self._parameters, origin).end)

    def transition(self, x0: Number, t: Number) -> Law:
        """The law of x(t) from x(0) = x0: an infinite Beta mixture, or for t = 0 the point mass."""
        return Law(
            Chain(self._parameters, Point(x0), gaps(self._parameters, parsing.nonnegative(t, "t"))).end
        )

    def condition(self, data: Iterable[Observation], initial: Law | None = None) -> Posterior:
        """Condition on a series. `initial` is the law at its first time; the default is stationary."""
        initial = self.stationary if initial is None else initial
        if not isinstance(initial, Law) or initial._stage.chain.parameters != self._parameters:
            raise InputError(
                "initial must be a law of this model, such as model.mixture(...) or model.transition(...)"
            )
        return Posterior(as_series(data), initial)

    def _rational(
        self, formula: Callable[..., Scalar], *arguments: int | Index | Node, degree: int = 1, terms: int = 1
    ) -> Value:
        return Value(Rational(self._parameters, formula, arguments, degree, terms))

    def a(self, n: int) -> Value:
        """a_n = n (2(n-1) + δ + δ′)"""
        return self._rational(semigroup.a, count_of(n, "n"))

    def c(self, n: int) -> Value:
        """c_n(δ) = n (2(n-1) + δ)"""
        return self._rational(_c, 1, count_of(n, "n"))

    def c_prime(self, n: int) -> Value:
        """c_n(δ′) = n (2(n-1) + δ′)"""
        return self._rational(_c, 0, count_of(n, "n"))

    def b(self, n: int, m: int, t: Number) -> Value:
        """B_t(a_n, ..., a_m), for m ≤ n."""
        n, m = count_of(n, "n"), count_of(m, "m")
        if m > n:
            raise InputError(f"B_t(a_n, ..., a_m) needs m ≤ n, not n = {n} and m = {m}")
        return Value(DividedDifference(self._parameters, n, m, t))

    def death_probability(self, n: int, m: int, t: Number) -> Value:
        """a_n ... a_{m+1} B_t(a_n, ..., a_m): the chance that n lineages are m after a time t."""
        n, m, t = count_of(n, "n"), count_of(m, "m"), parsing.nonnegative(t, "t")
        if m > n:
            return Value(0)
        return self.b(n, m, t) * self._rational(semigroup.death_rates, n, m, degree=n - m)

    def semigroup_coefficients(self, n: int, p: int, t: Number) -> dict[Index, Value]:
        """The coefficient of each h_{i,j} in P_t h_{n,p}, where h_{i,j}(x) = x^i (1-x)^j."""
        start = _index((n, p))
        budget.require_work(
            budget.seconds(200 * (start[0] + 1) * (start[1] + 1), 64), "listing the coefficients"
        )
        top = sum(start)
        differences = [self.b(top, level, t) for level in range(top + 1)]
        return {
            (i, j): differences[i + j]
            * self._rational(semigroup.polynomial_factor, start, (i, j), degree=top - i - j)
            for i, j in product(range(start[0] + 1), range(start[1] + 1))
        }

    def jacobi(self, n: int, x: Number) -> Value:
        """Q_n(x) = P_n^(δ/2-1, δ′/2-1)(2x-1), the eigenfunction of P_t with eigenvalue exp(-a_n t)."""
        n = count_of(n, "n")
        return self._rational(jacobi.polynomial, n, node_of(x, "x"), degree=n, terms=n + 1)

    def jacobi_norm(self, n: int) -> Value:
        """∫ Q_n² dπ, against the stationary law π."""
        n = count_of(n, "n")
        return self._rational(jacobi.norm, n, degree=n)

    def jacobi_coordinates(self, i: int, j: int) -> list[Value]:
        """The d_0, ..., d_{i+j} of h_{i,j} = Σ d_n Q_n."""
        index = _index((i, j))
        budget.require_work(budget.seconds(200 * sum(index), 64), "listing the coordinates")
        return [
            self._rational(jacobi.coordinate, index, n, degree=sum(index) + n, terms=n + 1)
            for n in range(sum(index) + 1)
        ]

    def __repr__(self) -> str:
        return f"WrightFisher(delta={shown(self.delta)}, delta_prime={shown(self.delta_prime)})"
