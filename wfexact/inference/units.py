"""From the geneticists' units to the paper's, whose noise is 2√(x(1-x))."""

from dataclasses import dataclass
from fractions import Fraction

from wfexact.arithmetic import parsing
from wfexact.arithmetic.errors import note
from wfexact.arithmetic.types import Number, Parameter
from wfexact.arithmetic.value import Value
from wfexact.inference.model import WrightFisher

# The two ways to set a model. The second, with population_size, are the arguments of `from_population`.
DIRECT_NAMES = ("delta", "delta_prime", "time_scale")
POPULATION_NAMES = ("ploidy", "generation_time", "mutation_rate", "back_mutation_rate")
LABELS = {"delta": "δ", "delta_prime": "δ′", "time_scale": "time scale", "population_size": "population size"}


@dataclass(frozen=True)
class Units:
    """A model, and the model time that passes in one unit of the data's time.

    >>> units = Units.from_population(10_000, mutation_rate=1e-6, generation_time=5)
    >>> units.model, units.time_scale
    (WrightFisher(delta='0.08', delta_prime='0.08'), Fraction(1, 400000))
    """

    model: WrightFisher
    time_scale: Parameter

    @classmethod
    def from_population(
        cls,
        population_size: Number,
        *,
        mutation_rate: Number,
        back_mutation_rate: Number | None = None,
        ploidy: Number = 2,
        generation_time: Number = 1,
    ) -> "Units":
        """With M = ploidy · population_size gene copies, g generations are the model time g/4M.

        δ′ = 4M · mutation_rate (towards the counted allele, per generation), and
        δ = 4M · back_mutation_rate, which defaults to the same rate.
        """
        copies = parsing.whole(ploidy, "ploidy", 1) * parsing.positive(population_size, "the population size")
        towards = parsing.positive(mutation_rate, "the mutation rate")
        away = (
            towards
            if back_mutation_rate is None
            else parsing.positive(back_mutation_rate, "the back mutation rate")
        )
        scale = 1 / (4 * copies * parsing.positive(generation_time, "the generation time"))
        return cls(WrightFisher(4 * copies * away, 4 * copies * towards), scale)

    @classmethod
    def from_alphas(cls, alpha1: Number, alpha2: Number) -> "Units":
        """For noise √(x(1-x)) and the stationary law Beta(α₁, α₂): δ′ = 2α₁, δ = 2α₂ and t = τ/4."""
        model = WrightFisher(2 * parsing.positive(alpha2, "alpha2"), 2 * parsing.positive(alpha1, "alpha1"))
        return cls(model, Fraction(1, 4))


def note_doubtful_span(generations: Fraction) -> None:
    if 0 < generations < 1:
        note(
            f"the series spans only {span_text(generations)}; check that the generation time is in the "
            "unit of the data's times, and that those are not model times already"
        )


def span_text(generations: Fraction) -> str:
    """To six digits.

    >>> span_text(Fraction(3900)), span_text(Fraction(2, 3))
    ('3900 generations', '0.666667 generations')
    """
    rounded = parsing.rational(Value(generations).digits(6), "the span")
    return f"{parsing.exact_text(rounded)} generation{'s' * (rounded != 1)}"
