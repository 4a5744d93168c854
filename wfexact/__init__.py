"""Exact filtering, prediction and smoothing for the Wright-Fisher diffusion.

Every result is an exact `Value`: nothing is rounded until you ask for digits, and every digit is right.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wfexact.arithmetic.budget import limits
    from wfexact.arithmetic.errors import InputError, InputNote, LimitError, UndecidedError, WfexactError
    from wfexact.arithmetic.value import Value
    from wfexact.exports.derivation import derive
    from wfexact.exports.plots import (
        plot_correct_digits,
        plot_density,
        plot_likelihood,
        plot_trajectory,
        plot_weights,
    )
    from wfexact.files.counts import horses, read_loci, read_series
    from wfexact.fitting.estimation import Fit, fit
    from wfexact.inference.law import Law
    from wfexact.inference.loci import log_likelihoods, map_loci
    from wfexact.inference.model import WrightFisher
    from wfexact.inference.observations import Binomial, NegativeBinomial, Series
    from wfexact.inference.posterior import Posterior
    from wfexact.inference.units import Units
    from wfexact.proofs.catalogue import verify, verify_errata
    from wfexact.proofs.prover import Verdict, prove
    from wfexact.reference.cases import Case
    from wfexact.reference.formats import read_cases, write_cases
    from wfexact.reference.grading import Report, assert_matches_reference, check
    from wfexact.reference.suite import reference_cases

    delta: Any
    delta_prime: Any
    Delta: Any

__version__ = "0.1.0"

__all__ = [
    "Binomial",
    "Case",
    "Delta",
    "Fit",
    "InputError",
    "InputNote",
    "Law",
    "LimitError",
    "NegativeBinomial",
    "Posterior",
    "Report",
    "Series",
    "UndecidedError",
    "Units",
    "Value",
    "Verdict",
    "WfexactError",
    "WrightFisher",
    "assert_matches_reference",
    "check",
    "delta",
    "delta_prime",
    "derive",
    "fit",
    "horses",
    "limits",
    "log_likelihoods",
    "map_loci",
    "plot_correct_digits",
    "plot_density",
    "plot_likelihood",
    "plot_trajectory",
    "plot_weights",
    "prove",
    "read_cases",
    "read_loci",
    "read_series",
    "reference_cases",
    "verify",
    "verify_errata",
    "write_cases",
]

# Names load on first use, so that `wfexact --help` and numeric work never wait for SymPy or SciPy.
_HOMES = {
    "arithmetic.budget": ["limits"],
    "arithmetic.errors": ["InputError", "InputNote", "LimitError", "UndecidedError", "WfexactError"],
    "arithmetic.value": ["Value"],
    "exports.derivation": ["derive"],
    "exports.plots": [
        "plot_correct_digits",
        "plot_density",
        "plot_likelihood",
        "plot_trajectory",
        "plot_weights",
    ],
    "files.counts": ["horses", "read_loci", "read_series"],
    "fitting.estimation": ["Fit", "fit"],
    "inference.loci": ["log_likelihoods", "map_loci"],
    "inference.law": ["Law"],
    "inference.model": ["WrightFisher"],
    "inference.observations": ["Binomial", "NegativeBinomial", "Series"],
    "inference.posterior": ["Posterior"],
    "inference.units": ["Units"],
    "proofs.catalogue": ["verify", "verify_errata"],
    "proofs.prover": ["Verdict", "prove"],
    "reference.cases": ["Case"],
    "reference.formats": ["read_cases", "write_cases"],
    "reference.grading": ["Report", "assert_matches_reference", "check"],
    "reference.suite": ["reference_cases"],
}


def __getattr__(name: str) -> Any:
    if name in ("delta", "delta_prime", "Delta"):
        return import_module("wfexact.arithmetic.symbols").symbol(name)
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"wfexact.{home}"), name)
    raise AttributeError(f"module 'wfexact' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
