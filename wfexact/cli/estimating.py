"""The `fit` command."""

from dataclasses import asdict
from functools import partial
from typing import Any

import click

from wfexact.arithmetic.errors import InputError
from wfexact.cli import options as shared, output, workers
from wfexact.cli.waiting import progress_bar
from wfexact.exports import plots
from wfexact.fitting import estimation
from wfexact.inference.units import DIRECT_NAMES, POPULATION_NAMES, Units

_POINTS_AT_ONCE = 13


@click.command(
    epilog="What is not given is estimated, and the loci are pooled.\n\n\b\nExamples:\n"
    "  wfexact fit counts.csv\n"
    "  wfexact fit counts.csv --delta 2 --estimate delta-prime,time-scale\n"
    "  wfexact example | wfexact fit - --mutation-rate 1e-6 --generation-time 5"
)
@shared.together(shared.table, shared.model)
@click.option(
    "--estimate", metavar="NAMES", help="Any of delta, delta-prime and time-scale, separated by commas."
)
@shared.number("--level", "Of the profile-likelihood intervals.", default="0.95", show_default=True)
@shared.together(
    shared.output("table", "csv", "json"), shared.plot("the likelihood surface"), workers.options
)
def fit(**options: Any) -> None:
    """Maximum likelihood for δ, δ′, the time scale or the population size."""
    if "population_size" in shared.population_options(options):
        raise InputError("with --population-size nothing is left to estimate; leave it out")
    loci = shared.loci_from(options)
    given = {name: options[name] for name in (*DIRECT_NAMES, *POPULATION_NAMES, "estimate")}
    # Even one locus is computed at several points at once.
    with workers.executor(options, _POINTS_AT_ONCE * len(loci)) as executor, progress_bar():
        result = estimation.fit(
            loci, digits=options["digits"], level=options["level"], executor=executor, **given
        )
    if population := shared.population_options(options):
        size = result.estimates.get("population_size")
        units = None if size is None else Units.from_population(size, **population)
        shared.announce(options, units, loci.span, loci.time_heading)
    rows = [
        (
            name,
            value,
            result.standard_errors[name],
            result.intervals[name][0] or "open",
            result.intervals[name][1] or "open",
        )
        for name, value in result.estimates.items()
    ]
    heading = ("parameter", "estimate", "standard_error", "lower", "upper")
    with output.destination(options["output"]) as out:
        if options["format"] == "json":
            output.write_json(out, asdict(result) | {"level": options["level"]})
        elif options["format"] == "csv":
            output.write_csv(
                out, [(*heading, "log_likelihood"), *((*row, result.log_likelihood) for row in rows)]
            )
            for line in result.message.splitlines():
                output.say(line)
        else:
            table = (
                f"{output.aligned([heading, *rows])}log-likelihood {result.log_likelihood}\n\n"
                if rows
                else ""
            )
            out.write(f"{table}{result.message}\n")
    if options["plot"]:
        with progress_bar():
            plots.save(options["plot"], partial(plots.plot_likelihood, loci, around=result, **given))
