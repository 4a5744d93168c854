"""Read one answer and measure it. Decimals with an unbounded exponent hold values such as 1e-20000."""

import decimal
import re
from collections.abc import Mapping
from decimal import Decimal

from wfexact.arithmetic import budget, parsing
from wfexact.arithmetic.errors import InputError, quoted
from wfexact.arithmetic.value import Value
from wfexact.reference.values import SMALLEST_DOUBLE

_NOT_A_NUMBER = re.compile(r"[-+]?(nan(\(\w*\))?|inf(inity)?|1\.#\w+)|na|n/a|null|missing|", re.IGNORECASE)
_DECIMAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([ed][-+]?[0-9]{1,17})?", re.IGNORECASE)


def context(digits: int) -> decimal.Context:
    return decimal.Context(prec=digits + 25, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[])


def _number(answer: object, field: str, digits: int) -> Decimal:
    if isinstance(answer, float):
        return Decimal(answer)
    if isinstance(answer, Value):
        return Decimal(answer.digits(digits + 5))
    if hasattr(answer, "_mpf_") and not parsing.is_sympy(answer):
        import mpmath

        answer = mpmath.libmp.to_str(answer._mpf_, digits + 5)
    text = str(answer).strip().replace("−", "-")
    budget.require("digits", len(text) / 2, f"{field} is over {{}} characters long")
    if _NOT_A_NUMBER.fullmatch(text):
        return Decimal("-inf" if text.lower().startswith("-inf") else "nan")
    if _DECIMAL.fullmatch(text):
        return Decimal(text.lower().replace("d", "e"))
    try:
        return Decimal(Value(text).digits(digits + 5))
    except InputError:
        raise InputError(f"{field} must be a number, NaN or NA, not {quoted(answer)}") from None


def is_absent(answer: object) -> bool:
    """Also R's NA, which marks a case that a program did not answer."""
    fields = (answer.get("value"), answer.get("log_value")) if isinstance(answer, Mapping) else (answer,)
    return all(field is None or (isinstance(field, str) and field == "NA") for field in fields)


def parse(answer: object, digits: int) -> Decimal | None:
    """None if there is no answer. A logarithm wins over a value that may have underflowed."""
    if not isinstance(answer, Mapping):
        return None if answer is None else _number(answer, "value", digits)
    value = None if answer.get("value") in (None, "NA") else _number(answer["value"], "value", digits)
    may_have_underflowed = value is None or (value.is_finite() and 0 <= value < SMALLEST_DOUBLE)
    if may_have_underflowed and answer.get("log_value") not in (None, "NA"):
        return context(digits).exp(_number(answer["log_value"], "log_value", digits))
    return Decimal("nan") if answer.get("value") == "NA" else value


def is_close(answer: Decimal, truth: Decimal, rtol: Decimal, atol: Decimal, digits: int) -> bool:
    """|answer - truth| ≤ atol + rtol·|truth|"""
    with decimal.localcontext(context(digits)):
        return answer.is_finite() and abs(answer - truth) <= atol + rtol * abs(truth)


def correct_digits(answer: Decimal, truth: Decimal, digits: int) -> float:
    """-log10 of the relative error, from 0 to the reference's own number of digits."""
    if not answer.is_finite() or (not truth and answer):
        return 0.0
    if answer == truth:
        return float(digits)
    with decimal.localcontext(context(digits)):
        relative = abs((answer - truth) / truth)
    return min(float(digits), max(0.0, -float(context(0).log10(relative))))
