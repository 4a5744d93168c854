"""Ways to hold a function f on [0, 1], usually a density against the stationary law π, unnormalised.

Each offers the same steps: `update` multiplies by h_{i,j}, `propagate` applies P_t, and `multiply`
takes a product. These are plain kernels: the inference layer has checked their inputs.
"""
