"""The coefficients of one level of a mixture, laid out so that FLINT does the work along one axis."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from flint import arb, arb_poly

from wfexact.formulas import Index


class Layout:
    """The level implies one allele's count. Another's is the place in a polynomial, and the rest a key."""

    def __init__(self, corner: Index) -> None:
        # The longest axis is implied, and the next longest goes to FLINT.
        self._implied, self._inner, *self._outer = sorted(range(len(corner)), key=lambda k: -corner[k])

    def place(self, index: Index) -> tuple[Index, int]:
        return tuple([index[k] for k in self._outer]), index[self._inner]

    def index(self, level: int, key: Index, place: int) -> Index:
        index = [level - place - sum(key)] * (len(key) + 2)
        index[self._inner] = place
        for k, count in zip(self._outer, key, strict=True):
            index[k] = count
        return tuple(index)


@dataclass
class Level:
    layout: Layout
    # The sum of each index.
    number: int
    rows: dict[Index, arb_poly]

    def put(self, index: Index, value: arb) -> None:
        key, place = self.layout.place(index)
        self.rows.setdefault(key, arb_poly())[place] = value

    def items(self) -> Iterator[tuple[Index, arb]]:
        for key, row in self.rows.items():
            for place, value in enumerate(row.coeffs()):
                if not value.is_zero():
                    yield self.layout.index(self.number, key, place), value

    def add(self, other: Level, factor: arb) -> None:
        for key, row in other.rows.items():
            self._add_row(key, row * factor)

    def _add_row(self, key: Index, row: arb_poly) -> None:
        self.rows[key] = self.rows[key] + row if key in self.rows else row

    def lowered(self) -> Level:
        """Each coefficient, added to all its neighbours one level down."""
        result = Level(self.layout, self.number - 1, {})
        for key, row in self.rows.items():
            if sum(key) < self.number:
                result._add_row(key, (row + row.right_shift(1)).truncate(self.number - sum(key)))
            for k, count in enumerate(key):
                if count:
                    result._add_row((*key[:k], count - 1, *key[k + 1 :]), row)
        return result
