"""The pooled log-likelihood as a function of the parameters to estimate."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from statistics import median
from typing import TYPE_CHECKING, TypeAlias, cast

from wfexact.arithmetic import parsing
from wfexact.arithmetic.errors import InputError, blaming, quoted
from wfexact.arithmetic.types import Number
from wfexact.inference.model import WrightFisher
from wfexact.inference.observations import (
    Binomial,
    NegativeBinomial,
    Observation,
    Series,
    as_series,
    is_table,
)
from wfexact.inference.units import DIRECT_NAMES, Units

if TYPE_CHECKING:
    from wfexact.fitting.pool import Pool

Data: TypeAlias = Iterable[Observation] | Iterable[Series] | Mapping[str, Series]


@dataclass(frozen=True)
class Surface:
    pool: "Pool"
    names: tuple[str, ...]
    units: Callable[[Mapping[str, Fraction]], Units]
    # A plausible value of each parameter.
    centre: tuple[Fraction, ...]
    # The plausible range of each, which is searched whole. A climb may still leave it.
    ranges: tuple[tuple[Fraction, Fraction], ...]

    def units_at(self, point: Sequence[Fraction]) -> Units:
        return self.units(dict(zip(self.names, point, strict=True)))

    def by_rates_and_clock(self, point: Sequence[Fraction]) -> "Surface":
        """Around this point, as a function of one factor on both rates and another on the time scale."""
        model, scale = (units := self.units_at(point)).model, units.time_scale

        def scaled(by: Mapping[str, Fraction]) -> Units:
            rates = WrightFisher(model.delta * by["rates"], model.delta_prime * by["rates"])
            return Units(rates, scale * by["clock"])

        one = Fraction(1)
        return replace(
            self, names=("rates", "clock"), units=scaled, centre=(one, one), ranges=((one, one),) * 2
        )


def _loci_of(data: Data) -> list[Series]:
    items: list[object] = []
    if isinstance(data, Mapping):
        for name in data:
            with blaming(f"locus {quoted(name)}") if name else nullcontext():
                items.append(data[name])
    elif is_table(data):
        raise InputError("fit takes series, not a table or a path; read it with read_loci first")
    elif isinstance(data, Iterable):
        items = list(data)
    is_one_series = all(isinstance(item, Binomial | NegativeBinomial) for item in items)
    loci = list(map(as_series, cast("list[Series]", [items] if is_one_series else items)))
    if not any(any(sample._emission()[0]) for series in loci for sample in series):
        raise InputError("there are no draws to fit; give a series, or several")
    if any(parsing.is_sympy(time) for series in loci for time in series.times):
        raise InputError("fitting needs numeric times; give the series a numeric step")
    return loci


def _typical_gap(loci: Sequence[Series]) -> Fraction:
    gaps = [
        later - earlier for series in loci for earlier, later in pairwise(series.times) if later > earlier
    ]
    return Fraction(median(gaps or [1]))


def build(
    data: Data,
    estimate: Iterable[str] | str | None,
    given: Mapping[str, Number | None],
    executor: Executor | None = None,
) -> Surface:
    """`given` holds the fixed parameters, in the paper's terms or in the geneticists'."""
    from wfexact.fitting.pool import Pool

    loci = _loci_of(data)
    pool = Pool(loci, executor)
    fixed = {name: value for name, value in given.items() if value is not None}
    population = {name: value for name, value in fixed.items() if name not in DIRECT_NAMES}
    asked = estimate.split(",") if isinstance(estimate, str) else list(estimate or ())
    names = tuple(dict.fromkeys(name.strip().replace("-", "_") for name in asked))
    # Drift then moves a frequency by about a tenth between samples.
    scale = 1 / (64 * _typical_gap(loci))
    if population or "population_size" in names:
        if (
            len(population) < len(fixed)
            or set(names) - {"population_size"}
            or "mutation_rate" not in population
        ):
            raise InputError(
                "to estimate the population size, give the mutation rate, and no δ, δ′ or time scale"
            )
        single = Units.from_population(1, **population)
        size = single.time_scale / scale
        # Past these rates the stationary law is narrow, and the likelihood has one slope or one peak left.
        largest = 100 / min(single.model.delta, single.model.delta_prime)
        return Surface(
            pool,
            ("population_size",),
            lambda p: Units.from_population(p["population_size"], **population),
            (size,),
            ((min(Fraction(1), size / 10), max(largest, size * 10)),),
        )
    names = (
        names
        or tuple(name for name in DIRECT_NAMES[:2] if name not in fixed)
        or tuple({"time_scale"} - set(fixed))
    )
    for name in names:
        if name not in DIRECT_NAMES or name in fixed:
            problem = (
                "is given too"
                if name in fixed
                else f"is not one of {', '.join(DIRECT_NAMES)} or population_size"
            )
            raise InputError(f"cannot estimate {quoted(name)}: it {problem}")
    if not names:
        raise InputError("every parameter is given; leave out those to estimate")
    known = {"time_scale": Fraction(1)} | {
        n: parsing.positive(parsing.rational(v, n), n) for n, v in fixed.items()
    }
    for name in sorted(set(DIRECT_NAMES) - set(names) - set(known)):
        raise InputError(f"{name} is neither given nor estimated; give it, or add it to the estimates")

    def units(point: Mapping[str, Fraction]) -> Units:
        values = known | dict(point)
        return Units(WrightFisher(values["delta"], values["delta_prime"]), values["time_scale"])

    centre = tuple(scale if name == "time_scale" else Fraction(2) for name in names)
    return Surface(pool, names, units, centre, tuple((value / 1000, value * 1000) for value in centre))
