"""Closed forms as text, LaTeX and code, and plots."""
