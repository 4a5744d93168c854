"""Exact filtering, prediction and smoothing for the Wright-Fisher diffusion.

Every result is an exact `Value`: nothing is rounded until you ask for digits, and every digit is right.
"""

import lazy_loader

__version__ = "0.1.0"

# Names load on first use, so that `wfexact --help` and numeric work never wait for SymPy or SciPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
