"""A model, its units and a start: all that the commands and the fits need to condition a series."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from wfexact.arithmetic import parsing
from wfexact.arithmetic.errors import InputError, quoted
from wfexact.arithmetic.parsing import exact_text
from wfexact.arithmetic.types import Parameter
from wfexact.inference.law import Law
from wfexact.inference.model import WrightFisher
from wfexact.inference.observations import Series
from wfexact.inference.posterior import Posterior
from wfexact.inference.units import Units

_CHOICES = "a frequency, uniform, beta:A,B or neutral"


@dataclass(frozen=True)
class Start:
    """A known frequency, the shapes of a Beta law, or no numbers for the neutral stationary law."""

    numbers: tuple[Parameter, ...] = ()
    # In the data's time. None is the time of the first sample.
    time: Fraction | None = None

    @staticmethod
    def read(start: object, time: object = None) -> Start | None:
        """From a frequency, "uniform", "beta:A,B", a pair of shapes, or "neutral"."""
        if start is None:
            if time is not None:
                raise InputError("--start-time needs --start, the law at that time")
            return None
        when = None if time is None else parsing.rational(time, "--start-time")
        name, colon, rest = start.strip().lower().partition(":") if isinstance(start, str) else ("", "", "")
        if name in ("uniform", "neutral") and not colon:
            return Start((Fraction(1),) * 2 * (name == "uniform"), when)
        shapes = rest.split(",") if name == "beta" else start
        if isinstance(shapes, tuple | list) and len(shapes) == 2:
            return Start(tuple(parsing.positive(shape, "a shape of the start") for shape in shapes), when)
        if name[:1].isalpha() or isinstance(shapes, tuple | list):
            raise InputError(f"the start is {quoted(start)}; give {_CHOICES}")
        return Start((parsing.proportion(start, "--start"),), when)

    def law(self, model: WrightFisher) -> Law:
        if len(self.numbers) == 1:
            return model.transition(self.numbers[0], 0)
        if not self.numbers and any(model._parameters.tilt):
            raise InputError(
                "the neutral start needs positive mutation rates; start from uniform, or from a frequency"
            )
        return model.beta(*self.numbers or model._parameters.rates.shapes)

    def __str__(self) -> str:
        numbers = ", ".join(map(exact_text, self.numbers))
        law = {0: "the neutral stationary law", 1: f"the frequency {numbers}", 2: f"Beta({numbers})"}[
            len(self.numbers)
        ]
        when = "the first sample" if self.time is None else f"time {exact_text(self.time)}"
        return f"{'the uniform law' if self.numbers == (1, 1) else law} at {when}"


@dataclass(frozen=True)
class Scenario:
    units: Units
    # None is the model's own default, which only the paper's model has.
    start: Start | None = None

    def __post_init__(self) -> None:
        parameters = self.units.model._parameters
        if self.start is None and (parameters.selection or any(parameters.tilt)):
            reason = "selection" if parameters.selection else "a mutation rate of zero"
            raise InputError(f"with {reason} there is no default start; give --start, as {_CHOICES}")

    @property
    def is_the_papers(self) -> bool:
        """Constant positive rates, no selection, and the stationary start."""
        return self.units.model._is_the_papers and not (self.start and self.start.numbers)

    def initial(self, first_time: Parameter) -> Law:
        """The law at that time of the data."""
        schedule, scale, start = self.units.model._schedule, self.units.time_scale, self.start or Start()
        begin = end = first_time * scale
        if start.time is not None:
            if start.time > first_time:
                raise InputError(
                    f"--start-time is after the first sample, at {exact_text(first_time)}; "
                    "give an earlier time (ages count as negative times)"
                )
            begin = start.time * scale
        elif not start.numbers and schedule.changes:
            begin = min(begin, schedule.changes[0][0])
        # The stationary law is that of the rates which have held for ever.
        model = WrightFisher._following(schedule.since(begin) if start.numbers else schedule.shifted(begin))
        return start.law(model).propagate(end - begin)

    def posterior(self, series: Series) -> Posterior:
        scaled = series.scaled(self.units.time_scale)
        if self.is_the_papers and self.start is None:
            return self.units.model.condition(scaled)
        return self.units.model.condition(
            scaled, initial=self.initial(series[0].time if series else Fraction(0))
        )
