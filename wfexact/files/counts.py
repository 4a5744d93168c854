"""Read series of allele counts."""

import copy
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple, Self

from wfexact.arithmetic import parsing
from wfexact.arithmetic.display import prints_anywhere
from wfexact.arithmetic.errors import InputError, WfexactError, blaming, note, quoted
from wfexact.files import columns as roles, decimals, doubts, layouts, tables
from wfexact.files.tables import Row
from wfexact.inference.observations import Binomial, NegativeBinomial, Observation, Series

# The name of the one series in a table without loci.
UNNAMED = ""


_KEPT_SAMPLES = 200_000


class _Sample(NamedTuple):
    # The time, as an int where it is whole, since those compare and hash much faster.
    time_key: int | Fraction
    observation: Observation
    is_missing: bool


@prints_anywhere
class Loci(Mapping[str, Series]):
    """Series by locus, in the file's order. Each is parsed when asked for, so a bad one spoils no other."""

    def __init__(self, table: layouts.Table, ages: bool, decimal: str | None) -> None:
        self._table = table
        self._columns = columns = table.columns
        self._direction = -1 if ages or "age" in columns.places else 1
        self._places = {role: place for role, place in columns.places.items() if role != "locus"}
        self._known: dict[tuple[str, ...], _Sample] = {}
        self._times: dict[tuple[type, str], Fraction] = {}
        places = [*columns.counts.values(), *(p for role, p in self._places.items() if role != "allele")]
        self._decimal = decimal or decimals.decimal_mark(table.rows, places, table.delimiter)
        self._rows: dict[str, list[Row]] = {name: table.rows for name in columns.counts if name}
        if "locus" in columns.places:
            for name, rows in groupby(table.rows, key=lambda row: str(row.cells[columns.places["locus"]])):
                self._rows.setdefault(name, []).extend(rows)
            for row in self._rows.get("", ()):
                raise InputError(f"row {row.number} has no locus; fill in every cell of that column")
        elif None in columns.counts:
            self._rows[UNNAMED] = table.rows
        if self._direction > 0 and roles.counts_back(self.time_heading):
            note(f"the column {quoted(self.time_heading)} is read as running forwards; for ages, pass --ages")
        doubts.note_lookalikes(self._rows)

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: object) -> bool:
        return name in self._rows

    def __repr__(self) -> str:
        return f"<{len(self):,} loci: {quoted(list(self), 80)}>"

    def __getitem__(self, name: str) -> Series:
        counts, rows = self._columns.counts, self._rows[name]
        cells_of = itemgetter(counts[None if None in counts else name], *self._places.values())
        samples = [
            self._known.get(cells_of(row.cells)) or self._parse(cells_of(row.cells), row) for row in rows
        ]
        if missing := [row.number for row, sample in zip(rows, samples, strict=True) if sample.is_missing]:
            note(f"no sample in {layouts.rows_text(missing)}; kept as size 0")
        doubts.note_pooling(self._table, rows, [sample.time_key for sample in samples])
        return Series([sample.observation for sample in sorted(samples, key=itemgetter(0))])

    def _parse(self, cells: tuple[str, ...], row: Row) -> _Sample:
        with blaming(f"row {row.number}"):
            observation, is_missing = self._observation(
                dict(zip(("count", *self._places), cells, strict=True))
            )
        time = observation.time
        sample = _Sample(time.numerator if time.denominator == 1 else time, observation, is_missing)
        # Loci repeat each other's rows. A number that a workbook stored may not read like the same text.
        if len(self._known) < _KEPT_SAMPLES and self._table.delimiter != "":
            self._known[cells] = sample
        return sample

    def _text(self, cell: str) -> str | None:
        """The number in a cell, with a decimal point; None if it is missing."""
        text = re.sub(r"\s+#.*", "", cell) if "#" in cell else cell
        return None if text.lower() in layouts.MISSING else decimals.plain(text, self._decimal)

    def _time(self, cell: str) -> Fraction:
        text = self._text(cell)
        if text is None:
            raise InputError("the time is missing; give one, or remove the row")
        _refuse_dates(text)
        time = parsing.rational(text, "time")
        if self._direction < 0 and time < 0:
            raise InputError(
                f"the age {quoted(text)} is negative; if time runs forwards, call the column time"
            )
        return self._direction * time

    def _observation(self, cells: dict[str, str]) -> tuple[Observation, bool]:
        cell = cells.pop("time" if "time" in cells else "age")
        if (time := self._times.get((type(cell), cell))) is None:
            time = self._times[type(cell), cell] = self._time(cell)
        texts = {role: text for role, cell in cells.items() if (text := self._text(cell)) is not None}
        if "size" in self._columns.places and not texts.get("other", "").isdigit():
            texts.pop("other", None)  # Beside a size, "ref" may well hold a base.
        numbers = {role: whole_count(text, role) for role, text in texts.items()}
        if {"count", "other", "size"} <= numbers.keys():
            count, other, size = numbers["count"], numbers["other"], numbers["size"]
            if count + other != size:
                raise InputError(
                    f"the allele counts {count} and {other} do not add up to the size {size}; "
                    "choose the columns with --columns"
                )
        if "count" not in numbers or len(numbers) == 1:
            return Binomial(time, 0, 0), True
        if "successes" not in numbers:
            size = numbers["size"] if "size" in numbers else numbers["count"] + numbers["other"]
            return Binomial(time, numbers["count"], size), False
        if len(numbers) > 2:
            raise InputError("both size and successes are given; leave one of them empty")
        return NegativeBinomial(time, numbers["count"], numbers["successes"]), False

    @property
    def has_ages(self) -> bool:
        return self._direction < 0

    @property
    def time_heading(self) -> str:
        return self._table.heading(self._columns.time)

    def span(self) -> Fraction:
        """The longest time from the first sample of a locus to its last. A bad locus is passed over."""
        place, longest = self._columns.time, Fraction(0)
        for cells in {tuple([row.cells[place] for row in rows]) for rows in self._rows.values()}:
            with suppress(WfexactError):
                times = list(map(self._time, set(cells)))
                longest = max(longest, max(times) - min(times))
        return longest

    def chosen(self, names: Iterable[str]) -> Self:
        """These loci alone, in this order."""
        result = copy.copy(self)
        result._rows = {name: self._rows[self.only(name)] for name in names}
        return result

    def only(self, locus: str | None) -> str:
        """The name asked for, or the only one."""
        if locus is None and len(self) == 1:
            return next(iter(self))
        if UNNAMED in self:
            raise InputError("the table has no locus column; leave out --locus")
        if locus is None or locus not in self:
            problem = (
                f"there are {len(self):,} loci" if locus is None else f"there is no locus {quoted(locus)}"
            )
            raise InputError(f"{problem}; choose one with --locus from {quoted(', '.join(self), 120)}")
        return locus


def _refuse_dates(text: str) -> None:
    """03/2019 and 1998/99 would pass as fractions."""
    match = None if isinstance(text, tables.Typed) else re.fullmatch(r"([0-9]{1,4})/([0-9]{2,4})", text)
    if match:
        first, second = map(int, match.groups())
        is_month = first <= 12 and 1900 < second < 2100 and second != 2000
        is_season = 1000 < first < 2100 and second in (first + 1, (first + 1) % 100)
        if is_month or is_season or re.match(r"0\d", text):
            raise InputError(
                f"the time {quoted(text)} looks like a date; write it as a number, such as 2019.25"
            )


def whole_count(text: str, role: str) -> int:
    if "/" in text or "%" in text or (number := parsing.rational(text, role)).denominator != 1:
        raise InputError(
            f"{role} is {quoted(text)}, a frequency or a fraction; give whole numbers of gene copies"
        )
    return parsing.whole(number.numerator, role)
