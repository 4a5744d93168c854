"""The options and the reports for more than two alleles."""

from dataclasses import dataclass
from fractions import Fraction

import click

from wfexact.arithmetic.errors import InputError, quoted
from wfexact.arithmetic.parsing import exact_text
from wfexact.cli import options as shared, output, reports
from wfexact.cli.options import Options
from wfexact.cli.writer import LawRow, Report
from wfexact.files.alleles import AlleleLoci
from wfexact.files.reading import read_alleles
from wfexact.inference.alleles import JointLaw
from wfexact.inference.observations import Series
from wfexact.inference.posterior import Posterior
from wfexact.inference.scenario import AlleleScenario
from wfexact.inference.units import DIRECT_NAMES, POPULATION_NAMES

options = shared.together(
    click.option("--rates", metavar="D1,D2,...", help="For any number of alleles: mutation towards each."),
    click.option(
        "--alleles",
        metavar="NAMES",
        help="Read a count for each of these alleles, or for 'all' in the file's order.",
    ),
)


def are_asked_for(options: Options) -> bool:
    return options["rates"] is not None or options["alleles"] is not None


def loci_from(options: Options) -> AlleleLoci:
    for name in (name for name in ("columns", "weights", "sigma") if options.get(name)):
        raise InputError(f"--{name} needs a table of two alleles; leave it out")
    shared.protect_input(options["file"], options)
    names = (
        None if options["alleles"] in (None, "all") else [n.strip() for n in options["alleles"].split(",")]
    )
    reading = {name: options[name] for name in ("ages", "decimal", "encoding", "sheet")}
    loci = read_alleles(options["file"], alleles=names, **reading)
    return loci.chosen(options["locus"]) if options["locus"] else loci


def model_options(options: Options) -> Options:
    names = ("population_size", *DIRECT_NAMES, *POPULATION_NAMES, "start", "start_time")
    rates = None if options["rates"] is None else options["rates"].split(",")
    return {name: options[name] for name in names} | {"rates": rates}


def announce(options: Options, loci: AlleleLoci, scenario: AlleleScenario | None) -> None:
    names = [quoted(name) for name in loci.alleles]
    if scenario is not None:
        names = [
            f"{name} at {exact_text(rate)}" for name, rate in zip(names, scenario.model.rates, strict=True)
        ]
        names.append(f"time scale = {exact_text(scenario.time_scale)}")
    output.say(f"alleles{'' if scenario is None else ', with their rates'}: {', '.join(names)}")
    if shared.population_options(options):
        shared.announce(options, None, loci.span, loci.time_heading)


@dataclass(frozen=True)
class AlleleJob:
    """As `reports.Job`, with a row for each allele and time."""

    command: str
    scenario: AlleleScenario
    names: tuple[str, ...]
    digits: int
    horizons: tuple[Fraction, ...] = ()
    kept: list[Posterior[JointLaw]] | None = None

    def __call__(self, series: Series) -> Report:
        posterior = self.scenario.posterior(series)
        if self.command == "likelihood":
            return reports.likelihoods(posterior, self.digits)
        if self.kept is not None:
            self.kept.append(posterior)
        whole = {"log_likelihood": posterior.log_likelihood.digits(self.digits)}
        blocks: list[list[LawRow]] = [[] for _ in self.names]
        for time, law in reports.laws_asked(
            self.command, self.horizons, self.scenario.time_scale, series, posterior
        ):
            for k, name in enumerate(self.names):
                summary = reports.in_digits(reports.with_quantiles(law.marginal(k)), self.digits)
                blocks[k].append(LawRow({"allele": name, "time": exact_text(time), **summary}))
        return Report(whole, [row for block in blocks for row in block])
