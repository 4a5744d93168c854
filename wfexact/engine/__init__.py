"""Chains, the leaves of values, the choice of a route, and every estimate of cost."""
