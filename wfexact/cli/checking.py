"""The commands for other implementations: `reference` and `check`."""

from dataclasses import asdict
from functools import partial
from typing import Any

import click

from wfexact.arithmetic.errors import InputError, quoted
from wfexact.cli import options as shared, output
from wfexact.cli.options import Options
from wfexact.cli.waiting import progress_bar
from wfexact.exports import plots
from wfexact.reference import formats, grading, suite
from wfexact.reference.cases import CONVENTIONS, GRADES

_selection = shared.together(
    click.option(
        "--cases", metavar="FILE", help="Your own cases, in JSON or CSV.  [default: the standard suite]"
    ),
    click.option("--convention", type=click.Choice(CONVENTIONS), help="Inputs as δ, δ′, t or as α₁, α₂, τ."),
    click.option(
        "--grade", "grades", multiple=True, type=click.Choice(GRADES), help="Only these; may be repeated."
    ),
    click.option(
        "--quantity", "quantities", multiple=True, metavar="NAME", help="Only these; may be repeated."
    ),
)


def _chosen(options: Options) -> dict[str, Any]:
    return {name: options[name] for name in ("digits", "convention", "grades", "quantities")}


def _grid(options: Options) -> list[dict[str, Any]]:
    if options["cases"] or not options["quantities"]:
        raise InputError("--grid needs --quantity, and cannot go with --cases")
    for setting in options["grid"]:
        if "=" not in setting:
            raise InputError(f"--grid {quoted(setting)} has no values; write it like n=10,20,50")
    pairs = [setting.split("=", 1) for setting in options["grid"]]
    formats.refuse_repeats((name for name, _ in pairs), "the --grid input")
    inputs = {name.replace("-", "_"): values.split(",") for name, values in pairs}
    return [{"id": quantity, "quantity": quantity, "inputs": inputs} for quantity in options["quantities"]]


@click.command(
    epilog="\b\nExamples:\n  wfexact reference -o suite.json\n"
    "  wfexact reference --convention alpha --format csv\n"
    "  wfexact reference --quantity death_probability --grid delta=2 --grid delta_prime=3 \\\n"
    "      --grid n=50,100 --grid m=0,10 --grid t=0.01"
)
@_selection
@click.option(
    "--grid", multiple=True, metavar="INPUT=A,B", help="Values of one input of --quantity; repeat for each."
)
@shared.output("json", "csv", digits=30)
def reference(**options: Any) -> None:
    """Write test cases with certified values."""
    with progress_bar():
        cases = suite.reference_cases(
            _grid(options) if options["grid"] else options["cases"], **_chosen(options)
        )
    with output.destination(options["output"]) as out:
        out.write(formats.cases_text(cases, options["format"]))


@click.command(
    epilog="RESULTS is CSV with the columns id and value (or log_value), or JSON.\n\n"
    "\b\nExamples:\n  wfexact check answers.csv\n"
    "  wfexact check answers.json --cases mine.json --rtol 1e-12 --atol 1e-300"
)
@click.argument("results")
@_selection
@shared.number("--rtol", "Relative tolerance.", default="1e-9", show_default=True)
@shared.number("--atol", "Absolute tolerance.", default="0", show_default=True)
@shared.together(shared.output("table", "json", "csv", digits=30), shared.plot("the correct digits"))
def check(**options: Any) -> int:
    """Grade another program's answers."""
    shared.protect_input(options["results"], options)
    with progress_bar():
        report = grading.check(
            options["results"],
            options["cases"],
            rtol=options["rtol"],
            atol=options["atol"],
            **_chosen(options),
        )
    with output.destination(options["output"]) as out:
        if options["format"] == "json":
            output.write_json(
                out, {"passed": bool(report), "by_quantity": report.by_quantity(), **asdict(report)}
            )
        elif options["format"] == "csv":
            output.write_csv(
                out, [vars(report.results[0]), *(vars(result).values() for result in report.results)]
            )
            if report.diagnosis:
                output.say(f"Likely mix-up: {report.diagnosis}.")
        else:
            out.write(f"{report}\n")
    if options["plot"]:
        plots.save(options["plot"], partial(plots.plot_correct_digits, report))
    return 0 if report else 1


COMMANDS = [reference, check]
