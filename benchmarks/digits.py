"""Certified digits against the paper's double sum in mpmath, and on long series.
Add --census for the slowest.
"""

import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import mpmath

import wfexact as wf
from benchmarks import shapes
from benchmarks.harness import measure, show
from tests.oracle import Paper

DIGITS = 30
# The fewest decimal places, in steps of ten, with which the direct sums get every digit right.
PLACES_FOR_LIKELIHOOD, PLACES_FOR_WEIGHTS = 50, 110
MAIN_JOB = (
    "filter - --locus ASIP --population-size 10000 --generation-time 5 --mutation-rate 1e-6 --digits 30"
)


def _direct(model: wf.WrightFisher, data: wf.Series) -> dict[tuple[int, int], mpmath.mpf]:
    def number(value: Fraction) -> mpmath.mpf:
        return mpmath.mpf(value.numerator) / value.denominator

    return Paper(model.delta, model.delta_prime, mpmath.exp, number).forward(data)


def direct_weights(model: wf.WrightFisher, data: wf.Series) -> list[Decimal]:
    with mpmath.workdps(PLACES_FOR_WEIGHTS):
        weights = _direct(model, data)
        total = sum(weights.values())
        return [Decimal(mpmath.nstr(weights[index] / total, DIGITS)) for index in sorted(weights)]


def direct_log_likelihood(model: wf.WrightFisher, data: wf.Series) -> Decimal:
    with mpmath.workdps(PLACES_FOR_LIKELIHOOD):
        return Decimal(mpmath.nstr(mpmath.log(sum(_direct(model, data).values())), DIGITS))


def weights(model: wf.WrightFisher, data: wf.Series) -> list[Decimal]:
    return [Decimal(weight.digits(DIGITS)) for weight in model.condition(data).filter(-1).weights.values()]


def log_likelihood(model: wf.WrightFisher, data: wf.Series) -> Decimal:
    return Decimal(model.condition(data).log_likelihood.digits(DIGITS))


def table(model: wf.WrightFisher, data: wf.Series, columns: int) -> None:
    posterior = model.condition(data)
    for law in map(posterior.smooth, range(len(data))):
        for value in (law.mean, law.standard_deviation, law.quantile("0.025"), law.quantile("0.975"))[
            :columns
        ]:
            value.digits(DIGITS)


def command(arguments: str, text: bytes = b"") -> bytes:
    return subprocess.run(
        [sys.executable, "-m", "wfexact", *arguments.split()], input=text, capture_output=True, check=True
    ).stdout


def fit(data: wf.Series) -> str:
    return wf.fit(data).status


def main() -> None:
    for label, ours, theirs in (
        ("log-likelihood", log_likelihood, direct_log_likelihood),
        ("2,904 weights", weights, direct_weights),
    ):
        fast, slow = measure(ours, *shapes.horses()), measure(theirs, *shapes.horses(), repeats=2)
        if fast.result != slow.result:
            raise SystemExit(f"the two ways disagree on the {label}")
        show(f"horses, {label}, direct mpmath", slow)
        show(f"horses, {label}", fast, f"{slow.seconds / fast.seconds:.0f} times faster")
    short, long = (measure(log_likelihood, *shapes.regular(n)) for n in (1000, 10_000))
    show("1,000 samples of 20, log-likelihood", short)
    show("10,000 samples of 20, log-likelihood", long, f"{long.seconds / short.seconds:.1f} times the 1,000")
    for label, columns in (("means", 1), ("means and deviations", 2), ("with two quantiles", 4)):
        run = measure(table, *shapes.regular(1000), columns)
        show(
            f"1,000 samples, smoothed {label}",
            run,
            f"{run.seconds / short.seconds:.1f} times its log-likelihood",
        )
    show("368 draws on 226 dates, log-likelihood", measure(log_likelihood, *shapes.ancient_dna()))
    show("100 samples, fit to 15 digits", measure(fit, shapes.regular(100)[1], repeats=1))
    for arguments in (MAIN_JOB, "--help", "reference", "verify"):
        show(
            f"whole process: {arguments[:30]}",
            f"{measure(command, arguments, command('example'), repeats=2).seconds:.3g} s",
        )
    if "--census" in sys.argv:
        show(
            "51 samples of 59,000 copies, log-likelihood",
            measure(log_likelihood, *shapes.census(), repeats=1),
        )


if __name__ == "__main__":
    main()
