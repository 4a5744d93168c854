"""A test case: a quantity, its inputs, and how to compute it."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import product
from math import prod
from typing import Any

from wfexact.arithmetic import budget, parsing
from wfexact.arithmetic.errors import InputError, blaming, quoted
from wfexact.arithmetic.value import Value
from wfexact.inference.law import Law
from wfexact.inference.model import WrightFisher
from wfexact.inference.observations import Binomial, NegativeBinomial, Series, count_of
from wfexact.inference.posterior import Posterior
from wfexact.inference.units import Units

GRADES = ("benign", "hard", "hostile")
CONVENTIONS = ("paper", "alpha")

_SUMMARIES = {
    "weight": ("i", "j"),
    "mean": (),
    "variance": (),
    "pdf": ("x",),
    "cdf": ("x",),
    "quantile": ("p",),
}
_LAWS = {
    "filter": ("observations",),
    "predict": ("observations", "horizon"),
    "smooth": ("observations", "k"),
    "transition": ("x0", "t"),
}
# Each quantity's inputs, besides the two rates.
QUANTITIES: dict[str, tuple[str, ...]] = {
    "b": ("n", "m", "t"),
    "death_probability": ("n", "m", "t"),
    "likelihood": ("observations",),
    "log_likelihood": ("observations",),
    **{
        f"{law}_{name}": first + second for law, first in _LAWS.items() for name, second in _SUMMARIES.items()
    },
}
WHOLE_INPUTS = ("n", "m", "i", "j", "k")
_REAL_INPUTS: dict[str, Callable[[Any, str], Any]] = {
    **dict.fromkeys(("delta", "delta_prime", "alpha1", "alpha2"), parsing.positive),
    **dict.fromkeys(("t", "tau", "horizon"), parsing.nonnegative),
    **dict.fromkeys(("x0", "x", "p"), parsing.proportion),
}
INPUTS = (*_REAL_INPUTS, *WHOLE_INPUTS)
# No id can start a spreadsheet formula, or need quoting in CSV.
_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.:/=+-]{0,299}")
SMALLEST_DOUBLE = Decimal(2) ** -1022


@dataclass(frozen=True)
class Case:
    """`inputs` holds Fractions, ints and, under "observations", a Series."""

    id: str
    quantity: str
    inputs: Mapping[str, Any]
    grade: str | None = None
    value: str | None = None
    # The natural logarithm, where the value is below the normal range of a double.
    log_value: str | None = None

    @property
    def convention(self) -> str:
        return "alpha" if "alpha1" in self.inputs else "paper"


def _series(entries: Any) -> Series:
    if isinstance(entries, Series):
        return entries
    if not isinstance(entries, list) or not entries:
        raise InputError("observations must be a list of at least one {time, count, size or successes}")
    observations = []
    for number, entry in enumerate(entries):
        with blaming(f"observations[{number}]"):
            keys = set(entry) if isinstance(entry, Mapping) else set()
            if keys not in ({"time", "count", "size"}, {"time", "count", "successes"}):
                raise InputError("give exactly time, count, and size or successes")
            observations.append((Binomial if "size" in entry else NegativeBinomial)(**entry))
    return Series(observations)


def _checked_inputs(quantity: str, inputs: Mapping[str, Any]) -> dict[str, Any]:
    is_alpha = "alpha1" in inputs or "alpha2" in inputs
    rest = ("tau" if is_alpha and name == "t" else name for name in QUANTITIES[quantity])
    names = (*(("alpha1", "alpha2") if is_alpha else ("delta", "delta_prime")), *rest)
    for name in sorted(set(names) ^ set(inputs), key=str):
        problem = "is missing" if name in names else "is unknown"
        raise InputError(f"the input {quoted(name)} {problem}; {quantity} takes {', '.join(names)}")
    checked: dict[str, Any] = {}
    for name in names:
        if name == "observations":
            checked[name] = _series(inputs[name])
        elif name in WHOLE_INPUTS:
            checked[name] = count_of(inputs[name], name)
        else:
            checked[name] = _REAL_INPUTS[name](parsing.rational(inputs[name], name), name)
    return checked


def _stored_number(entry: Mapping[str, Any], field: str) -> str | None:
    text = entry.get(field)
    if text is not None and not re.fullmatch(
        r"-?[0-9]+(\.[0-9]+)?(e[-+]?[0-9]{1,18})?", str(text), re.IGNORECASE
    ):
        raise InputError(f"{field} must be a decimal number, not {quoted(text)}")
    return None if text is None else str(text)


def from_entry(entry: Any, position: int) -> Iterator[Case]:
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
        axes = {
            key: value for key, value in inputs.items() if isinstance(value, list) and key != "observations"
        }
        if axes and (entry.get("value") is not None or not all(axes.values())):
            raise InputError("a grid needs non-empty lists and has no value; remove the value or the lists")
        budget.require_work(1e-3 * min(prod(map(len, axes.values())), 10**100), "this grid")
        stored = _stored_number(entry, "value"), _stored_number(entry, "log_value")
        for point in product(*axes.values()):
            checked = _checked_inputs(quantity, {**inputs, **dict(zip(axes, point, strict=True))})
            varied = (key for key in axes if len(axes[key]) > 1)
            suffix = "".join(f"/{key}={parsing.exact_text(Fraction(checked[key]))}" for key in varied)
            yield Case(name + suffix, quantity, checked, entry.get("grade"), *stored)


def with_times_scaled(inputs: Mapping[str, Any], factor: Fraction | int) -> dict[str, Any]:
    scaled = {
        name: value * factor if name in ("t", "tau", "horizon") else value for name, value in inputs.items()
    }
    return scaled | (
        {"observations": inputs["observations"].scaled(factor)} if "observations" in inputs else {}
    )


def in_convention(case: Case, convention: str) -> Case:
    """The same case with its inputs in other units, and without its value."""
    if convention not in CONVENTIONS:
        raise InputError(f"there is no convention {quoted(convention)}; choose from {', '.join(CONVENTIONS)}")
    inputs = dict(case.inputs)
    if case.convention == "alpha" and convention == "paper":
        units = Units.from_alphas(inputs.pop("alpha1"), inputs.pop("alpha2"))
        rates, scale = {"delta": units.model.delta, "delta_prime": units.model.delta_prime}, units.time_scale
    elif case.convention == "paper" and convention == "alpha":
        rates, scale = {"alpha1": inputs.pop("delta_prime") / 2, "alpha2": inputs.pop("delta") / 2}, 4
    else:
        return replace(case, value=None, log_value=None)
    renamed = {
        {"t": "tau", "tau": "t"}.get(name, name): value
        for name, value in with_times_scaled(inputs, scale).items()
    }
    return Case(case.id, case.quantity, rates | renamed, case.grade)


# Neighbouring cases ask about the same law, and share its passes.
@lru_cache(maxsize=8)
def _posterior(model: WrightFisher, series: Series) -> Posterior[Law]:
    return model.condition(series)


@lru_cache(maxsize=8)
def _law(model: WrightFisher, kind: str, *arguments: Any) -> Law:
    if kind == "transition":
        return model.transition(*arguments)
    series, *rest = arguments
    return getattr(_posterior(model, series), kind)(*rest or [-1])  # type: ignore[no-any-return]


def exact_value(case: Case) -> Value:
    inputs, quantity = in_convention(case, "paper").inputs, case.quantity
    model = WrightFisher(inputs["delta"], inputs["delta_prime"])
    if quantity in ("b", "death_probability"):
        value: Value = getattr(model, quantity)(inputs["n"], inputs["m"], inputs["t"])
        # On the geneticists' clock the nodes are a_n/4.
        return (
            value * Value(4) ** (inputs["n"] - inputs["m"])
            if (quantity, case.convention) == ("b", "alpha")
            else value
        )
    if quantity in ("likelihood", "log_likelihood"):
        return getattr(_posterior(model, inputs["observations"]), quantity)  # type: ignore[no-any-return]
    kind, summary = quantity.split("_")
    law = _law(model, kind, *(inputs[name] for name in _LAWS[kind]))
    arguments = tuple(inputs[name] for name in _SUMMARIES[summary])
    if summary == "weight":
        return law.weights.get((arguments[0], arguments[1]), Value(0))
    return getattr(law, summary)(*arguments) if arguments else getattr(law, summary)  # type: ignore[no-any-return]


def certified(case: Case, digits: int) -> Case:
    with blaming(f"case {quoted(case.id, 80)}"):
        value = exact_value(case)
        text = value.digits(digits)
        underflows = 0 < Decimal(text) < SMALLEST_DOUBLE
        return replace(case, value=text, log_value=value.log().digits(digits) if underflows else None)
