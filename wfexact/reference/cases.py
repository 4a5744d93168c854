"""A test case: a quantity, its inputs, and perhaps its value."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import prod

from wfexact.arithmetic import budget, parsing
from wfexact.arithmetic.errors import InputError, blaming, quoted
from wfexact.reference import conventions
from wfexact.reference.inputs import LISTS, QUANTITIES, Inputs, checked_inputs, convention_of

GRADES = ("benign", "hard", "hostile")
# No id can start a spreadsheet formula, or need quoting in CSV.
_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.:/=+-]{0,299}")


@dataclass(frozen=True)
class Case:
    """One test case.

    Attributes:
        id: Its name, which answers are matched by.
        quantity: What it asks for, such as "likelihood".
        inputs: By name: Fractions, ints, tuples of those and, under "observations", a `Series`.
        grade: "benign", "hard", "hostile" or None.
        value: The certified value, as text.
        log_value: Its natural logarithm, where the value is below the normal range of a double.

    Examples:
        >>> import wfexact as wf
        >>> grid = {"quantity": "b", "id": "one", "inputs": dict(delta=1, delta_prime=1, n=1, m=1, t=1)}
        >>> (case,) = wf.reference_cases([grid], digits=5)
        >>> case.inputs["t"], case.value
        (Fraction(1, 1), '0.13534')
    """

    id: str
    quantity: str
    inputs: Inputs
    grade: str | None = None
    value: str | None = None
    log_value: str | None = None

    @property
    def convention(self) -> str:
        """The units of its inputs: "paper", "alpha" or "population".

        Examples:
            >>> import wfexact as wf
            >>> grid = {"quantity": "b", "id": "one", "inputs": dict(delta=1, delta_prime=1, n=1, m=1, t=1)}
            >>> wf.reference_cases([grid], convention="alpha")[0].convention
            'alpha'
        """
        return convention_of(self.inputs)


def _is_an_axis(name: str, value: object) -> bool:
    """An input that is itself a list makes a grid only as a list of lists."""
    if not isinstance(value, list) or name == "observations":
        return False
    return name not in LISTS or any(isinstance(item, list) for item in value)


def _label(value: Fraction | tuple[Fraction, ...]) -> str:
    return ":".join(map(_label, value)) if isinstance(value, tuple) else parsing.exact_text(Fraction(value))


def _stored_number(entry: Mapping[str, object], field: str) -> str | None:
    text = entry.get(field)
    if text is not None and not re.fullmatch(
        r"-?[0-9]+(\.[0-9]+)?(e[-+]?[0-9]{1,18})?", str(text), re.IGNORECASE
    ):
        raise InputError(f"{field} must be a decimal number, not {quoted(text)}")
    return None if text is None else str(text)


def from_entry(entry: object, position: int) -> Iterator[Case]:
    """The cases of one entry of a request. An input given as a list makes a grid."""
    name = entry.get("id", f"case-{position}") if isinstance(entry, Mapping) else position
    with blaming(f"case {quoted(name, 80)}"):
        if not isinstance(entry, Mapping) or not isinstance(entry.get("inputs"), Mapping):
            raise InputError("a case needs a quantity and an object of inputs")
        for field in entry.keys() - {"id", "quantity", "inputs", "grade", "value", "log_value"}:
            raise InputError(f"the field {quoted(field)} is unknown; move it into inputs, or remove it")
        if not isinstance(name, str) or not _ID.fullmatch(name):
            raise InputError(
                "id must be text of letters, digits and _ . : / = + -, starting with a letter or digit"
            )
        quantity, inputs = entry.get("quantity"), entry["inputs"]
        if not isinstance(quantity, str) or quantity not in QUANTITIES:
            raise InputError(f"quantity is {quoted(quantity)}; choose from {', '.join(QUANTITIES)}")
        if entry.get("grade") not in (None, *GRADES):
            raise InputError(f"grade is {quoted(entry['grade'])}; choose from {', '.join(GRADES)}")
        axes = {key: value for key, value in inputs.items() if _is_an_axis(key, value)}
        if axes and (entry.get("value") is not None or not all(axes.values())):
            raise InputError("a grid needs non-empty lists and has no value; remove the value or the lists")
        budget.require_work(1e-3 * min(prod(map(len, axes.values())), 10**100), "this grid")
        stored = _stored_number(entry, "value"), _stored_number(entry, "log_value")
        for point in product(*axes.values()):
            checked = checked_inputs(quantity, {**inputs, **dict(zip(axes, point, strict=True))})
            varied = (key for key in axes if len(axes[key]) > 1)
            suffix = "".join(f"/{key}={_label(checked[key])}" for key in varied)
            yield Case(name + suffix, quantity, checked, entry.get("grade"), *stored)


def in_convention(case: Case, convention: str) -> Case:
    """The same case with its inputs in other units, and without its value."""
    with blaming(f"case {quoted(case.id, 80)}"):
        inputs = checked_inputs(case.quantity, conventions.restated(case.inputs, convention))
    return Case(case.id, case.quantity, inputs, case.grade)
