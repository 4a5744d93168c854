"""The commands that compute laws and likelihoods."""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

import click

from wfexact.arithmetic import parsing, progress
from wfexact.arithmetic.errors import InputError, quoted
from wfexact.arithmetic.parsing import exact_text
from wfexact.arithmetic.value import digit_count
from wfexact.cli import options as shared, output, reports, workers
from wfexact.cli.options import Options
from wfexact.cli.waiting import progress_bar
from wfexact.exports import plots
from wfexact.files import counts
from wfexact.inference.loci import map_loci
from wfexact.inference.observations import Series

_over_loci = shared.together(
    shared.table,
    shared.model,
    shared.number("--start", "A known starting frequency, instead of the stationary law."),
    shared.number("--start-time", "When the frequency was --start.  [default: the first sample's time]"),
    shared.output("table", "csv", "json"),
    workers.options,
)
_weights = click.option("--weights", is_flag=True, help="Also give the weights of the Beta mixture.")
_trajectory = shared.plot("the trajectory, or with --weights the last weights")


def _examples(command: str) -> str:
    return (
        "FILE has the columns time, count, size (or successes) and perhaps locus; - is standard input.\n\n"
        f"\b\nExamples:\n  wfexact {command} counts.csv --delta 2 --delta-prime 7/3 --digits 30\n"
        f"  wfexact example | wfexact {command} - --locus ASIP \\\n"
        "      --population-size 10000 --generation-time 5 --mutation-rate 1e-6"
    )


def _job(command: str, options: Options) -> reports.Job:
    start, start_time = options["start"], options["start_time"]
    if start is None and start_time is not None:
        raise InputError("--start-time needs --start, the frequency at that time")
    if start is not None and options.get("weights"):
        raise InputError("from --start there are infinitely many weights; leave out --weights")
    return (reports.LikelihoodJob if command == "likelihood" and start is None else reports.Job)(
        command,
        shared.units_from(options),
        digit_count(options["digits"]),
        options.get("weights", False),
        tuple(parsing.nonnegative(horizon, "--horizon") for horizon in options.get("horizon", ())),
        None if start is None else parsing.proportion(start, "--start"),
        None if start_time is None else parsing.rational(start_time, "--start-time"),
    )


def _run(command: str, options: Options) -> int:
    job, loci = _job(command, options), shared.loci_from(options)
    if options.get("plot") and len(loci) > 1:
        raise InputError("--plot draws one locus; choose it with --locus")
    failures = 0
    if options.get("plot"):
        job = replace(job, kept=[])
    with (
        nullcontext() if options.get("plot") else workers.executor(options, len(loci)) as executor,
        output.destination(options["output"]) as out,
        progress_bar() as pause,
    ):
        writer = reports.Writer(out, job, options["format"], list(loci))
        progress.report("loci", 0, len(loci))
        for done, result in enumerate(map_loci(job, loci, executor=executor), start=1):
            if result.error is not None and len(loci) == 1:
                raise InputError(result.error)
            if done == 1 or (options["output"] is None and out.isatty()):
                pause()
            if done == 1:
                shared.announce(options, job.units, loci.span, loci.time_heading)
            if result.error is not None:
                failures += 1
                output.say(f"error: locus {quoted(result.locus, 80)}: {result.error}")
            writer.write(result)
            progress.report("loci", done, len(loci))
        writer.close()
        if failures == len(loci):
            raise InputError("every locus failed; see above")
    if options.get("plot"):
        _plot(job, loci, options["plot"])
    return 2 if failures else 0


def _plot(job: reports.Job, loci: Mapping[str, Series], path: str) -> None:
    assert job.kept
    (name,), ((posterior, last),) = loci, job.kept
    if job.weights or job.command == "predict":
        draw = partial(plots.plot_weights if job.weights else plots.plot_density, last)
    else:
        draw = partial(plots.plot_trajectory, posterior, kind=job.command, time_scale=job.units.time_scale)
    plots.save(path, draw, title=name)


@click.command("filter", epilog=_examples("filter"))
@shared.together(_over_loci, _weights, _trajectory)
def filter_(**options: Any) -> int:
    """The frequency at each time, given the samples so far."""
    return _run("filter", options)


@click.command(epilog=_examples("smooth"))
@shared.together(_over_loci, _weights, _trajectory)
def smooth(**options: Any) -> int:
    """The frequency at each time, given all samples."""
    return _run("smooth", options)


@click.command(epilog=_examples("predict --horizon 500"))
@shared.number(
    "--horizon",
    "Time after the last sample, in the data's units; may be repeated.",
    required=True,
    multiple=True,
)
@shared.together(_over_loci, _weights, shared.plot("the density, or with --weights the weights"))
def predict(**options: Any) -> int:
    """The frequency some time after the last sample."""
    return _run("predict", options)


@click.command(epilog=_examples("likelihood"))
@_over_loci
def likelihood(**options: Any) -> int:
    """The probability of the samples, and its logarithm."""
    return _run("likelihood", options)


@click.command(
    epilog="\b\nExample:\n  wfexact transition --start 0.3 --time 0.1 --delta 2 --delta-prime 3 --at 0.5 "
    "--weight 2 1"
)
@shared.number("--start", "The frequency at time 0.", required=True)
@shared.number("--time", "The time that passes.", required=True)
@shared.number("--at", "Give the density and the cdf here; may be repeated.", multiple=True)
@click.option("--moment", type=int, multiple=True, metavar="R", help="Give E[x^R]; may be repeated.")
@click.option(
    "--weight", type=(int, int), multiple=True, metavar="I J", help="Give this weight; may be repeated."
)
@shared.together(shared.model, shared.output("table", "csv", "json"), shared.plot("the density"))
def transition(**options: Any) -> None:
    """The law of the frequency some time after a known one."""
    units, digits = shared.units_from(options), digit_count(options["digits"])
    elapsed = parsing.nonnegative(options["time"], "--time")
    law = units.model.transition(options["start"], elapsed * units.time_scale)
    values = reports.summary(law, digits)
    for x in (parsing.rational(text, "--at") for text in options["at"]):
        values[f"pdf({exact_text(x)})"] = law.pdf(x).digits(digits)
        values[f"cdf({exact_text(x)})"] = law.cdf(x).digits(digits)
    values |= {f"moment({r})": law.moment(r).digits(digits) for r in options["moment"]}
    for i, j in options["weight"]:
        if min(i, j) < 0:
            raise InputError("--weight takes two whole numbers of zero or more")
        values[f"weight({i},{j})"] = law.weights[i, j].digits(digits) if (i, j) in law.weights else "0"
    shared.announce(options, units, lambda: elapsed)
    with output.destination(options["output"]) as out:
        rows = [("quantity", "value"), *values.items()]
        if options["format"] == "json":
            output.write_json(out, reports.model_fields(units) | values)
        elif options["format"] == "csv":
            output.write_csv(out, rows)
        else:
            out.write(output.aligned(rows))
    if options["plot"]:
        plots.save(options["plot"], partial(plots.plot_density, law))


@click.command(epilog="\b\nExample:\n  wfexact example -o horses.csv")
@click.option("-o", "--output", "path", metavar="FILE", help="Write here, atomically.")
def example(path: str | None) -> None:
    """Print the ancient-horse counts of Ludwig et al. 2009."""
    with output.destination(path) as out:
        out.write(counts.horses_text())


COMMANDS = [filter_, smooth, predict, likelihood, transition, example]
