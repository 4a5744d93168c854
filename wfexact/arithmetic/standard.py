"""The symbols δ, δ′ and Δ. Importing this module loads SymPy."""

from wfexact.arithmetic.symbols import symbol

delta, delta_prime, Delta = symbol("delta"), symbol("delta_prime"), symbol("Delta")
