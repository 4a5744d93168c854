"""The memory of a whole command on sync, wide and VCF files, at ten thousand loci and at a million."""

import gzip
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import megabytes, show

MODEL = ["--population-size", "200", "--mutation-rate", "1e-4", "--digits", "8", "--format", "csv"]


def lines(layout: str, loci: int) -> Iterator[str]:
    chance = random.Random(1)
    if layout == "vcf":
        yield "##fileformat=VCFv4.2"
        yield "\t".join(
            ["#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT".replace(" ", "\t"), *map(str, range(30))]
        )
    yield from ["ID d1 n1 d2 n2 d3 n3"] * (layout == "wide")
    for locus in range(1, loci + 1):
        pairs = [(chance.randint(5, 20), chance.randint(25, 50)) for _ in range(3)]
        if layout == "sync":
            yield f"2L {locus} A " + " ".join(f"{size - count}:{count}:0:0:0:0" for count, size in pairs)
        elif layout == "wide":
            yield f"v{locus} " + " ".join(f"{count} {size}" for count, size in pairs)
        else:
            yield f"2L\t{locus}\t.\tA\tT\t.\t.\t.\tGT\t" + "\t".join(
                chance.choices(["0/0", "0/1", "1/1"], k=30)
            )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        data, samples = Path(folder, "data.gz"), Path(folder, "samples.csv")
        samples.write_text("sample,time\n" + "".join(f"{k},{k // 10 * 10}\n" for k in range(30)))
        for layout in ("sync", "wide", "vcf"):
            options = ["--samples", str(samples)] if layout == "vcf" else ["--times", "0,10,20"]
            for loci in (10_000, 1_000_000):
                with gzip.open(data, "wt", compresslevel=1) as file:
                    file.writelines(f"{line}\n" for line in lines(layout, loci))
                began, command = time.perf_counter(), [sys.executable, "-m", "wfexact", "likelihood", data]
                process = subprocess.Popen([*command, *options, *MODEL], stdout=subprocess.DEVNULL)
                _, status, usage = os.wait4(process.pid, 0)
                assert status == 0
                show(
                    f"{layout}, {loci:,} loci",
                    f"{time.perf_counter() - began:.3g} s, {megabytes(usage.ru_maxrss):.0f} MB",
                )


if __name__ == "__main__":
    main()
