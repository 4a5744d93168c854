"""The symbols that stand in for whatever you leave out. They are positive. Importing them loads SymPy.

Examples:
    >>> import wfexact as wf
    >>> wf.WrightFisher().b(1, 1, wf.Delta).subs({wf.delta: 2, wf.delta_prime: 3})
    exp(-5*Delta)
"""

from wfexact.arithmetic.symbols import symbol

delta = symbol("delta")
"""δ, the mutation away from the counted allele."""
delta_prime = symbol("delta_prime")
"""δ′, the mutation towards it."""
Delta = symbol("Delta")
"""Δ, the time between samples."""
