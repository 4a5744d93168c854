"""What `filter`, `smooth`, `predict` and `likelihood` report for a locus."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from wfexact.arithmetic import progress
from wfexact.arithmetic.parsing import exact_text
from wfexact.arithmetic.types import Parameter
from wfexact.arithmetic.value import Value
from wfexact.cli.writer import LawRow, Report, Row
from wfexact.inference.alleles import Marginal
from wfexact.inference.law import Law, Moments
from wfexact.inference.likelihoods import digits_in_batches
from wfexact.inference.model import WrightFisher
from wfexact.inference.observations import Series
from wfexact.inference.posterior import Kind, Posterior
from wfexact.inference.scenario import Scenario
from wfexact.inference.units import Units

_LIKELIHOODS = ("log_likelihood", "likelihood")
LEFT_OUT = "under selection only moments are certified, so the quantiles are left out"


def has_selection(model: WrightFisher) -> bool:
    return any(epoch.parameters.selection for epoch in model._schedule.epochs)


def _moments(law: Moments) -> dict[str, Value]:
    return {"mean": law.mean, "sd": law.standard_deviation}


def with_quantiles(law: Law | Marginal) -> dict[str, Value]:
    return _moments(law) | {"lower": law.quantile("0.025"), "upper": law.quantile("0.975")}


def in_digits(values: Mapping[str, Value], digits: int) -> Row:
    # The quantiles go first, since their pass then serves the moments too.
    texts = {name: values[name].digits(digits) for name in reversed(list(values))}
    return {name: texts[name] for name in values}


def summary(law: Law, model: WrightFisher, digits: int) -> Row:
    if has_selection(model):
        return in_digits(_moments(law), digits)
    values = with_quantiles(law)
    if any(any(epoch.parameters.tilt) for epoch in model._schedule.epochs):
        values |= {"lost": law.mass_at(0), "fixed": law.mass_at(1)}
    return in_digits(values, digits)


def laws_asked(
    command: str, horizons: Sequence[Fraction], scale: Parameter, series: Series, posterior: Posterior[Kind]
) -> list[tuple[Fraction, Kind]]:
    if command == "predict":
        return [(series[-1].time + h, posterior.predict(h * scale)) for h in horizons]
    last_at = {time: k for k, time in enumerate(series.times)}
    return [(time, getattr(posterior, command)(k)) for time, k in last_at.items()]


def likelihoods(posterior: Posterior[Kind], digits: int) -> Report:
    if not posterior._is_possible:
        return Report(dict(zip(_LIKELIHOODS, ("-inf", "0"), strict=True)))
    return Report({name: getattr(posterior, name).digits(digits) for name in _LIKELIHOODS})


@dataclass(frozen=True)
class Job:
    """The work for one locus. It is sent to other processes, so it holds exact inputs only."""

    command: str
    scenario: Scenario
    digits: int
    weights: bool = False
    horizons: tuple[Fraction, ...] = ()
    # For a plot, in this process: it receives the posterior and the last law, with all that they computed.
    kept: list[tuple[Posterior[Law], Law]] | None = None

    def __call__(self, series: Series) -> Report:
        posterior = self.scenario.posterior(series)
        if self.command == "likelihood":
            return likelihoods(posterior, self.digits)
        laws = laws_asked(self.command, self.horizons, self.scenario.units.time_scale, series, posterior)
        if self.kept is not None:
            self.kept.append((posterior, laws[-1][1]))
        if self.weights:  # The last law's weights cost most, so any refusal comes before other work.
            next(iter(laws[-1][1].weights.values())).digits(self.digits)
        whole, rows, total = {"log_likelihood": posterior.log_likelihood.digits(self.digits)}, [], len(laws)
        while laws:  # Each law is let go once it is written down, and its cached state with it.
            time, law = laws.pop(0)
            weights = [
                {"i": str(i), "j": str(j), "weight": weight.digits(self.digits)}
                for (i, j), weight in (law.weights.items() if self.weights else ())
            ]
            rows.append(
                LawRow(
                    {"time": exact_text(time), **summary(law, self.scenario.units.model, self.digits)},
                    weights,
                )
            )
            progress.report("times", total - len(laws), total)
        return Report(whole, rows)


class LikelihoodJob(Job):
    def together(self, loci: Sequence[Series], expected: int) -> list[Report | None]:
        units = self.scenario.units
        found = digits_in_batches(units.model, units.time_scale, loci, self.digits, expected, both=True)
        return [Report(dict(zip(_LIKELIHOODS, texts, strict=True))) if texts else None for texts in found]


def model_fields(units: Units) -> Row:
    values = {"delta": units.model.delta, "delta_prime": units.model.delta_prime}
    values |= dict(zip(("sigma1", "sigma2"), units.model._parameters.selection, strict=False))
    return {name: exact_text(value) for name, value in (values | {"time_scale": units.time_scale}).items()}
