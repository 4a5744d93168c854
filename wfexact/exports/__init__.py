"""Closed forms and proofs as text, LaTeX and code, and plots."""
