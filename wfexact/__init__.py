"""Exact filtering, prediction and smoothing for the Wright-Fisher diffusion.

Every result is an exact `Value`: nothing is rounded until you ask for digits, and every digit is right.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wfexact.arithmetic.budget import limits
    from wfexact.arithmetic.errors import InputError, LimitError, UndecidedError, WfexactError
    from wfexact.arithmetic.value import Value
    from wfexact.inference.law import Law
    from wfexact.inference.model import WrightFisher
    from wfexact.inference.observations import Binomial, NegativeBinomial, Series
    from wfexact.inference.posterior import Posterior
    from wfexact.inference.units import Units

    delta: Any
    delta_prime: Any
    Delta: Any

__version__ = "0.1.0"

__all__ = [
    "Binomial",
    "Delta",
    "InputError",
    "Law",
    "LimitError",
    "NegativeBinomial",
    "Posterior",
    "Series",
    "UndecidedError",
    "Units",
    "Value",
    "WfexactError",
    "WrightFisher",
    "delta",
    "delta_prime",
    "limits",
]

# Names load on first use, so that `wfexact --help` and numeric work never wait for SymPy or SciPy.
_HOMES = {
    "arithmetic.budget": ["limits"],
    "arithmetic.errors": ["InputError", "LimitError", "UndecidedError", "WfexactError"],
    "arithmetic.value": ["Value"],
    "inference.law": ["Law"],
    "inference.model": ["WrightFisher"],
    "inference.observations": ["Binomial", "NegativeBinomial", "Series"],
    "inference.posterior": ["Posterior"],
    "inference.units": ["Units"],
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
