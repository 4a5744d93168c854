"""Log-likelihoods for searches: quick, with an estimate of their error and no proof."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from wfexact.arithmetic import balls
from wfexact.formulas import Rates
from wfexact.representations.node_estimates import NodeEstimates

# Their eigenvectors take about half a second.
_MOST_NODES = 1500
# exp(-37) is the precision of a double.
_EXPONENT = 37

_nodes = lru_cache(maxsize=4)(NodeEstimates)


def _size(gaps: Sequence[float], samples: NDArray[np.float64]) -> int:
    """Nodes for two series and one h between them, or for the product of all samples if that needs fewer."""

    def degree(draws: float) -> float:
        return min(draws, math.sqrt(2 * _EXPONENT * draws))

    modes = math.sqrt(_EXPONENT / (2 * min(gaps))) if gaps else 0
    needed = min(modes + degree(samples.sum(axis=2).max()) / 2, degree(samples.sum(axis=(1, 2)).max()) / 2)
    return int(needed) + 6


def log_masses(
    rates: Rates[Fraction], gaps: Sequence[Fraction], samples: NDArray[np.float64], tolerance: float
) -> NDArray[np.float64]:
    """For each locus, log ∫ h_m P ... P h_1 dπ if two sets of nodes agree to `tolerance`, else NaN."""
    found = np.full(len(samples), math.nan)
    if max(abs(balls.magnitude(number)) for number in (*rates.towards, *set(gaps))) > 200:
        return found
    doubles, times = rates.converted(float), list(map(float, gaps))
    size, before = _size(times, samples), found.copy()
    with np.errstate(all="ignore"):
        for nodes in (size, size + size // 16 + 1, size + size // 2, 2 * size + 1):
            if nodes > _MOST_NODES or not (open_ := np.isnan(found)).any():
                break
            latest = _nodes(doubles, nodes).log_masses(times, samples[open_])
            found[open_] = np.where(np.abs(latest - before[open_]) <= tolerance, latest, math.nan)
            before[open_] = latest
    return found
