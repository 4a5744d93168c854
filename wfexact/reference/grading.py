"""Grade another implementation's answers."""

import os
import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Literal, TypeAlias

from wfexact.arithmetic import parsing
from wfexact.arithmetic.display import prints_anywhere
from wfexact.arithmetic.errors import InputError, blaming, quoted
from wfexact.arithmetic.types import Number
from wfexact.arithmetic.value import Value, digit_count
from wfexact.files.storage import PathLike, printable
from wfexact.reference import answers, formats, mixups, suite
from wfexact.reference.cases import Case

Status = Literal["ok", "inaccurate", "wrong sign", "not a number", "missing"]
Implementation: TypeAlias = Callable[[Case], Any] | Mapping[str, Any] | PathLike
_LISTED = 10


@dataclass(frozen=True)
class Graded:
    id: str
    quantity: str
    grade: str | None
    status: Status
    correct_digits: float
    expected: str
    answer: str | None


@prints_anywhere
@dataclass(frozen=True)
class Report:
    """The outcome of `check`. True if every case passed; `print` it for a summary."""

    results: tuple[Graded, ...]
    # The mix-up under which the answers would be right, if one was found.
    diagnosis: str | None
    # Answers to no case.
    unknown_ids: tuple[str, ...]

    @property
    def failures(self) -> list[Graded]:
        """Worst first."""
        return sorted((r for r in self.results if r.status != "ok"), key=lambda result: result.correct_digits)

    def __bool__(self) -> bool:
        return not self.failures

    def by_quantity(self) -> dict[str, dict[str, float | None]]:
        """Cases, passes, and the fewest and the median correct digits among those answered."""
        groups = defaultdict(list)
        for result in self.results:
            groups[result.quantity].append(result)
        summary: dict[str, dict[str, float | None]] = {}
        for quantity, group in groups.items():
            digits = [result.correct_digits for result in group if result.status != "missing"]
            summary[quantity] = {
                "cases": len(group),
                "passed": sum(result.status == "ok" for result in group),
                "fewest_digits": round(min(digits), 1) if digits else None,
                "median_digits": round(statistics.median(digits), 1) if digits else None,
            }
        return summary

    def __str__(self) -> str:
        lines = [f"{'quantity':<22}{'cases':>7}{'passed':>8}{'fewest digits':>15}{'median digits':>15}"]
        for quantity, row in self.by_quantity().items():
            cells = ("-" if cell is None else cell for cell in row.values())
            lines.append("{:<22}{:>7}{:>8}{:>15}{:>15}".format(quantity, *cells))
        for status, count in Counter(result.status for result in self.failures).items():
            lines += ["", f"{status}: {count}" + f", the first {_LISTED}:" * (count > _LISTED)]
            for result in [result for result in self.failures if result.status == status][:_LISTED]:
                detail = f"  got {result.answer}, expected {Decimal(result.expected):.17g}" * (
                    status != "missing"
                )
                lines.append(f"  {result.id}{detail}")
        if self.unknown_ids:
            lines += ["", f"ignored, as no case has the id: {quoted(', '.join(self.unknown_ids), 200)}"]
        lines += ["", f"{len(self.results) - len(self.failures)} of {len(self.results)} cases passed"]
        return "\n".join(map(printable, lines + [f"Likely mix-up: {self.diagnosis}."] * bool(self.diagnosis)))


def _ask(function: Callable[[Case], Any], case: Case) -> Any:
    try:
        return function(replace(case, value=None, log_value=None))
    except NotImplementedError:
        return None
    except (ArithmeticError, ValueError):  # What Python raises where C would return NaN or infinity.
        return "nan"


def _grade(case: Case, given: Any, rtol: Decimal, atol: Decimal) -> tuple[Graded, Decimal | None]:
    assert case.value is not None
    truth = Decimal(case.value)
    digits = len(truth.as_tuple().digits) if truth else 30
    with blaming(f"case {quoted(case.id, 80)}"):
        if truth and not answers.is_close(
            truth, truth.next_plus(answers.context(digits - 25)), rtol, atol, digits
        ):
            raise InputError(
                f"its value has {digits} digits, too few for this tolerance; raise --digits or --rtol"
            )
        answer = answers.parse(given, digits)
    status: Status
    if answer is None or not answer.is_finite():
        status = "missing" if answer is None else "not a number"
    elif answers.is_close(answer, truth, rtol, atol, digits):
        status = "ok"
    else:
        status = "wrong sign" if answer and truth and (answer < 0) != (truth < 0) else "inaccurate"
    correct = 0.0 if answer is None else answers.correct_digits(answer, truth, digits)
    shown = None if answer is None else f"{answer:.17g}"
    return Graded(case.id, case.quantity, case.grade, status, correct, case.value, shown), answer


def check(
    implementation: Implementation,
    cases: suite.Source = None,
    *,
    rtol: Number = "1e-9",
    atol: Number = 0,
    digits: int = 30,
    convention: str | None = None,
    grades: Collection[str] = (),
    quantities: Collection[str] = (),
) -> Report:
    """Grade a function of a `Case`, a dict by id, or a file, against the standard suite or your `cases`.

    An answer passes if |answer - value| ≤ atol + rtol·|value|. It may also be {"log_value": ...}.
    None, or NotImplementedError, counts as missing. Cases without a value get one of `digits` digits.
    """
    tolerances = [
        Decimal(Value(parsing.nonnegative(v, name)).digits(17))
        for name, v in (("rtol", rtol), ("atol", atol))
    ]
    if isinstance(implementation, str | os.PathLike):
        implementation = formats.read_answers(implementation)
    if not callable(implementation) and not isinstance(implementation, Mapping):
        raise InputError(f"check takes a function, a dict by id or a path, not {quoted(implementation)}")
    everything = suite.load(cases, convention)
    chosen = suite.with_values(
        suite.select(everything, grades, quantities), digit_count(digits), keep_stored=True
    )
    results, answered = [], []
    for case in chosen:
        given = _ask(implementation, case) if callable(implementation) else implementation.get(case.id)
        result, answer = _grade(case, given, *tolerances)
        results.append(result)
        if answer is not None and answer.is_finite():
            answered.append(mixups.Answered(case, answer, result.status == "ok"))
    known = {case.id for case in everything}
    unknown = (
        () if callable(implementation) else tuple(str(name) for name in implementation if name not in known)
    )
    return Report(tuple(results), mixups.diagnose(answered), unknown)


def assert_matches_reference(
    implementation: Implementation, cases: suite.Source = None, **options: Any
) -> None:
    """`check`, for a test suite: raises AssertionError with the report unless every case passes."""
    __tracebackhide__ = True
    report = check(implementation, cases, **options)
    if not report:
        raise AssertionError(f"the answers differ from the certified values\n{report}")
