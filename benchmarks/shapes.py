"""Seeded series with the shapes of real ones."""

import math
import random
from collections.abc import Sequence
from fractions import Fraction

import wfexact as wf

_EULER_STEPS = 20


def simulate(
    model: wf.WrightFisher, times: Sequence[Fraction], sizes: Sequence[int], x: float, seed: int
) -> wf.Series:
    generator, counts = random.Random(seed), []
    delta, delta_prime = float(model.delta), float(model.delta_prime)
    for before, time, size in zip([times[0], *times], times, sizes, strict=False):
        step = float(time - before) / _EULER_STEPS
        for _ in range(_EULER_STEPS):
            x += (delta_prime * (1 - x) - delta * x) * step + generator.gauss(
                0, 2 * math.sqrt(x * (1 - x) * step)
            )
            x = min(max(x, 0.005), 0.995)
        counts.append(sum(generator.random() < x for _ in range(size)))
    return wf.Series.binomial(times, counts, sizes)


Problem = tuple[wf.WrightFisher, wf.Series]


def horses() -> Problem:
    units = wf.Units.from_population(10_000, mutation_rate="1e-6", generation_time=5)
    return units.model, wf.horses()["ASIP"].scaled(units.time_scale)


def regular(samples: int) -> Problem:
    """Samples of 20, every 1/40."""
    model = wf.WrightFisher(2, 3)
    return model, simulate(model, [Fraction(k, 40) for k in range(samples)], [20] * samples, 0.5, 1)


def ancient_dna() -> Problem:
    """368 single draws on 226 dates, within a model time of 0.003."""
    generator, model = random.Random(2), wf.WrightFisher("1/2000", "1/2000")
    dates = generator.sample(range(3600), 226)
    times = sorted(Fraction(date, 1_124_000) for date in dates + generator.choices(dates, k=142))
    return model, simulate(model, times, [1] * 368, 0.3, 2)


def many_dates() -> Problem:
    """780 single draws on 335 dates, within a model time of 0.006."""
    generator, model = random.Random(5), wf.WrightFisher("1/1000", "1/1000")
    dates = generator.sample(range(45_000), 335)
    times = sorted(Fraction(date, 8_000_000) for date in dates + generator.choices(dates, k=445))
    return model, simulate(model, times, [1] * 780, 0.3, 5)


def census(years: int = 51) -> Problem:
    """Yearly samples of 50 to 2,300 gene copies, every 1/4000; 51 of them hold about 59,000."""
    generator, model = random.Random(3), wf.WrightFisher("1/250", "1/250")
    sizes = [generator.randint(50, 2300) for _ in range(years)]
    return model, simulate(model, [Fraction(k, 4000) for k in range(years)], sizes, 0.08, 3)


def resequencing(loci: int) -> tuple[wf.WrightFisher, dict[str, wf.Series]]:
    """Loci read 20 to 90 times in each of four generations, in a population of 200."""
    generator, model = random.Random(4), wf.WrightFisher("0.0016", "0.0016")
    times = [Fraction(generation, 1600) for generation in (0, 15, 27, 37)]
    return model, {
        f"locus{k}": simulate(model, times, [generator.randint(20, 90) for _ in times], generator.random(), k)
        for k in range(loci)
    }
