"""`Law`: the distribution of the allele's frequency at one time."""

from __future__ import annotations

import numbers
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from wfexact.arithmetic import budget, parsing
from wfexact.arithmetic.errors import InputError
from wfexact.arithmetic.symbols import Record
from wfexact.arithmetic.types import Number
from wfexact.arithmetic.value import Value, node_of
from wfexact.engine import quantities
from wfexact.engine.chain import Sample, Stage, gaps
from wfexact.engine.weights import support
from wfexact.formulas import Index
from wfexact.inference.observations import Observation, checked_observation, coefficients_of, count_of
from wfexact.representations.support import Support

# The time to make one weight's value, and to round it.
_SECONDS_TO_LIST = 5e-5


def _count_text(indices: Support) -> str:
    return f"{indices.count:,}" if indices.is_finite else "infinitely many"


class Weights(Mapping[Index, Value]):
    """`weights[i, j]` is the weight of Beta(i + δ′/2, j + δ/2). Only non-zero weights are keys."""

    def __init__(self, stage: Stage) -> None:
        self._stage, self._support = stage, support(stage)
        self._known: dict[Index, Value] = {}

    def __contains__(self, key: object) -> bool:
        if not isinstance(key, tuple) or len(key) != len(self._support.hull.low):
            return False
        return all(isinstance(n, numbers.Integral) for n in key) and key in self._support

    def __getitem__(self, key: Index) -> Value:
        if key not in self._known:
            if key not in self:
                raise KeyError(key)
            index = count_of(key[0], "i"), count_of(key[1], "j")
            self._known[key] = Value(quantities.Weight(self._stage, index))
        return self._known[key]

    def _count(self) -> int:
        if not self._support.is_finite:
            raise InputError("from a point start there are infinitely many weights; ask for weights[i, j]")
        return self._support.count

    def _require_listable(self) -> None:
        cure = "ask for single weights, or for moments, densities or quantiles, which need none"
        budget.require_work(self._count() * _SECONDS_TO_LIST, f"listing {self._count():,} weights", cure)

    def __iter__(self) -> Iterator[Index]:
        self._require_listable()
        return iter(self._support)

    def __len__(self) -> int:
        if self._count() > sys.maxsize:
            self._require_listable()
        return self._count()

    def __reduce__(self) -> tuple[type[Weights], tuple[Stage]]:
        return Weights, (self._stage,)

    def __repr__(self) -> str:
        if self._support.is_finite and self._support.count <= 6:
            return repr(dict(self))
        return f"<{_count_text(self._support)} weights, by (i, j)>"


@dataclass(frozen=True, repr=False)
class Law(Record):
    """A mixture of Beta laws. Get one from a model or a posterior."""

    _stage: Stage

    @cached_property
    def weights(self) -> Mapping[Index, Value]:
        """The weight of Beta(i + δ′/2, j + δ/2) by (i, j). Only non-zero weights are keys."""
        return Weights(self._stage)

    @cached_property
    def _mass(self) -> Value:
        return Value(quantities.Integral(self._stage))

    def _expectation(self, index: Index) -> Value:
        return Value(quantities.Integral(self._stage, index)) / self._mass

    def moment(self, r: int) -> Value:
        """E[x^r]"""
        return self._expectation((count_of(r, "the order of a moment"), 0))

    @cached_property
    def mean(self) -> Value:
        return self.moment(1)

    @cached_property
    def variance(self) -> Value:
        return Value(0) if self._stage.point is not None else self.moment(2) - self.mean * self.mean

    @cached_property
    def standard_deviation(self) -> Value:
        return self.variance.sqrt()

    def pdf(self, x: Number) -> Value:
        """The density at x, which may be a symbol or a value."""
        return Value(quantities.density(self._stage, node_of(x, "x")))

    def cdf(self, x: Number) -> Value:
        """P(frequency ≤ x)"""
        return Value(quantities.cumulative(self._stage, node_of(x, "x")))

    def quantile(self, p: Number) -> Value:
        """The x with cdf(x) = p. It has certified digits, but no closed form."""
        return Value(quantities.quantile(self._stage, p))

    def propagate(self, t: Number) -> Law:
        """The law a time t later: ν P_t."""
        return Law(self._stage.branch(gaps(self._stage.parameters, parsing.nonnegative(t, "t"))))

    def update(self, observation: Observation) -> Law:
        """The law given one more sample, taken now; its own time is not used."""
        index, _ = checked_observation(observation)._emission()
        return Law(self._stage.continued([Sample(index)]).end)

    def probability(self, observation: Observation) -> Value:
        """The probability of a sample taken now; its own time is not used."""
        index, _ = checked_observation(observation)._emission()
        return coefficients_of([observation]) * self._expectation(index)

    def __repr__(self) -> str:
        if self._stage.point is not None:
            return f"<Law: the point mass at {parsing.exact_text(self._stage.point)}>"
        count = _count_text(support(self._stage))
        return f"<Law: a mixture of {count} Beta {'law' if count == '1' else 'laws'}>"
