"""Find the common mix-up, if any, under which wrong answers would be right."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal, localcontext
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from wfexact.arithmetic import budget
from wfexact.arithmetic.errors import WfexactError
from wfexact.inference.observations import coefficients_of
from wfexact.reference import answers, conventions, values
from wfexact.reference.cases import GRADES, Case
from wfexact.reference.inputs import CONVENTIONS, LIKELIHOODS

_DIGITS = 12
# An error below this is rounding, whatever the tolerance, and a match within it is no coincidence.
_ROUNDING = Decimal("1e-6")
# A mix-up explains an error if it leaves at most this share of it. So loose a match needs several witnesses.
_SHARE_LEFT, _FEWEST_WITNESSES = Decimal("0.25"), 2
_CASES_PER_QUANTITY = 3
_SECONDS_PER_CASE = 2
_TIME = {
    Fraction(1): "",
    Fraction(2): "multiplied by 2",
    Fraction(4): "multiplied by 4",
    Fraction(1, 2): "divided by 2",
    Fraction(1, 4): "divided by 4",
}
_FACTORS = {Fraction(1): "", Fraction(1, 2): "halved", Fraction(2): "doubled"}
_RATE_NAMES = {"paper": "δ and δ′", "alpha": "α₁ and α₂", "population": "the mutation rates"}
_POPULATION = {
    Fraction(2): "individuals are taken for gene copies",
    Fraction(1, 2): "gene copies are taken for individuals",
}


class Answered(NamedTuple):
    case: Case
    answer: Decimal
    passed: bool


class MixUp(NamedTuple):
    time: Fraction
    rates: Fraction
    selection: Fraction
    swapped: bool
    without_coefficient: bool

    def parts(self, rates: str) -> list[str]:
        described = [
            _TIME[self.time] and f"time is {_TIME[self.time]}",
            _FACTORS[self.rates] and f"{rates} are {_FACTORS[self.rates]}",
            _FACTORS[self.selection] and f"selection is {_FACTORS[self.selection]}",
            f"{rates} are swapped" * self.swapped,
            "the binomial coefficient is left out" * self.without_coefficient,
        ]
        return [part for part in described if part]

    def value(self, case: Case) -> Decimal:
        """NaN where it has none, or none that is cheap."""
        inputs = conventions.scaled(case.inputs, conventions.Factors(self.time, self.rates, self.selection))
        names = CONVENTIONS[case.convention]
        if self.swapped and names.away in inputs:
            inputs = {**inputs, names.away: inputs[names.towards], names.towards: inputs[names.away]}
        try:
            with budget.limits(work=_SECONDS_PER_CASE, extra_bits=512):
                value = values.exact_value(replace(case, inputs=inputs))
                if self.without_coefficient and case.quantity in LIKELIHOODS:
                    coefficient = coefficients_of(inputs["observations"])
                    value = (
                        value / coefficient if case.quantity == "likelihood" else value - coefficient.log()
                    )
                return Decimal(value.digits(_DIGITS))
        except WfexactError:
            return Decimal("nan")


class _Fit(NamedTuple):
    """How the sampled answers fare under one mix-up."""

    misses: int
    # The relative error that it leaves, in the answers that it explains.
    left: Decimal
    explained: list[Answered]
    # Whether all of those are then within the tolerance, and how many of the sample are.
    is_exact: bool
    passes: int


def _error(answer: Decimal, truth: Decimal) -> Decimal:
    """Relative to the larger of the two, so that no one answer outweighs the others."""
    with localcontext(answers.context(_DIGITS)):
        return (
            Decimal(answer != truth)
            if not (truth.is_finite() and answer and truth)
            else abs(answer - truth) / max(abs(answer), abs(truth))
        )


def _own_error(item: Answered) -> Decimal:
    return _error(item.answer, Decimal(str(item.case.value)))


def _fit(mix_up: MixUp, sample: list[Answered], rtol: Decimal, atol: Decimal, allowed: int) -> _Fit:
    misses, left, explained, is_exact, passing = 0, Decimal(0), [], True, 0
    for item in sample:
        value, before = mix_up.value(item.case), _own_error(item)
        after = _error(item.answer, value)
        passes = value.is_finite() and answers.is_close(
            item.answer, value, max(rtol, _ROUNDING), atol, _DIGITS
        )
        if (
            not item.passed
            and after < before
            and before > _ROUNDING
            and (passes or after <= _SHARE_LEFT * before)
        ):
            explained.append(item)
            left += after
        elif not passes and after * _SHARE_LEFT > before:
            misses += 1
        is_exact &= passes or item not in explained
        passing += passes
        if misses > allowed:
            break
    return _Fit(misses, left, explained, is_exact, passing)


def _sample(answered: Sequence[Answered]) -> list[Answered]:
    """A few cases of each quantity from the mildest grade, where rounding cannot hide a mix-up."""
    mildest = min((item.case.grade for item in answered), key=(*GRADES, None).index)
    groups = defaultdict(list)
    for item in sorted(answered, key=lambda item: item.passed):
        if item.case.grade == mildest:
            groups[item.case.quantity].append(item)
    # Spread over each group, so that one odd setting does not decide.
    spread = (
        group[:: max(1, len(group) // _CASES_PER_QUANTITY)][:_CASES_PER_QUANTITY] for group in groups.values()
    )
    return sorted((item for group in spread for item in group), key=_own_error, reverse=True)


def diagnose(answered: Sequence[Answered], rtol: Decimal, atol: Decimal) -> str | None:
    sample = _sample(answered) if answered else []
    wrong = [item for item in sample if not item.passed and _own_error(item) > _ROUNDING]
    if not wrong:
        return None
    papers = [conventions.in_the_papers_units(item.case.inputs) for item in sample]
    mutates, selects = (
        any(inputs.get(name) for inputs in papers for name in names)
        for names in (("delta", "delta_prime", "rates"), ("sigma1", "sigma2"))
    )
    rates = "the rates" if "rates" in papers[0] else _RATE_NAMES[sample[0].case.convention]

    def population(mix_up: MixUp) -> str | None:
        """A wrong size scales the clock one way, and all rates the other."""
        factors = [mix_up.rates] * mutates + [mix_up.selection] * selects
        return _POPULATION.get(mix_up.time) if all(f * mix_up.time == 1 for f in factors) else None

    choices = product(
        _TIME, [*_FACTORS][: 1 + 2 * mutates], [*_FACTORS][: 1 + 2 * selects], {False, mutates}, (False, True)
    )
    # Under selection each try is slow, so only the likelier ones are made.
    candidates = [
        m for m in map(MixUp._make, choices) if not selects or len(m.parts(rates)) <= 2 or population(m)
    ]
    allowed, whole_error = min(len(sample) // 10, (len(wrong) - 1) // 2), sum(map(_own_error, wrong))
    best: tuple[MixUp, _Fit] | None = None
    for candidate in sorted(candidates[1:], key=lambda candidate: len(candidate.parts(rates))):
        fit = _fit(candidate, sample, rtol, atol, allowed)
        is_convincing = fit.misses <= allowed and (fit.is_exact or len(fit.explained) >= _FEWEST_WITNESSES)
        explains_most = sum(map(_own_error, fit.explained)) - fit.left > whole_error * (1 - _SHARE_LEFT)
        # A longer story must fit far better than a shorter one.
        if (
            is_convincing
            and explains_most
            and (best is None or (fit.misses, 4 * fit.left + _ROUNDING) < best[1][:2])
        ):
            best = candidate, fit
    if best is None:
        return None
    mix_up, fit = best
    count = fit.passes if fit.is_exact else len(fit.explained)
    outcome = "be right" if fit.is_exact else "lose most of their error"
    cause = f", as when {population(mix_up)}" if population(mix_up) else ""
    story = " and ".join(mix_up.parts(rates))
    return f"{count} of {len(sample)} sampled answers would {outcome} if {story}{cause}"
