"""Choose the settings of a pass, and estimate its time. Nothing here affects whether a ball is valid."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate

from wfexact.arithmetic import balls
from wfexact.formulas import Index, Rates
from wfexact.representations import ball_series
from wfexact.representations.jacobi_basis import Cut, basis_for, coarse
from wfexact.representations.lineages import Entrance
from wfexact.representations.truncation import Truncation

# The samples since the last gap, then a gap.
Leg = tuple[Index, Fraction]

# A floor that costs more bits than this takes longer to find than it can save.
_MOST_FLOOR_BITS = 16_384
_CANDIDATE_GAPS = 8


def _surprise(index: Index) -> float:
    """Typical bits by which a sample's best-case probability exceeds its actual one."""
    return 1 + math.log2(sum(index)) / 3 if any(index) else 0


def choose(rates: Rates, legs: Sequence[Leg], bits: int) -> Truncation:
    """Absolute errors grow by each sample's surprise, until a gap makes them relative at a fixed cost.

    So weigh never doing that against doing it at every gap above each of a few thresholds.
    """
    surprises = [_surprise(index) for index, _ in legs]
    loss = sum(surprises)
    floor = balls.ZERO
    gaps = sorted({coarse(t) for t in {t for _, t in legs}}) if loss > 64 else []
    affordable = min(loss, _MOST_FLOOR_BITS)
    gaps = [t for t in gaps if Entrance(rates, t).extinction_bits < affordable]
    mixing_gap = None
    for gap in gaps[:: max(1, len(gaps) // _CANDIDATE_GAPS)]:
        run = longest = 0.0
        for surprise, (_, t) in zip(surprises, legs, strict=True):
            longest = max(longest, run + surprise)
            run = 0 if t >= gap else run + surprise
        bound = Entrance(rates, gap).probability(0, 16).abs_lower()
        if (cost := longest - balls.magnitude(bound)) < loss:
            loss, mixing_gap, floor = cost, gap, bound
    # With rare mutation, the first polymorphic sample is a surprise of its own.
    rarity = max(0, -balls.magnitude(min(rates)))
    depth = bits + math.ceil(loss) + len(legs).bit_length() + rarity + 8
    return Truncation(basis_for(rates), -(-depth // 16) * 16, mixing_gap, floor)


def elapsed_seconds(settings: Truncation, modes: int | None, legs: Sequence[Leg]) -> list[float]:
    """The estimated time to the end of each leg, from so many modes, or from a point mass (None)."""
    times = []
    known: dict[tuple[int, int, Index], float] = {}
    before = Cut(modes or 1, balls.ZERO, 0, 0)
    for number, (index, t) in enumerate(legs):
        from_point = modes is None and number == 0
        after = settings.basis.cut(t, settings.depth, None if from_point else before.modes + sum(index))
        key = before.modes, after.modes, index
        if key not in known:
            known[key] = ball_series.step_seconds(settings, before, index, after)
        times.append(known[key])
        before = after
    return list(accumulate(times))
