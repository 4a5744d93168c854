"""A recipe for a density: a start, then steps. One loop runs it in any representation.

Forward and backward passes are both chains, since P_t is self-adjoint against the stationary law.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

from wfexact.arithmetic import balls, certify, parsing, progress
from wfexact.arithmetic.errors import InputError
from wfexact.arithmetic.nodes import Constant, Node
from wfexact.arithmetic.parsing import Parameter
from wfexact.arithmetic.symbols import Record, Substitution, symbols_in
from wfexact.formulas import Index, Rates

# A pass keeps every 32nd state and the 32 latest: little memory,
# and a table in either order costs two passes.
_STRIDE = 32
_KEPT_PASSES = 6


@dataclass(frozen=True)
class Parameters(Record):
    delta: Parameter
    delta_prime: Parameter

    def __post_init__(self) -> None:
        vars(self).update(
            {name: parsing.positive(value, name) for name, value in self.__getstate__().items()}
        )

    @cached_property
    def rates(self) -> Rates:
        return Rates(self.delta, self.delta_prime)


@dataclass(frozen=True)
class Mixture(Record):
    """A start from Σ weight · ν_index, up to a constant. Weights of zero are dropped."""

    weights: tuple[tuple[Index, Node], ...]

    def __post_init__(self) -> None:
        signs = {index: 1 if weight.symbols else certify.sign(weight) for index, weight in self.weights}
        for index, sign in signs.items():
            if sign < 0:
                raise InputError(f"the weight of {index} is negative; give weights of zero or more")
        if not any(signs.values()):
            raise InputError("a mixture needs at least one positive weight")
        vars(self).update(weights=tuple(entry for entry in self.weights if signs[entry[0]]))


STATIONARY = Mixture((((0, 0), Constant(Fraction(1))),))


@dataclass(frozen=True)
class Point(Record):
    """A start from a known frequency."""

    x0: Parameter

    def __post_init__(self) -> None:
        vars(self).update(x0=parsing.proportion(self.x0, "x0"))


@dataclass(frozen=True)
class Gap(Record):
    """Apply P_t. Only substitution can make t zero."""

    t: Parameter

    def __post_init__(self) -> None:
        vars(self).update(t=parsing.nonnegative(self.t, "the time between observations"))


@dataclass(frozen=True)
class Sample(Record):
    """Multiply by h_index."""

    index: Index


@dataclass(frozen=True)
class Backward(Record):
    """Multiply by a backward function."""

    stage: Stage


Step: TypeAlias = Gap | Sample | Backward


def gaps(t: Parameter) -> tuple[Step, ...]:
    return (Gap(t),) if t != 0 else ()


@dataclass(frozen=True)
class Route:
    """How to run a chain in one representation."""

    key: Hashable
    start: Callable[[Chain], Any]
    # Called before steps that are not cached are run; raises if they cost too much.
    approve: Callable[[Stage], None] = lambda stage: None


@dataclass(frozen=True)
class Chain(Record):
    """With a stage as its origin, a chain is a short branch that reuses that stage's passes."""

    parameters: Parameters
    origin: Mixture | Point | Stage
    steps: tuple[Step, ...] = ()

    @property
    def end(self) -> Stage:
        return Stage(self, len(self.steps))

    @cached_property
    def cache(self) -> dict[Hashable, Any]:
        """Plans, closed forms and the like, for whoever runs this chain."""
        return {}

    @cached_property
    def _passes(self) -> dict[Hashable, dict[int, Any]]:
        return {}

    @cached_property
    def first_uses(self) -> dict[Any, int]:
        """For each symbol, the first position that depends on it."""
        uses = dict.fromkeys(symbols_in((self.parameters, self.origin)), 0)
        for position, step in enumerate(self.steps, start=1):
            if not isinstance(step, Sample):
                uses = dict.fromkeys(step.symbols, position) | uses
        return uses

    @cached_property
    def symbols(self) -> frozenset[Any]:
        return frozenset(self.first_uses)

    def substituted(self, values: Substitution) -> Chain:
        # The weights of a law are substituted one by one, and must end up sharing one chain.
        key = frozenset(values.items())
        known_key, known = self.cache.get("substituted", (None, self))
        if known_key != key:
            known = super().substituted(values)
            self.cache["substituted"] = key, known
        return known  # type: ignore[no-any-return]

    def run(self, route: Route, position: int) -> Any:
        with balls.LOCK:
            states = self._passes.get(route.key, {})
            if position not in states:
                route.approve(Stage(self, position))
                if not states:
                    origin = self.origin
                    states[0] = origin.run(route) if isinstance(origin, Stage) else route.start(self)
                    if len(self._passes) >= _KEPT_PASSES:
                        del self._passes[next(iter(self._passes))]
                    self._passes[route.key] = states
                self._advance(route, states, position)
            return states[position]

    def _advance(self, route: Route, states: dict[int, Any], position: int) -> None:
        begin = next(known for known in range(position, -1, -1) if known in states)
        for stale in [known for known in states if known % _STRIDE and abs(known - position) > _STRIDE]:
            if stale != begin:
                del states[stale]
        state = states[begin]
        for done in range(begin + 1, position + 1):
            state = apply(self.steps[done - 1], state, route)
            if done % _STRIDE == 0 or position - done < _STRIDE:
                states[done] = state
            progress.report("steps", done - begin, position - begin)


def apply(step: Step, state: Any, backward_route: Route) -> Any:
    if isinstance(step, Sample):
        return state.update(step.index)
    if isinstance(step, Gap):
        return state.propagate(step.t) if step.t != 0 else state
    return state.multiply(step.stage.run(backward_route))


@dataclass(frozen=True)
class Stage(Record):
    """The function that a chain has made after `position` steps."""

    chain: Chain
    position: int

    @cached_property
    def symbols(self) -> frozenset[Any]:
        return frozenset(symbol for symbol, first in self.chain.first_uses.items() if first <= self.position)

    @property
    def rates(self) -> Rates:
        return self.chain.parameters.rates

    def run(self, route: Route) -> Any:
        return self.chain.run(route, self.position)

    @property
    def trunk(self) -> Stage:
        """The stage that this one branches from, or itself."""
        return self.chain.origin if isinstance(self.chain.origin, Stage) else self

    @property
    def start(self) -> Mixture | Point:
        origin = self.trunk.chain.origin
        assert not isinstance(origin, Stage)
        return origin

    @property
    def steps(self) -> tuple[Step, ...]:
        """Every step since the start."""
        own = self.chain.steps[: self.position]
        return own if self.trunk is self else self.trunk.steps + own

    def branch(self, steps: Iterable[Step]) -> Stage:
        """Go on by a few steps, reusing the passes made so far."""
        earlier = () if self.trunk is self else self.chain.steps[: self.position]
        later = (*earlier, *steps)
        return Chain(self.chain.parameters, self.trunk, later).end if later else self

    def continued(self, steps: Iterable[Step]) -> Chain:
        """A new chain that goes on by any number of steps, and is planned as a whole."""
        chain = Chain(self.chain.parameters, self.start, (*self.steps, *steps))
        if isinstance(self.start, Point):
            _refuse_impossible(self.start.x0, chain.steps)
        return chain

    @cached_property
    def point(self) -> Parameter | None:
        """x0 if this is still a point mass."""
        if not isinstance(self.start, Point) or any(isinstance(s, Gap) and s.t != 0 for s in self.steps):
            return None
        return self.start.x0


def _refuse_impossible(x0: Parameter, steps: Iterable[Step]) -> None:
    for step in steps:
        if isinstance(step, Gap):
            return
        if isinstance(step, Sample) and ((x0 == 0 and step.index[0]) or (x0 == 1 and step.index[1])):
            raise InputError(f"a sample is impossible at the known frequency {x0}; start at an earlier time")
