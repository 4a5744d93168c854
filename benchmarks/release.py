"""Whole commands on one core, against the first release in the same run. Both must print the same numbers.

    python -m benchmarks.release [--data FOLDER] [--new-only] [WORD...]

FOLDER holds real tables under the names in `TABLES`; without it, series of the same shapes are generated.
Only the rows whose label contains a WORD are run.
"""

import argparse
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from statistics import median_low
from typing import NamedTuple

import wfexact as wf
from benchmarks import shapes
from benchmarks.harness import megabytes, show

ROOT, RELEASE = Path(__file__).parent.parent, "8055333"
# The name of each real table, and a generated one of its shape, in model time.
TABLES = {
    "moths.csv": shapes.census,
    "lactase.csv": shapes.ancient_dna,
    "many-dates.csv": shapes.many_dates,
    "flies.csv": lambda: shapes.resequencing(3000),
    "eight-years.csv": lambda: shapes.census(8),
    "simulated-100.csv": lambda: shapes.regular(100),
    "simulated-10000.csv": lambda: shapes.regular(10_000),
    "horses.csv": shapes.horses,
}
# How the real tables are run, and the data's time in one unit of model time.
UNITS = {
    "moths.csv": ("--population-size 500 --mutation-rate 1e-6", 4000),
    "lactase.csv": ("--population-size 5000 --mutation-rate 1.25e-8 --generation-time 28.1", 1_124_000),
    "many-dates.csv": ("--population-size 10000 --mutation-rate 1.25e-8", 80_000),
    "flies.csv": ("--population-size 200 --mutation-rate 1e-6", 1600),
    "eight-years.csv": ("", 4000),
    "simulated-100.csv": ("", 1),
    "simulated-10000.csv": ("--delta 2 --delta-prime 3", 1),
    "horses.csv": ("--population-size 10000 --mutation-rate 1e-6 --generation-time 5", 400_000),
}


class Work(NamedTuple):
    label: str
    # {} stands for the table and its model, and {table} for the table alone.
    command: str
    table: str = "horses.csv"
    # False where the release takes many minutes, or refuses.
    compare: bool = True


WORK = [
    Work("moths, log-likelihood, 30 digits", "likelihood {} --digits 30", "moths.csv"),
    Work("moths, smoothing table, 30 digits", "smooth {} --digits 30", "moths.csv", False),
    Work("many dates, filter table, 6 digits", "filter {} --digits 6", "many-dates.csv"),
    Work("lactase, smoothing table", "smooth {}", "lactase.csv"),
    Work("flies, log-likelihoods, 8 digits", "likelihood {} --digits 8", "flies.csv"),
    Work("flies, log-likelihoods, 30 digits", "likelihood {} --digits 30", "flies.csv"),
    Work("300,000 such loci, 8 digits", "likelihood {} --digits 8", "hundredfold.csv", False),
    Work("100 samples, fit, 15 digits", "fit {table}", "simulated-100.csv"),
    Work(
        "eight years, fit, 6 digits", "fit {table} --mutation-rate 1e-6 --digits 6", "eight-years.csv", False
    ),
    Work("flies, pooled fit, 6 digits", "fit {table} --mutation-rate 1e-6 --digits 6", "flies.csv", False),
    Work("horses, log-likelihood, 30 digits", "likelihood {} --digits 30"),
    Work("horses, filter table, 30 digits", "filter {} --digits 30"),
    Work("10,000 samples, log-likelihood, 30 digits", "likelihood {} --digits 30", "simulated-10000.csv"),
    Work("closed form, 7 draws", "derive 1 0 1 1 0 1 0"),
    Work("start-up", "--help"),
]


def table_text(name: str, folder: Path | None) -> str:
    if name == "hundredfold.csv":
        header, *rows = table_text("flies.csv", folder).splitlines(keepends=True)
        return header + "".join(f"{copy}:{row}" for copy in range(100) for row in rows)
    if folder is not None:
        return next(folder.rglob(name)).read_text()
    data, scale = TABLES[name]()[1], UNITS[name][1]
    loci = {"A": data} if isinstance(data, wf.Series) else data
    rows = (f"{locus},{s.time * scale},{s.count},{s.size}\n" for locus in loci for s in loci[locus])
    return "locus,time,count,size\n" + "".join(rows)


class Run(NamedTuple):
    seconds: float
    first_line: float
    megabytes: float
    printed: bytes


def run(source: Path, arguments: list[str]) -> Run:
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "wfexact", *arguments],
        cwd=source,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        # Both run from cached bytecode, as an installed package does.
        env=os.environ | {"PYTHONPATH": str(source), "PYTHONDONTWRITEBYTECODE": ""},
    )
    printed, first_line = process.stdout.readline(), time.perf_counter() - began
    printed += process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"wfexact {' '.join(arguments)} failed in {source}")
    return Run(time.perf_counter() - began, first_line, megabytes(usage.ru_maxrss), printed)


def typical(sources: list[Path], arguments: list[str]) -> list[Run]:
    """The median run of each. They take turns, so that a slow spell of the machine falls on all alike."""
    rounds: list[list[Run]] = []
    while len(rounds) < 15 and sum(each.seconds for runs in rounds for each in runs) < 60:
        rounds.append([run(source, arguments) for source in sources])
    return [median_low(runs) for runs in zip(*rounds, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--data", type=Path)
    parser.add_argument("--new-only", action="store_true")
    options = parser.parse_args()
    os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    with tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.run(
            ["git", "archive", RELEASE, "wfexact"], cwd=ROOT, capture_output=True, check=True
        )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(scratch, filter="data")
        for work in WORK:
            if options.words and not any(word in work.label for word in options.words):
                continue
            path = Path(scratch, work.table)
            path.write_text(table_text(work.table, options.data))
            model = UNITS.get(work.table, UNITS["flies.csv"])[0]
            arguments = work.command.format(f"{path} {model}", table=path).split()
            sources = [ROOT, Path(scratch)] if work.compare and not options.new_only else [ROOT]
            (new, *earlier), remark = typical(sources, arguments), ""
            if earlier:
                (old,) = earlier
                if work.command != "--help" and not new.printed.startswith(old.printed):
                    raise SystemExit(f"the two releases disagree on: {work.label}")
                remark = f"{old.seconds / new.seconds:.1f} times faster than {old.seconds:.3g} s"
            elif new.first_line < new.seconds / 2:
                remark = f"first result after {new.first_line:.2g} s"
            show(work.label, f"{new.seconds:.3g} s, {new.megabytes:.0f} MB", remark)


if __name__ == "__main__":
    main()
