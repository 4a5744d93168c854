"""Run chains as Jacobi series in balls, which give the digits of everything but weights."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from weakref import WeakKeyDictionary

from flint import arb

from wfexact.arithmetic import balls, budget
from wfexact.engine import costs, planning
from wfexact.engine.chain import STATIONARY, Chain, Gap, Mixture, Point, Route, Sample, Stage, draws_in
from wfexact.engine.planning import Plan
from wfexact.formulas import Index, plus
from wfexact.representations.ball_series import BallSeries, Cut, PointMass, Polynomial, Projection
from wfexact.representations.distribution import Distribution
from wfexact.representations.jacobi_basis import KEPT_ROWS, Basis, basis_for

_FINITE_SUM_MODES = 300
# How far a filter and a backward function are expected to disagree, at most.
_CONFLICT_BITS = 48
# Seconds of a change of basis. Below this, a second basis costs more than it saves.
_WORTH_SHORTENING = 5e-4

# For each basis, the seconds that its matrix would have saved so far.
_time_lost: WeakKeyDictionary[Basis, float] = WeakKeyDictionary()


def _rows_seconds(basis: Basis, wanted: int) -> float:
    return costs.basis_rows(basis.rows_built, min(wanted, KEPT_ROWS), basis.bits)


def _conversion_seconds(g: Polynomial) -> float:
    return 0 if g.has_chebyshev else costs.change_of_basis(len(g), g.basis.bits)


def _require_chebyshev(g: Polynomial, what: str) -> None:
    if not g.has_chebyshev:
        budget.require_work(_conversion_seconds(g) + _rows_seconds(g.basis, len(g)), what)


def _projection(
    g: Polynomial, index: Index, modes: int, basis: Basis, matrix_pays: bool = False
) -> Projection:
    """The cheaper way. The matrix is built once going without it has cost as much as building it would."""
    bits = planning.with_draws(basis.bits, index)
    recurrence = costs.by_recurrence(len(g), sum(index), modes, bits)
    moments = costs.by_moments(len(g), modes, basis.bits) + _conversion_seconds(g)
    if g.modes is None or moments < recurrence:
        building = _rows_seconds(basis, max(modes if modes > 1 else 0, 0 if g.has_chebyshev else len(g)))
        lost = _time_lost.get(basis, 0) + recurrence - moments
        if g.modes is None or matrix_pays or lost >= building:
            budget.require_work(moments + building, "this step")
            return Projection(basis, modes, by_moments=True)
        _time_lost[basis] = lost
    budget.require_work(recurrence, "this step")
    return Projection(basis if bits == basis.bits else basis_for(basis.rates, bits), modes, by_moments=False)


@dataclass(frozen=True)
class _SeriesRoute(Route[BallSeries | PointMass]):
    accuracy: int

    def plan(self, chain: Chain) -> Plan:
        return chain.root.kept(self, lambda: Plan(chain.root, self.accuracy))

    def approve(self, stage: Stage) -> None:
        if stage.parent is None:
            budget.require_work(self.plan(stage.chain).seconds_to(stage.position), "this series")

    def keeps_all(self, chain: Chain) -> bool:
        return self.plan(chain).fits_in_memory

    def start(self, chain: Chain) -> BallSeries | PointMass:
        plan, origin = self.plan(chain), chain.origin
        if isinstance(origin, Point):
            return PointMass(plan.bits, origin.x0)
        assert isinstance(origin, Mixture)
        budget.require_work(
            budget.seconds(len(origin.weights) * plan.start_degree**2 // 8, plan.bits), "this mixture"
        )
        weights = {index: node.ball(self.accuracy + balls.GUARD_BITS) for index, node in origin.weights}
        return BallSeries.from_weights(basis_for(chain.parameters.rates, plan.bits), weights)

    def propagate(self, state: BallSeries | PointMass, gap: Gap, chain: Chain) -> BallSeries:
        plan, rates = self.plan(chain), gap.parameters.rates
        bounds = planning.gap_bounds(rates, gap.t, plan.depth)
        tail: arb | None
        if isinstance(state, PointMass):
            modes, tail = bounds.needed
        else:
            modes, tail = bounds.modes_for(len(state.polynomial), sum(state.pending), plan.bits)
        # The plan has not seen the gaps of branches.
        growth = 0 if chain.root is chain else bounds.growth(modes)
        basis = basis_for(rates, max(plan.bits, plan.bits_for(growth)))
        if isinstance(state, PointMass):
            budget.require_work(
                costs.values_at_a_point(modes, basis.bits), "the density after so short a time"
            )
            projection = Projection(basis, modes, by_moments=False)
        else:
            projection = _projection(state.polynomial, state.pending, modes, basis, plan.matrix_pays)
        tolerance = balls.power_of_two(-plan.depth)
        return state.propagate(Cut(gap.t, basis, projection, tail, tolerance, plan.floor_after(gap.t)))

    def multiply(self, state: BallSeries | PointMass, backward: Stage) -> BallSeries | PointMass:
        function = density(backward, self.accuracy)
        if isinstance(state, PointMass):
            return state.multiply(function)
        # Both were computed deep enough for a whole pass. Unless they conflict, their product needs far less.
        product = _product(
            *(_shortened(factor, self.accuracy + _CONFLICT_BITS) for factor in (state, function))
        )
        if _integral(product, (0, 0)).rel_accuracy_bits() >= self.accuracy + 16:
            return product
        return _product(state, function)


def _product(first: BallSeries, second: BallSeries) -> BallSeries:
    for factor in (first, second):
        _require_chebyshev(factor.polynomial, "this smoothing law")
    return first.multiply(second)


def _shortened(state: BallSeries, accuracy: int) -> BallSeries:
    """With only the modes and the precision that this accuracy needs, if changing its basis is costly."""
    g = state.polynomial
    if g.has_chebyshev or _conversion_seconds(g) < _WORTH_SHORTENING:
        return state
    with balls.precision(64):
        size = _integral(state, (0, 0)) / g.basis.moments(state.pending, 1)[0]
        depth = accuracy + planning.rarity(g.basis.rates)
        bits = planning.rounded_up(depth + balls.magnitude(g.height() / size) + 16)
        if not size > 0 or bits >= g.basis.bits:
            return state
        return state.shortened(size * balls.power_of_two(-depth), basis_for(g.basis.rates, bits))


def _state(stage: Stage, accuracy: int) -> BallSeries | PointMass:
    """A pass that was already made at somewhat more than this accuracy serves too."""
    made = stage.chain.root.kept("accuracies", set[int])
    made.add(chosen := min((a for a in made if accuracy <= a <= 2 * accuracy), default=accuracy))
    return stage.run(_SeriesRoute(chosen))


def density(stage: Stage, accuracy: int) -> BallSeries:
    """For any stage but a point mass."""
    state = _state(stage, accuracy)
    assert isinstance(state, BallSeries)
    return state


def value_at(stage: Stage, x: Fraction, accuracy: int) -> arb:
    return density(stage, accuracy).at(x)


@lru_cache(maxsize=32)
def _integral(state: BallSeries, extra: Index) -> arb:
    g = state.polynomial
    return state.integral(extra, _projection(g, plus(state.pending, extra), 1, g.basis))


def integral(stage: Stage, extra: Index, accuracy: int) -> arb:
    """The integral of h_extra against the stage's unnormalised density."""
    start = stage.start
    if isinstance(start, Point) and stage.point is None and _finite_sum_is_shorter(stage, extra, accuracy):
        backward = Chain(stage.parameters, STATIONARY, (Sample(extra), *stage.steps[::-1]))
        return value_at(backward.end, start.x0, accuracy)
    state = _state(stage, accuracy)
    return state.integral(extra) if isinstance(state, PointMass) else _integral(state, extra)


def _finite_sum_is_shorter(stage: Stage, extra: Index, bits: int) -> bool:
    """Soon after a point start the density needs many modes, but a backward pass only one for each draw."""
    first_gap: Fraction = next(step.t for step in stage.steps if isinstance(step, Gap) and step.t)
    modes_squared = bits / (2 * first_gap)
    if modes_squared < _FINITE_SUM_MODES**2:
        return False
    return modes_squared > (sum(extra) + sum(map(draws_in, stage.steps))) ** 2


@lru_cache(maxsize=4)
def _distribution(state: BallSeries, accuracy: int) -> Distribution:
    return Distribution(_shortened(state, accuracy + balls.GUARD_BITS), _integral(state, (0, 0)), accuracy)


def distribution(stage: Stage, accuracy: int) -> Distribution:
    return _distribution(density(stage, accuracy), accuracy)


def cdf(law: Distribution, x: arb, y: arb) -> arb:
    _require_chebyshev(law.series.polynomial, "this cdf")
    if not abs(x * law.b - y * law.a) > (x * law.b) / 1000:
        budget.require_work(costs.incomplete_beta(min(law.exact_shapes), law.accuracy), "this cdf")
    return law.cdf(x, y)


def quantile(stage: Stage, p: Fraction, accuracy: int) -> arb:
    state = density(stage, accuracy)
    law = _distribution(state, accuracy)
    _require_chebyshev(law.series.polynomial, "this quantile")
    seconds = budget.seconds(accuracy, accuracy) + costs.incomplete_beta(min(law.exact_shapes), accuracy)
    budget.require_work(seconds, "this quantile")
    mean, square = (_integral(state, (r, 0)) / _integral(state, (0, 0)) for r in (1, 2))
    return law.quantile(p, mean, square - mean * mean)
