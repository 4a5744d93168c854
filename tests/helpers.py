from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction

import mpmath
from hypothesis import strategies as st

import wfexact as wf
from tests.oracle import Paper

HORSE_MODEL = ("--population-size", "10000", "--generation-time", "5", "--mutation-rate", "1e-6")


def mp(number):
    number = Fraction(number)
    return mpmath.mpf(number.numerator) / number.denominator


def paper(model):
    """The oracle in mpmath; use it inside `mpmath.workdps`."""
    return Paper(model.delta, model.delta_prime, mpmath.exp, mp)


def rounded(number, digits):
    text = number if isinstance(number, str) else mpmath.nstr(mpmath.mpf(number), digits + 20)
    return Context(prec=digits, Emin=MIN_EMIN, Emax=MAX_EMAX).create_decimal(text)


def agrees(value, truth, digits=25):
    return Decimal(value.digits(digits)) == rounded(truth, digits)


rates = st.sampled_from(["1/1000", "1/3", "1", "2", "7/3", "3", "40"])
models = st.builds(wf.WrightFisher, rates, rates)


@st.composite
def series(draw, most=4, largest=4):
    time, samples = Fraction(0), []
    for _ in range(draw(st.integers(1, most))):
        size = draw(st.integers(0, largest))
        count = draw(st.integers(0, size))
        is_negative = count < size and draw(st.booleans())
        samples.append(
            wf.NegativeBinomial(time, count, size - count) if is_negative else wf.Binomial(time, count, size)
        )
        time += Fraction(draw(st.sampled_from(["1/10", "0", "1/1000", "1/7", "2"])))
    return wf.Series(samples)


def built(epochs, start):
    """The model and the initial law for the arguments of `tests.generator`."""
    first, *later = (wf.WrightFisher(*epoch[1:3], selection=epoch[3:]) for epoch in epochs)
    model = first
    for epoch, following in zip(epochs[1:], later, strict=True):
        model = model.then(epoch[0], following)
    return model, first.beta(*start) if isinstance(start, tuple) else first.transition(start, 0)
