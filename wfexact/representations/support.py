"""Which mixture weights are not zero, found without computing any."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, groupby, pairwise, product
from typing import NamedTuple, Self

from wfexact.formulas import Index


class Box(NamedTuple):
    """The indices between two corners. From a point mass, the upper corner may be infinite."""

    low: Index
    high: tuple[float, float]

    def __add__(self, other: "Box") -> "Box":  # type: ignore[override]
        low = self.low[0] + other.low[0], self.low[1] + other.low[1]
        return Box(low, (self.high[0] + other.high[0], self.high[1] + other.high[1]))


@dataclass(frozen=True)
class Support:
    """A union of boxes."""

    boxes: frozenset[Box]

    @classmethod
    def of(cls, indices: Iterable[Index]) -> Self:
        return cls(frozenset(Box(index, index) for index in indices))

    def update(self, index: Index) -> "Support":
        return Support(frozenset(box + Box(index, index) for box in self.boxes))

    def propagate(self, t: object) -> "Support":
        """Any positive time reaches every smaller index. Only the outermost corners matter."""
        corners: list[tuple[float, float]] = []
        for high in sorted((box.high for box in self.boxes), reverse=True):
            if not corners or high[1] > corners[-1][1]:
                corners.append(high)
        return Support(frozenset(Box((0, 0), high) for high in corners))

    def multiply(self, other: "Support") -> "Support":
        return Support(frozenset(left + right for left, right in product(self.boxes, other.boxes)))

    @cached_property
    def hull(self) -> Box:
        low = min(box.low[0] for box in self.boxes), min(box.low[1] for box in self.boxes)
        return Box(low, (max(box.high[0] for box in self.boxes), max(box.high[1] for box in self.boxes)))

    @property
    def is_finite(self) -> bool:
        return math.isfinite(sum(self.hull.high))

    def __contains__(self, index: Index) -> bool:
        i, j = index
        return any(low[0] <= i <= high[0] and low[1] <= j <= high[1] for low, high in self.boxes)

    def _strips(self) -> Iterator[tuple[range, range]]:
        """Disjoint rectangles that cover a finite support, from left to right and then upwards."""
        edges = sorted({edge for low, high in self.boxes for edge in (low[0], int(high[0]) + 1)})
        for left, right in pairwise(edges):
            covered = 0
            for bottom, top in sorted(
                (low[1], high[1]) for low, high in self.boxes if low[0] <= left <= high[0]
            ):
                yield range(left, right), range(max(bottom, covered), int(top) + 1)
                covered = max(covered, int(top) + 1)

    def __iter__(self) -> Iterator[Index]:
        for columns, strips in groupby(self._strips(), key=lambda strip: strip[0]):
            rows = [strip[1] for strip in strips]
            yield from ((i, j) for i in columns for j in chain(*rows))

    @cached_property
    def count(self) -> int:
        """The number of indices, which can be too large for `len`."""
        return sum(len(columns) * len(rows) for columns, rows in self._strips())
