"""Find the common mix-up, if any, under which wrong answers would be right."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from wfexact.arithmetic import budget
from wfexact.arithmetic.errors import WfexactError
from wfexact.arithmetic.value import Value
from wfexact.inference.observations import coefficients_of
from wfexact.reference import answers, cases
from wfexact.reference.cases import GRADES, Case

# Loose enough for an honest floating-point program, far too tight for a coincidence.
_TOLERANCE = Decimal("1e-6")
_CASES_PER_QUANTITY = 3
_SECONDS_PER_CASE = 2
_TIME = {
    Fraction(1): "",
    Fraction(2): "multiplied by 2",
    Fraction(4): "multiplied by 4",
    Fraction(1, 2): "divided by 2",
    Fraction(1, 4): "divided by 4",
}
_RATES = {Fraction(1): "", Fraction(1, 2): "halved", Fraction(2): "doubled"}


class Answered(NamedTuple):
    case: Case
    answer: Decimal
    passed: bool


class MixUp(NamedTuple):
    time: Fraction
    rates: Fraction
    swapped: bool
    without_coefficient: bool

    def parts(self, rates: str) -> list[str]:
        described = [
            _TIME[self.time] and f"time is {_TIME[self.time]}",
            _RATES[self.rates] and f"{rates} are {_RATES[self.rates]}",
            f"{rates} are swapped" * self.swapped,
            "the binomial coefficient is left out" * self.without_coefficient,
        ]
        return [part for part in described if part]

    def value(self, case: Case) -> Value:
        inputs = cases.with_times_scaled(case.inputs, self.time)
        names = ("alpha1", "alpha2") if case.convention == "alpha" else ("delta", "delta_prime")
        rates = [inputs[name] * self.rates for name in names]
        inputs |= dict(zip(names, rates[::-1] if self.swapped else rates, strict=True))
        value = cases.exact_value(replace(case, inputs=inputs))
        if not self.without_coefficient or not case.quantity.endswith("likelihood"):
            return value
        coefficient = coefficients_of(inputs["observations"])
        return value / coefficient if case.quantity == "likelihood" else value - coefficient.log()

    def explains(self, item: Answered) -> bool:
        try:
            with budget.limits(work=_SECONDS_PER_CASE, extra_bits=512):
                truth = Decimal(self.value(item.case).digits(12))
        except WfexactError:
            return False
        return answers.is_close(item.answer, truth, _TOLERANCE, Decimal(0), 12)


def _sample(answered: Sequence[Answered]) -> list[Answered]:
    """A few cases of each quantity from the mildest grade, where rounding cannot hide a mix-up;
    failures first.
    """
    mildest = min((item.case.grade for item in answered), key=(*GRADES, None).index)
    groups = defaultdict(list)
    for item in sorted(answered, key=lambda item: item.passed):
        if item.case.grade == mildest:
            groups[item.case.quantity].append(item)
    # Spread over each group, so that one odd setting does not decide.
    spread = (
        group[:: max(1, len(group) // _CASES_PER_QUANTITY)][:_CASES_PER_QUANTITY] for group in groups.values()
    )
    return sorted((item for group in spread for item in group), key=lambda item: item.passed)


def diagnose(answered: Sequence[Answered]) -> str | None:
    sample = _sample(answered) if answered else []
    wrong = [
        item
        for item in sample
        if not item.passed and not MixUp(Fraction(1), Fraction(1), False, False).explains(item)
    ]
    if not wrong:
        return None
    rates = "α₁ and α₂" if sample[0].case.convention == "alpha" else "δ and δ′"
    candidates = [MixUp(*choice) for choice in product(_TIME, _RATES, (False, True), (False, True))][1:]
    allowed = min(len(sample) // 10, (len(wrong) - 1) // 2)
    best, fewest = None, allowed + 1
    for candidate in sorted(candidates, key=lambda candidate: len(candidate.parts(rates))):
        misses = 0
        for item in sample:
            misses += misses < fewest and not candidate.explains(item)
        if misses < fewest:
            best, fewest = candidate, misses
    if best is None:
        return None
    mix_up = " and ".join(best.parts(rates))
    return f"{len(sample) - fewest} of {len(sample)} sampled answers would be right if {mix_up}"
