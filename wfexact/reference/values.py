"""The exact value of a case."""

import math
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple, TypeAlias, cast

from wfexact.arithmetic.errors import InputError, blaming, quoted
from wfexact.arithmetic.types import Parameter
from wfexact.arithmetic.value import Value
from wfexact.engine.parameters import Parameters
from wfexact.inference.alleles import JointLaw, MultiAllele
from wfexact.inference.law import Law
from wfexact.inference.model import WrightFisher
from wfexact.inference.observations import Series
from wfexact.inference.posterior import Posterior
from wfexact.inference.schedule import Schedule
from wfexact.reference import conventions
from wfexact.reference.cases import Case
from wfexact.reference.inputs import COEFFICIENTS, LAWS, LIKELIHOODS, SUMMARIES, Inputs

SMALLEST_DOUBLE = Decimal(2) ** -1022
_STARTS = ("x0", "start_a", "start_b", "start_frequencies", "start_component")
_AnyPosterior: TypeAlias = Posterior[Law] | Posterior[JointLaw]


class _Setting(NamedTuple):
    """A model and a start, in a form that can key a cache."""

    model: WrightFisher | MultiAllele
    start: tuple[tuple[str, Parameter], ...]


def _two_alleles(inputs: Inputs) -> WrightFisher:
    sigmas = tuple(inputs[name] for name in ("sigma1", "sigma2") if name in inputs)
    changes = zip(inputs.get("change_times", ()), inputs.get("relative_sizes", ()), strict=True)
    return WrightFisher._following(
        Schedule.of_sizes(Parameters((inputs["delta_prime"], inputs["delta"]), sigmas), changes)
    )


def _start_of_two(model: WrightFisher, start: Inputs) -> Law | None:
    if not start and model._parameters.beyond_the_paper:
        raise InputError(
            "with selection or a rate of zero, a case needs a start; give x0, or start_a and start_b"
        )
    if "x0" in start:
        return model.transition(start["x0"], 0)
    return model.beta(start["start_a"], start["start_b"]) if start else None


def _start_of_many(model: MultiAllele, start: Inputs) -> JointLaw | None:
    if "start_frequencies" in start:
        return model.transition(start["start_frequencies"], 0)
    if not start and 0 in model.rates:
        raise InputError(
            "with a rate of zero, a case needs a start; give start_frequencies or start_component"
        )
    return model.component(*start["start_component"]) if start else None


# Neighbouring cases ask about the same law, and share its passes.
@lru_cache(maxsize=8)
def _posterior(setting: _Setting, series: Series) -> _AnyPosterior:
    model, start = setting.model, dict(setting.start)
    if isinstance(model, MultiAllele):
        return model.condition(series, _start_of_many(model, start))
    return model.condition(series, _start_of_two(model, start))


@lru_cache(maxsize=8)
def _law(setting: _Setting, kind: str, series: Series, where: Parameter) -> Law | JointLaw:
    posterior = _posterior(setting, series)
    if kind == "transition":
        return posterior.initial.propagate(where)
    return (
        posterior.predict(where)
        if kind == "predict"
        else posterior.smooth(int(where))
        if kind == "smooth"
        else posterior.filter(-1)
    )


def _summary(law: Law | JointLaw, summary: str, inputs: Inputs) -> Value:
    arguments = [inputs[name] for name in SUMMARIES[summary][isinstance(law, JointLaw)] or ()]
    if summary == "weight":
        index = tuple(arguments) if isinstance(law, Law) else arguments[0]
        if len(index) != law._alleles:
            raise InputError(f"index must have an entry for each of the {law._alleles} alleles")
        return law.weights.get(index, Value(0))
    if isinstance(law, Law) and summary in ("loss", "fixation"):
        return law.mass_at(int(summary == "fixation"))
    subject = law.marginal(arguments.pop(0)) if isinstance(law, JointLaw) and summary != "moment" else law
    return cast(Value, getattr(subject, summary)(*arguments) if arguments else getattr(subject, summary))


def exact_value(case: Case) -> Value:
    inputs, quantity = conventions.in_the_papers_units(case.inputs), case.quantity
    if quantity in COEFFICIENTS:
        model, n, m, t = _two_alleles(inputs), inputs.get("n", math.inf), inputs["m"], inputs["t"]
        if quantity != "b":
            return model.death_probability(n, m, t)
        # On a slower clock the nodes are that much smaller.
        clock = conventions.factors_of(case.inputs).time
        return model.b(n, m, t) if clock == 1 else model.b(n, m, t) * Value(clock) ** (n - m)
    start = tuple((name, inputs[name]) for name in _STARTS if name in inputs)
    setting = _Setting(MultiAllele(inputs["rates"]) if "rates" in inputs else _two_alleles(inputs), start)
    series = inputs.get("observations", Series([]))
    if quantity in LIKELIHOODS:
        posterior = _posterior(setting, series)
        return posterior.likelihood if quantity == "likelihood" else posterior.log_likelihood
    kind, summary = quantity.split("_")
    return _summary(_law(setting, kind, series, inputs[LAWS[kind][-1]]), summary, inputs)


def certified(case: Case, digits: int) -> Case:
    with blaming(f"case {quoted(case.id, 80)}"):
        value = exact_value(case)
        text = value.digits(digits)
        underflows = 0 < Decimal(text) < SMALLEST_DOUBLE
        return replace(case, value=text, log_value=value.log().digits(digits) if underflows else None)
