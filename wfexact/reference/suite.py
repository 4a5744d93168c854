"""Choose cases and certify their values."""

import os
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeAlias

from wfexact.arithmetic import progress
from wfexact.arithmetic.errors import InputError, quoted
from wfexact.arithmetic.value import digit_count
from wfexact.files.storage import PathLike
from wfexact.reference import formats
from wfexact.reference.cases import GRADES, QUANTITIES, Case, certified, in_convention
from wfexact.reference.standard import standard_cases

# None for the standard suite, a file, or entries shaped like those of the JSON format.
Source: TypeAlias = PathLike | Iterable[Case | Mapping[str, Any]] | None


def load(source: Source, convention: str | None) -> list[Case]:
    if source is None:
        cases = list(standard_cases())
    elif isinstance(source, str | os.PathLike):
        cases = formats.read_cases(source)
    else:
        cases = formats.parse_cases(source)
    if convention is None:
        return cases
    return [case if case.convention == convention else in_convention(case, convention) for case in cases]


def select(cases: list[Case], grades: Collection[str], quantities: Collection[str]) -> list[Case]:
    for field, wanted, known in (("grade", grades, GRADES), ("quantity", quantities, QUANTITIES)):
        names = [wanted] if isinstance(wanted, str) else list(wanted)
        for name in names:
            if name not in known:
                raise InputError(f"there is no {field} {quoted(name)}; choose from {', '.join(known)}")
        cases = [case for case in cases if not names or getattr(case, field) in names]
    if not cases:
        raise InputError("no case has those grades and quantities; choose others")
    return cases


def with_values(cases: list[Case], digits: int, keep_stored: bool) -> list[Case]:
    done: list[Case] = []
    for case in cases:
        done.append(case if keep_stored and case.value is not None else certified(case, digits))
        progress.report("cases", len(done), len(cases))
    return done


def reference_cases(
    cases: Source = None,
    *,
    digits: int = 30,
    convention: str | None = None,
    grades: Collection[str] = (),
    quantities: Collection[str] = (),
) -> list[Case]:
    """Cases with certified values: the standard suite, or your own from a file or a list of dicts.

    `convention="alpha"` restates the inputs as α₁, α₂ and τ.

    >>> grid = {"quantity": "death_probability", "inputs": dict(delta=2, delta_prime=3, n=[1, 2], m=1, t=0.5)}
    >>> [(case.id, case.value) for case in reference_cases([grid], digits=5)]
    [('case-1/n=1', '0.082085'), ('case-1/n=2', '0.12627')]
    """
    count = digit_count(digits)
    return with_values(select(load(cases, convention), grades, quantities), count, keep_stored=False)
