"""Which mixture weights are not zero, found without computing any."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple, Self

from wfexact.formulas import Index


class Box(NamedTuple):
    """The indices between two corners. From a point mass, the upper corner may be infinite."""

    low: Index
    high: tuple[float, float]

    def __add__(self, other: "Box") -> "Box":  # type: ignore[override]
        low = self.low[0] + other.low[0], self.low[1] + other.low[1]
        return Box(low, (self.high[0] + other.high[0], self.high[1] + other.high[1]))

    def ranges(self) -> list[range]:
        return [range(low, int(high) + 1) for low, high in zip(self.low, self.high, strict=True)]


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

    def __iter__(self) -> Iterator[Index]:
        indices = (index for box in self.boxes for index in product(*box.ranges()))
        return iter(indices if len(self.boxes) == 1 else sorted(set(indices)))  # type: ignore[arg-type]

    def __len__(self) -> int:
        return math.prod(map(len, self.hull.ranges())) if len(self.boxes) == 1 else sum(1 for _ in self)
