"""Chains, the leaves of values, the choice of a route, and the cost of passes."""
