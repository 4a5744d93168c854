"""Tables with a locus to a row: pairs of columns whose times are given, or triples with their own times."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache, partial
from typing import NamedTuple

from wfexact.arithmetic.errors import InputError
from wfexact.files import columns as roles, decimals, layouts
from wfexact.files.cells import Cells, earliest_date
from wfexact.files.streams import Design, Notes, Record, StreamedLoci, design_of
from wfexact.files.tables import Grid, Row
from wfexact.files.workbooks import require_computed
from wfexact.inference.observations import Binomial, Observation

_SHORT_NAMES = {"d": "count", "c": "count", "a": "other", "r": "other"}


class Shape(NamedTuple):
    grid: Grid
    # The first row of data.
    first: Row
    # The headings, if any, of the columns before the samples; and the roles that repeat after them.
    lead: Sequence[str]
    pattern: tuple[str, ...]
    # Where the samples end, and how many more columns follow them.
    width: int
    trailing: int = 0

    @property
    def samples(self) -> int:
        return (self.width - len(self.lead)) // len(self.pattern)


def _width(row: Row) -> int:
    return max(place for place, cell in enumerate(row.cells) if cell) + 1


def _role(heading: str) -> str | None:
    """Of a heading such as d1, n_50 or count.t0."""
    stem = re.sub(r"[\W_]+(t|f|g|gen|day|time)?(?=\d)|\d+", " ", roles.words_of(heading)).strip(" _.")
    return _SHORT_NAMES.get(stem) or roles.role_of(stem) if re.search(r"\d", heading) else None


def from_header(grid: Grid) -> Shape | None:
    for header in layouts.before_data(grid):
        found = [_role(cell) for cell in header.cells]
        width = max(
            (place + 1 for place, cell in enumerate(header.cells) if re.search(r"\d", cell)), default=0
        )
        lead = next((place for place, role in enumerate(found) if role in ("count", "size", "other")), width)
        pair = tuple(found[lead : lead + 2])
        is_paired = "count" in pair and ("size" in pair or "other" in pair)
        first = next((row for row in grid.head() if row.number > header.number and not row.is_comment), None)
        if (
            is_paired
            and first
            and width - lead >= 4
            and tuple(found[lead:width]) == pair * ((width - lead) // 2)
        ):
            return Shape(
                grid, first, header.cells[:lead], tuple(map(str, pair)), width, len(header.cells) - width
            )
    return None


def _first_data_row(grid: Grid) -> Row | None:
    return next((row for row in grid.head() if not row.is_comment and layouts.numbers_in(row)), None)


def from_roles(grid: Grid, names: Sequence[str], samples: int | None) -> Shape | None:
    """The roles from the first that is numeric on are repeated: so many times, or as often as they fit."""
    lead = next((place for place, name in enumerate(names) if name not in ("locus", "-", "_", "skip")), 0)
    if (first := _first_data_row(grid)) is None:
        return None
    shape = Shape(grid, first, names[:lead], tuple(names[lead:]), _width(first))
    fits = shape.width == lead + shape.samples * len(shape.pattern) and shape.samples
    return (
        shape if fits and (samples is None or (shape.samples > 1 and shape.samples % samples == 0)) else None
    )


def triples(grid: Grid) -> Shape | None:
    """A name may stand first."""
    first = _first_data_row(grid)
    has_name = first is not None and _width(first) % 3 == 1
    return from_roles(grid, [*["locus"] * has_name, "time", "size", "count"], None)


@lru_cache(maxsize=1 << 10)
def _observation(
    cells: Cells, time: Fraction, names: tuple[str, ...], texts: tuple[str, ...], _: tuple[type, ...]
) -> Observation | None:
    """Types are in the key, since a number that a workbook stored may not read like the same text."""
    return cells.observation(
        time, {name: text for name, text in zip(names, texts, strict=True) if name in _COUNTING}
    )


_COUNTING = set(roles.ROLES) - {"time", "age", "locus"}


class _Reader(NamedTuple):
    shape: Shape
    design: Design
    decimal: str | None
    notes: Notes

    def samples(self, row: Row, own: Sequence[tuple[int, Fraction]] = ()) -> Iterator[Observation]:
        shape, size = self.shape, len(self.shape.pattern)
        places = range(len(shape.lead), shape.width if own else len(row.cells))
        require_computed(row.cells[place] for place in places)
        mark = self.decimal or decimals.decimal_mark([row], places, shape.grid.delimiter)
        cells = self.design.cells if mark == "." else replace(self.design.cells, decimal=mark)
        groups = [tuple(map(row.cell, range(k, k + size))) for k in places[::size]]
        clock = next((place for place, role in enumerate(shape.pattern) if role in ("time", "age")), 0)
        for place, time in own or [
            (k, cells.time(group[clock])) for k, group in enumerate(groups) if any(group)
        ]:
            observation = _observation(
                cells, time, shape.pattern, groups[place], tuple(map(type, groups[place]))
            )
            if observation is None:
                self.notes.once(f"row {row.number}", "a missing sample is kept as size 0")
            yield observation or Binomial(time, 0, 0)

    def _has_a_wrong_length(self, row: Row) -> bool:
        shape = self.shape
        if self.design.series:
            return len(row.cells) < shape.width or any(row.cells[shape.width + shape.trailing :])
        return bool((_width(row) - len(shape.lead)) % len(shape.pattern))

    def records(self, naming: Sequence[int]) -> Iterator[Record]:
        rows = (row for row in self.shape.grid.rows() if row.number >= self.shape.first.number)
        count = 0
        for row in rows:
            place = f"row {row.number}"
            if row.is_comment:
                if row.lead.strip() and layouts.numbers_in(row) > 1:
                    self.notes.once(place, "a row that starts with # is skipped")
                continue
            if self._has_a_wrong_length(row):
                raise InputError(
                    f"{place} has {len(row.cells)} cells, which do not make whole samples; write NA for a "
                    f"missing one"
                )
            if not all(label := [row.cells[k] for k in naming]):
                raise InputError(f"{place} has no locus; fill in its name")
            count += 1
            name, samples = ":".join(label) or str(count), partial(self.samples, row)
            yield from (
                self.design.records(name, place, samples)
                if self.design.series
                else [Record(name, place, samples)]
            )


def _naming(shape: Shape, by: Sequence[str]) -> list[int]:
    if by:
        return list(roles.Columns({}, {}, len(shape.lead)).named_by(by, shape.lead).by)
    named = [
        place
        for place, heading in enumerate(shape.lead)
        if heading.casefold() == "id" or roles.role_of(heading) == "locus"
    ]
    return (
        named[:1]
        or [place for place, heading in enumerate(shape.lead) if heading not in ("-", "_", "skip")][:2]
    )


def read(
    shape: Shape,
    times: Sequence[str],
    replicates: Sequence[str],
    by: Sequence[str],
    ages: bool,
    decimal: str | None,
) -> StreamedLoci:
    if "frequency" in shape.pattern or any(":" in role for role in shape.pattern):
        raise InputError(
            "a table with a locus to a row needs plain counts; give them in --columns, as in locus,count,size"
        )
    if times:
        design = design_of(times, replicates, shape.samples, ages)
    else:
        origin = earliest_date(
            cell for row in shape.grid.rows() for cell in row.cells[len(shape.lead) :] if not cell.isdigit()
        )
        design = Design(Cells(has_ages=ages or "age" in shape.pattern, origin=origin), {})
    return StreamedLoci(partial(_Reader(shape, design, decimal, Notes()).records, _naming(shape, by)), design)
