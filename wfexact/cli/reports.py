"""What `filter`, `smooth`, `predict` and `likelihood` report for a locus, and its three formats."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TextIO

from wfexact.arithmetic import progress
from wfexact.arithmetic.errors import InputError
from wfexact.arithmetic.parsing import exact_text
from wfexact.cli import output
from wfexact.files import storage
from wfexact.inference.law import Law
from wfexact.inference.likelihoods import digits_in_batches
from wfexact.inference.loci import LocusResult
from wfexact.inference.observations import Series
from wfexact.inference.posterior import Posterior
from wfexact.inference.units import Units

# A locus's results as JSON has them, with every number as text.
Report = dict[str, Any]

_SUMMARY = ("time", "mean", "sd", "lower", "upper")
_LIKELIHOODS = ("log_likelihood", "likelihood")
_WEIGHT = ("i", "j", "weight")


def summary(law: Law, digits: int) -> dict[str, str]:
    values = law.mean, law.standard_deviation, law.quantile("0.025"), law.quantile("0.975")
    return {name: value.digits(digits) for name, value in zip(_SUMMARY[1:], values, strict=True)}


@dataclass(frozen=True)
class Job:
    """The work for one locus. It is sent to other processes, so it holds exact inputs only."""

    command: str
    units: Units
    digits: int
    weights: bool = False
    horizons: tuple[Fraction, ...] = ()
    start: Fraction | None = None
    start_time: Fraction | None = None
    # For a plot, in this process: it receives the posterior and the last law, with all that they computed.
    kept: list[tuple[Posterior, Law]] | None = None

    def posterior(self, series: Series) -> Posterior:
        model, scale, initial = self.units.model, self.units.time_scale, None
        if self.start is not None:
            lead = 0 if self.start_time is None else series[0].time - self.start_time
            if lead < 0:
                raise InputError(
                    f"--start-time is after the first sample, at {exact_text(series[0].time)}; "
                    "give an earlier time (ages count as negative times)"
                )
            initial = model.transition(self.start, lead * scale)
        return model.condition(series.scaled(scale), initial=initial)

    def laws(self, series: Series, posterior: Posterior) -> list[tuple[Fraction, Law]]:
        if self.command == "predict":
            return [
                (series[-1].time + h, posterior.predict(h * self.units.time_scale)) for h in self.horizons
            ]
        last_at = {time: k for k, time in enumerate(series.times)}
        return [(time, getattr(posterior, self.command)(k)) for time, k in last_at.items()]

    def __call__(self, series: Series) -> Report:
        posterior = self.posterior(series)
        if self.command == "likelihood":
            return {name: getattr(posterior, name).digits(self.digits) for name in _LIKELIHOODS}
        laws = self.laws(series, posterior)
        if self.kept is not None:
            self.kept.append((posterior, laws[-1][1]))
        if self.weights:  # The last law's weights cost most, so any refusal comes before other work.
            next(iter(laws[-1][1].weights.values())).digits(self.digits)
        report: Report = {"log_likelihood": posterior.log_likelihood.digits(self.digits), "laws": []}
        total = len(laws)
        while laws:  # Each law is let go once it is written down, and its cached state with it.
            time, law = laws.pop(0)
            entry: dict[str, Any] = {"time": exact_text(time), **summary(law, self.digits)}
            if self.weights:
                entry["weights"] = [
                    {"i": str(i), "j": str(j), "weight": weight.digits(self.digits)}
                    for (i, j), weight in law.weights.items()
                ]
            report["laws"].append(entry)
            progress.report("times", total - len(laws), total)
        return report


class LikelihoodJob(Job):
    def together(self, loci: Sequence[Series], expected: int) -> list[Report | None]:
        model, scale = self.units.model, self.units.time_scale
        found = digits_in_batches(model, scale, loci, self.digits, expected, both=True)
        return [dict(zip(_LIKELIHOODS, texts, strict=True)) if texts else None for texts in found]


def model_fields(units: Units) -> dict[str, str]:
    values = {
        "delta": units.model.delta,
        "delta_prime": units.model.delta_prime,
        "time_scale": units.time_scale,
    }
    return {name: exact_text(value) for name, value in values.items()}


def _flat_rows(report: Report) -> Iterator[dict[str, str]]:
    if "laws" not in report:
        yield report
    for law in report.get("laws", ()):
        for weight in law.get("weights", [{}]):
            yield (
                {name: law[name] for name in _SUMMARY} | weight | {"log_likelihood": report["log_likelihood"]}
            )


class Writer:
    """Writes each locus as it arrives."""

    def __init__(self, out: TextIO, job: Job, format: str, names: Sequence[str]) -> None:
        self.out, self.job, self.format = out, job, format
        self.name_width = max(len("locus"), *map(len, names)) if any(names) else 0
        self.written = 0

    def write(self, result: LocusResult[Report]) -> None:
        if self.format == "json":
            self._json(result)
        elif result.value is None:
            return
        elif self.format == "csv":
            self._csv(result.locus, result.value)
        else:
            (self._blocks if "laws" in result.value else self._line)(result.locus, result.value)
        self.written += 1
        self.out.flush()

    def close(self) -> None:
        if self.format == "json":
            self.out.write("\n]}\n")

    def _json(self, result: LocusResult[Report]) -> None:
        if self.written:
            self.out.write(",\n")
        else:
            head = {"command": self.job.command, **model_fields(self.job.units), "digits": self.job.digits}
            self.out.write(f'{json.dumps(head)[:-1]}, "loci": [\n')
        body = result.value or {"error": result.error}
        self.out.write(json.dumps({"locus": result.locus or None, **body}, indent=1))

    def _csv(self, locus: str, report: Report) -> None:
        name = {"locus": storage.spreadsheet_safe(locus)} if self.name_width else {}
        rows = [name | row for row in _flat_rows(report)]
        output.write_csv(
            self.out, [*([] if self.written else [list(rows[0])]), *(row.values() for row in rows)]
        )

    def _line(self, locus: str, report: Report) -> None:
        row = ({"locus": locus} if self.name_width else {}) | report
        widths = [self.name_width if name == "locus" else max(14, self.job.digits + 3) for name in row]
        self.out.write(output.aligned([*([] if self.written else [list(row)]), list(row.values())], widths))

    def _blocks(self, locus: str, report: Report) -> None:
        self.out.write("\n" * bool(self.written) + (f"locus {storage.printable(locus)}\n" if locus else ""))
        heading = ("time", "mean", "sd", "2.5%", "97.5%")
        self.out.write(
            output.aligned([heading, *([law[name] for name in _SUMMARY] for law in report["laws"])])
        )
        self.out.write(f"log-likelihood {report['log_likelihood']}\n")
        for law in report["laws"] if self.job.weights else ():
            self.out.write(f"\nweights of Beta(i + δ′/2, j + δ/2) at time {law['time']}\n")
            self.out.write(output.aligned([_WEIGHT, *(list(weight.values()) for weight in law["weights"])]))
