"""Run chains in balls: the Jacobi series for everything but weights, the mixture for those."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property, partial
from typing import Any

from flint import arb

from wfexact.arithmetic import balls, budget
from wfexact.arithmetic.errors import InputError
from wfexact.engine import planning
from wfexact.engine.chain import (
    STATIONARY,
    Backward,
    Chain,
    Gap,
    Mixture,
    Point,
    Route,
    Sample,
    Stage,
    Step,
)
from wfexact.formulas import Index
from wfexact.representations import ball_mixture
from wfexact.representations.ball_mixture import BallMixture, binomial_probability
from wfexact.representations.ball_series import BallSeries, PointMass
from wfexact.representations.distribution import Distribution
from wfexact.representations.lineages import Entrance
from wfexact.representations.support import Box, Support
from wfexact.representations.truncation import Truncation

_FINITE_SUM_MODES = 300


@dataclass(frozen=True)
class _Plan:
    chain: Chain
    bits: int

    @cached_property
    def legs(self) -> dict[int, planning.Leg]:
        """Each leg by the position where it ends, up to the first symbol."""
        legs, (i, j) = {}, (0, 0)
        for position, step in enumerate(self.chain.steps, start=1):
            if isinstance(step, Sample):
                i, j = i + step.index[0], j + step.index[1]
            elif step.symbols:
                break
            elif isinstance(step, Gap) and step.t:
                legs[position], (i, j) = ((i, j), step.t), (0, 0)
        return legs

    @cached_property
    def settings(self) -> Truncation:
        return planning.choose(self.chain.parameters.rates, list(self.legs.values()), self.bits)

    @cached_property
    def _schedule(self) -> tuple[list[int], list[float]]:
        origin = self.chain.origin
        modes = 1 + max(sum(index) for index, _ in origin.weights) if isinstance(origin, Mixture) else None
        return list(self.legs), [0, *planning.elapsed_seconds(self.settings, modes, list(self.legs.values()))]

    def seconds_to(self, position: int) -> float:
        ends, elapsed = self._schedule
        return elapsed[bisect_right(ends, position)]


def _plan(chain: Chain, bits: int) -> _Plan:
    return chain.cache.setdefault(("plan", bits), _Plan(chain, bits))  # type: ignore[no-any-return]


@cache
def _series_route(bits: int) -> Route:
    def start(chain: Chain) -> BallSeries | PointMass:
        settings, origin = _plan(chain, bits).settings, chain.origin
        if isinstance(origin, Point):
            return PointMass(settings, origin.x0)
        assert isinstance(origin, Mixture)
        return BallSeries.from_weights(settings, _weight_balls(origin, bits))

    def approve(stage: Stage) -> None:
        if stage.trunk is stage:
            budget.require_work(_plan(stage.chain, bits).seconds_to(stage.position), "this series")

    return Route(("series", bits), start, approve=approve)


def _weight_balls(mixture: Mixture, bits: int) -> dict[Index, arb]:
    return {index: node.ball(bits + balls.GUARD_BITS) for index, node in mixture.weights}


def series(stage: Stage, bits: int) -> Any:
    """The stage as a `BallSeries`, or as a `PointMass` before any time has passed from a point."""
    return stage.run(_series_route(bits))


def distribution(stage: Stage, bits: int) -> Distribution:
    state = series(stage, bits)
    if "distribution" not in vars(state):
        vars(state)["distribution"] = Distribution(state)
    return vars(state)["distribution"]  # type: ignore[no-any-return]


def integral(stage: Stage, extra: Index, bits: int) -> arb:
    """The integral of h_extra against the stage's unnormalised density."""
    start = stage.start
    if isinstance(start, Point) and stage.point is None and _finite_sum_is_shorter(stage, extra, bits):
        backward = Chain(stage.chain.parameters, STATIONARY, (Sample(extra), *stage.steps[::-1]))
        return series(backward.end, bits).at(start.x0)  # type: ignore[no-any-return]
    return series(stage, bits).integral(extra)  # type: ignore[no-any-return]


def _finite_sum_is_shorter(stage: Stage, extra: Index, bits: int) -> bool:
    """Soon after a point start the density needs many modes, but a backward pass only one for each draw."""
    first_gap = next(step.t for step in stage.steps if isinstance(step, Gap) and step.t)
    modes_squared = bits / (2 * first_gap)
    if modes_squared < _FINITE_SUM_MODES**2:
        return False
    return bool(modes_squared > (sum(extra) + sum(map(draws_in, stage.steps))) ** 2)


def draws_in(step: Step) -> int:
    """The degree that a step adds."""
    if isinstance(step, Backward):
        return sum(map(draws_in, step.stage.steps))
    return sum(step.index) if isinstance(step, Sample) else 0


@dataclass(frozen=True)
class _BeforeFirstGap:
    """A point mass has no Beta components until time passes. Samples only scale it, which no weight sees."""

    propagate: Callable[[Any], Any]

    def update(self, index: Index) -> _BeforeFirstGap:
        return self

    def multiply(self, other: object) -> _BeforeFirstGap:
        return self


def _start_support(chain: Chain) -> Support | _BeforeFirstGap:
    if isinstance(chain.origin, Point):
        high = 0 if chain.origin.x0 == 0 else math.inf, 0 if chain.origin.x0 == 1 else math.inf
        return _BeforeFirstGap(lambda t: Support(frozenset([Box((0, 0), high)])))
    assert isinstance(chain.origin, Mixture)
    return Support.of(index for index, _ in chain.origin.weights)


_SUPPORT = Route("support", _start_support)


def support(stage: Stage) -> Support:
    if stage.point is not None:
        raise InputError("this law is a point mass, with no density and no weights; propagate it first")
    return stage.run(_SUPPORT)  # type: ignore[no-any-return]


def _mixture_seconds(stage: Stage, bits: int, top: int = 0) -> float:
    start = stage.start
    i, j = (
        Support.of(index for index, _ in start.weights).hull.high
        if isinstance(start, Mixture)
        else (top, top)
    )
    total = 0.0
    for step in stage.steps:
        if isinstance(step, Sample):
            i, j = i + step.index[0], j + step.index[1]
        elif isinstance(step, Backward):
            more_i, more_j = support(step.stage).hull.high
            total += _mixture_seconds(step.stage, bits) + budget.seconds(i * j * more_i * more_j / 4, bits)
            i, j = i + more_i, j + more_j
        elif step.t:
            total += ball_mixture.propagation_seconds(stage.rates, (int(i), int(j)), step.t, bits)
    return total


@cache
def _mixture_route(bits: int, top: int = 0) -> Route:
    """From a point start, the levels above `top` are left out."""

    def start(chain: Chain) -> BallMixture | _BeforeFirstGap:
        if isinstance(chain.origin, Point):
            return _BeforeFirstGap(
                partial(BallMixture.from_point, chain.parameters.rates, bits, chain.origin.x0, top)
            )
        assert isinstance(chain.origin, Mixture)
        return BallMixture.from_weights(chain.parameters.rates, bits, _weight_balls(chain.origin, bits))

    def approve(stage: Stage) -> None:
        cure = "ask for moments, densities or quantiles, which need no weights"
        budget.require_work(_mixture_seconds(stage, bits, top), "computing these weights", cure)

    return Route(("mixture", bits, top), start, approve=approve)


def weight(stage: Stage, index: Index, bits: int) -> arb:
    start = stage.start
    if not isinstance(start, Point):
        return stage.run(_mixture_route(bits)).weight(index)  # type: ignore[no-any-return]
    times = [step.t for step in stage.steps if isinstance(step, Gap) and step.t]
    if all(isinstance(step, Gap) for step in stage.steps):
        entrance = Entrance(stage.rates, sum(times, Fraction(0)))
        return entrance.probability(sum(index), bits) * binomial_probability(index, start.x0)
    entrance, tolerance = Entrance(stage.rates, times[0]), balls.power_of_two(-bits)

    def mixture_to(level: int) -> BallMixture:
        return stage.run(_mixture_route(bits, -(-level // 8) * 8))  # type: ignore[no-any-return]

    # What is left out must be small beside this weight, however tiny; the levels up to it show how tiny.
    mixture = mixture_to(max(sum(index), entrance.level_for(tolerance)))
    if not mixture.left_out < (allowed := tolerance * mixture.kept_mass(index)):
        mixture = mixture_to(entrance.level_for(allowed))
    return mixture.weight(index)
