"""`Posterior`: a model conditioned on a series, by one forward and one backward pass."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from wfexact.arithmetic import parsing
from wfexact.arithmetic.errors import InputError, quoted
from wfexact.arithmetic.symbols import Record
from wfexact.arithmetic.types import Number, Parameter
from wfexact.arithmetic.value import Value
from wfexact.engine import quantities
from wfexact.engine.chain import STATIONARY, Backward, Chain, Sample, Stage, Step, gaps
from wfexact.inference.law import Law
from wfexact.inference.observations import Observation, Series, coefficients_of, gap_between

_KEPT_BACKWARD_PASSES = 8


def _pass_over(start: Stage, observations: Sequence[Observation], direction: int) -> list[Stage]:
    """The stage before any observation, and the stage just after each."""
    steps: list[Step] = []
    ends = [0]
    for number, observation in enumerate(observations):
        if number:
            steps += gaps(
                start.parameters, direction * gap_between(observations[number - 1].time, observation.time)
            )
        steps.append(Sample(observation._emission()[0]))
        ends.append(len(steps))
    chain = start.continued(steps)
    return [Stage(chain, len(chain.steps) - len(steps) + end) for end in ends]


class _NoSuchObservation(InputError, IndexError):
    pass


@dataclass(frozen=True, repr=False)
class Posterior(Record):
    """Get one from `WrightFisher.condition`. Nothing is computed until a value is asked for."""

    data: Series
    initial: Law

    @cached_property
    def _forward(self) -> list[Stage]:
        return _pass_over(self.initial._stage, self.data, 1)

    @cached_property
    def _backward_passes(self) -> dict[int, list[Stage]]:
        return {}

    def _backward(self, first: int, given: int, time: Parameter) -> Stage:
        """x ↦ P(observations first, ..., given-1 | x(time) = x), without the binomial coefficients."""
        stages = self._backward_passes.get(given)
        if stages is None:
            if len(self._backward_passes) >= _KEPT_BACKWARD_PASSES:
                self._backward_passes.clear()
            one = Chain(self.initial._stage.chain.parameters, STATIONARY).end
            stages = self._backward_passes[given] = _pass_over(one, self.data.observations[:given][::-1], -1)
        stage = stages[given - first]
        gap = gaps(stage.parameters, gap_between(time, self.data[first].time))
        on_the_way = stage.chain.steps[stage.position : stage.position + 1] == gap
        return Stage(stage.chain, stage.position + len(gap)) if on_the_way else stage.branch(gap)

    @cached_property
    def likelihood(self) -> Value:
        """P(all observations), binomial coefficients included."""
        masses = [Value(quantities.Integral(self._forward[place])) for place in (-1, 0)]
        return coefficients_of(self.data) * masses[0] / masses[1]

    @cached_property
    def log_likelihood(self) -> Value:
        return self.likelihood.log()

    def _position(self, k: Number) -> int:
        index = parsing.whole(k, "the index of an observation", minimum=None)
        if not -len(self.data) <= index < len(self.data):
            raise _NoSuchObservation(
                f"there is no observation {quoted(k)} among {len(self.data)}; count from 0"
            )
        return index % len(self.data)

    def _count_up_to(self, time: Parameter, given: int) -> int:
        """How many of the first `given` observations are at or before `time`."""

        def is_later(observation: Observation) -> bool:
            order = parsing.sign(gap_between(time, observation.time))
            if order is None:
                raise InputError(
                    f"cannot tell whether time {quoted(time)} is before {quoted(observation.time)}; "
                    "write it as an observation's time plus a symbol, with a symbol for the rest of that gap"
                )
            return order == 1

        if parsing.is_sympy(time) and time in (times := self.data.times[:given]):
            return given - times[::-1].index(time)
        return bisect_right(self.data.observations, False, hi=given, key=is_later)

    def law(self, time: Number, given: int | None = None) -> Law:
        """The law of x(time) given the first `given` observations (default: all)."""
        time = parsing.parameter(time, "time")
        given = len(self.data) if given is None else parsing.whole(given, "given")
        if given > len(self.data):
            raise InputError(f"given is {quoted(given)}, but there are only {len(self.data)} observations")
        return self._law(time, self._count_up_to(time, given), given)

    def _law(self, time: Parameter, seen: int, given: int) -> Law:
        stage = self._forward[seen]
        steps: tuple[Step, ...] = ()
        if seen or stage.start != STATIONARY or stage.steps:
            elapsed = gap_between(self.data[max(seen - 1, 0)].time if self.data else 0, time)
            if parsing.sign(elapsed) == -1:
                raise InputError(
                    f"time {quoted(time)} is before the initial law; start the series there with a sample "
                    f"of size 0"
                )
            steps = gaps(stage.parameters, elapsed)
        later = (Backward(self._backward(seen, given, time)),) if seen < given else ()
        return Law(stage.branch((*steps, *later)))

    def filter(self, k: int) -> Law:
        """The law at observation k, given the observations up to and including it."""
        return Law(self._forward[self._position(k) + 1])

    def smooth(self, k: int) -> Law:
        """The law at observation k, given all observations."""
        position = self._position(k)
        return self._law(self.data[position].time, position + 1, len(self.data))

    def predict(self, horizon: Number) -> Law:
        """The law `horizon` after the last observation, given all observations."""
        return Law(self._forward[-1]).propagate(parsing.nonnegative(horizon, "horizon"))

    def backward(self, k: int, x: Number) -> Value:
        """The backward function: P(the observations after k | the frequency at observation k is x)."""
        position = self._position(k)
        if position == len(self.data) - 1:
            parsing.proportion(x, "x")
            return Value(1)
        stage = self._backward(position + 1, len(self.data), self.data[position].time)
        return coefficients_of(self.data.observations[position + 1 :]) * Value(
            quantities.BackwardValue(stage, x)
        )

    def __repr__(self) -> str:
        return f"<Posterior given {len(self.data):,} observation{'s' * (len(self.data) != 1)}>"
