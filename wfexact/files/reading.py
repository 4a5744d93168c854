"""The readers that users call. They choose the layout."""

import gc
import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib import resources
from typing import TypedDict, Unpack

from wfexact.arithmetic.errors import InputError, quoted
from wfexact.files import columns as roles, layouts, tables
from wfexact.files.alleles import LAYOUTS, AlleleLoci, columns_of, header_of
from wfexact.files.counts import Loci
from wfexact.inference.observations import Series


def checked_decimal(decimal: str | None) -> str | None:
    if decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark must be '.' or ',', not {quoted(decimal)}")
    return decimal


class _Reading(TypedDict, total=False):
    columns: str | Iterable[str] | None
    ages: bool
    decimal: str | None
    encoding: str | None
    sheet: str | None


def read_loci(
    source: tables.Source,
    *,
    columns: str | Iterable[str] | None = None,
    ages: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Loci:
    """A mapping from each locus to its series, sorted by time. Without a locus column, the one name is "".

    `source` is a path, "-", an open file, a DataFrame, a dict of columns or a list of rows.
    `columns` names the roles in order where there is no header, and `ages` says that times count back
    from the present.
    """
    checked_decimal(decimal)
    given = None if columns is None else roles.from_option(columns)
    with _without_collection():
        table = layouts.find_table(tables.grids(tables.opened(source, encoding) or source, sheet), given)
        if not table.rows:
            raise InputError("the table has a header but no rows; add the samples")
        return Loci(table, ages, decimal)


@contextmanager
def _without_collection() -> Iterator[None]:
    """Rows hold no cycles, yet searching millions of them for some would double the time to read them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def read_series(source: tables.Source, *, locus: str | None = None, **options: Unpack[_Reading]) -> Series:
    """One series from a table; the options are those of `read_loci`.

    >>> read_series({"generation": [10, 0], "derived": [7, 3], "n": [20, 20]})
    Series([Binomial(time=0, count=3, size=20), Binomial(time=10, count=7, size=20)])
    """
    loci = read_loci(source, **options)
    return loci[loci.only(None if locus is None else str(locus))]


def horses_text() -> str:
    return resources.files("wfexact").joinpath("data/horses.csv").read_text(encoding="utf-8")


def horses() -> Loci:
    """The loci ASIP and MC1R in ancient horses, with time in years (Ludwig et al. 2009)."""
    return read_loci(io.StringIO(horses_text()))


def read_alleles(
    source: tables.Source,
    *,
    alleles: Sequence[str] | None = None,
    ages: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> AlleleLoci:
    """As `read_loci`, for any number of alleles. `alleles` names and orders them; by default the file does.

    >>> loci = read_alleles({"time": [0, 0, 5], "allele": ["A", "B", "C"], "count": [3, 1, 2]})
    >>> loci.alleles, loci[""][1]
    (('A', 'B', 'C'), Multinomial(time=5, counts=[0, 0, 2]))
    """
    if alleles is not None and (isinstance(alleles, str) or len(set(alleles)) < len(alleles)):
        raise InputError(f"the alleles must be a list of different names, not {quoted(alleles)}")
    found = [
        (grid, header)
        for grid in tables.grids(tables.opened(source, encoding) or source, sheet)
        if (header := header_of(grid, alleles))
    ]
    if not found:
        raise InputError(f"no table of alleles was found; it needs {LAYOUTS}")
    layouts.require_one_sheet(grid for grid, _ in found)
    grid, header = found[0]
    table = layouts.under_header(grid, header, columns_of(header, alleles))
    if not table.rows:
        raise InputError("the table has a header but no rows; add the samples")
    return AlleleLoci(table, ages, checked_decimal(decimal), alleles)
