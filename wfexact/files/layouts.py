"""Recognise how a table of counts is laid out, and return its data rows."""

import re
from dataclasses import dataclass

from wfexact.arithmetic.errors import InputError, note, quoted
from wfexact.files import columns as roles
from wfexact.files.columns import Columns
from wfexact.files.tables import Grid, Row, without_row_names

_STARTS_AS_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,eE+/-]*$")


@dataclass(frozen=True)
class Table:
    columns: Columns
    rows: list[Row]
    delimiter: str | None


def _numbers_in(row: Row) -> int:
    return sum(bool(_STARTS_AS_NUMBER.match(cell)) for cell in row.cells)


def _before_data(grid: Grid) -> list[Row]:
    """The rows that could be a header: those before the first that is mostly numbers, comments last."""
    rows = []
    for row in grid.head():
        if not row.is_comment and _numbers_in(row) >= max(3, len([cell for cell in row.cells if cell]) / 2):
            break
        rows.append(row)
    return sorted(rows, key=lambda row: (row.is_comment, -row.number * row.is_comment))


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells = cells[:-1]
    return cells


def _checked(columns: Columns, rows: list[Row], grid: Grid) -> Table:
    needed = 1 + max(*columns.places.values(), *columns.counts.values())
    for row in rows:
        too_few = len(row.cells) < (columns.width if grid.delimiter is None else needed)
        if too_few or len(_trimmed(row.cells)) > columns.width:
            raise InputError(
                f"row {row.number} has {len(row.cells)} cells where {columns.width} are expected; write "
                "NA for a missing sample, and quote cells that hold the delimiter, such as decimal commas"
            )
    return Table(columns, rows, grid.delimiter)


def _data_rows(grid: Grid, first: int, columns: Columns) -> list[Row]:
    rows = [row for row in grid.rows() if row.number >= first]
    for row in rows:
        if row.is_comment and row.lead.strip() and len(row.cells) == columns.width and _numbers_in(row) >= 3:
            note(f"row {row.number} starts with # and is skipped; if it is data, quote its first cell")
            break
    return [row for row in rows if not row.is_comment]


def _under_header(grid: Grid, header: Row, columns: Columns) -> Table:
    below = _data_rows(grid, header.number + 1, columns)
    rows = [row for row in below if row.cells != header.cells]
    if len(rows) < len(below) and "locus" not in columns.places:
        note("the header repeats, and the tables are read as one series; to part them, add a locus column")
    return _checked(columns, without_row_names(rows, columns.width), grid)


def _only(tables: list[tuple[Grid, Row, Columns]]) -> tuple[Grid, Row, Columns]:
    sheets = list(dict.fromkeys(grid.sheet for grid, _, _ in tables))
    if len(sheets) > 1:
        raise InputError(f"the sheets {quoted(sheets, 200)} all hold counts; choose one with --sheet")
    return min(tables, key=lambda table: table[1].is_comment)


def _with_columns(grids: list[Grid], columns: Columns) -> Table:
    starts = []
    for grid in grids:
        # Only rows without any number are passed over as titles, so a damaged first row is never lost.
        first = next((row for row in grid.head() if not row.is_comment and _numbers_in(row)), None)
        if first is not None and len(first.cells) >= min(3, columns.width):
            starts.append((grid, first, columns))
    fitting = [start for start in starts if len(_trimmed(start[1].cells)) == columns.width]
    if not starts:
        raise InputError(f"found no row of {columns.width} cells; check --columns against the file")
    grid, first, _ = _only(fitting or starts)
    if first.cells == list(map(str, range(columns.width))):
        note(f"row {first.number} is read as data; if it only numbers the columns, remove it")
    return _checked(columns, _data_rows(grid, first.number, columns), grid)


def _wfabc(grid: Grid) -> Table | None:
    """A line `loci times`, a line of times, then for each locus a line of sizes and a line of counts."""

    def split(rows: list[Row]) -> list[tuple[int, list[str]]]:
        return [(r.number, " ".join(r.cells).replace(",", " ").split()) for r in rows if not r.is_comment]

    head = split(grid.head())
    if len(head) < 2 or len(head[0][1]) != 2 or not all(re.fullmatch(r"[0-9]{1,9}", n) for n in head[0][1]):
        return None
    loci, length = map(int, head[0][1])
    if len(head[1][1]) != length:
        return None
    (_, times), *lines = split(list(grid.rows()))[1:]
    if len(lines) != 2 * loci:
        raise InputError(
            f"this WFABC file announces {loci} loci but has {len(lines)} lines of them, not {2 * loci}"
        )
    for number, cells in lines:
        if len(cells) != length:
            raise InputError(
                f"row {number} of this WFABC file has {len(cells)} numbers, not {length}; mend it"
            )
    rows = [
        Row(number, [str(locus), *cells])
        for locus, ((_, sizes), (number, counts)) in enumerate(
            zip(lines[::2], lines[1::2], strict=True), start=1
        )
        for cells in zip(times, sizes, counts, strict=True)
    ]
    return Table(roles.from_option("locus,time,size,count"), rows, ",")


def find_table(grids: list[Grid], columns: Columns | None) -> Table:
    if not any(grid.head(1) for grid in grids):
        raise InputError("the file is empty; it needs the columns time, count and size")
    if columns is not None:
        return _with_columns(grids, columns)
    headers = [(grid, row, roles.from_header(row.cells)) for grid in grids for row in _before_data(grid)]
    if complete := [header for header in headers if not header[2].missing]:
        return _under_header(*_only(complete))
    if grids[-1].delimiter is None and (table := _wfabc(grids[-1])):
        return table
    _, row, closest = min(headers, key=lambda header: len(header[2].missing), default=(None, None, None))
    if row is None or closest is None or len(closest.missing) == 3:
        raise InputError(
            "found no header with time, count and size; tools disagree on their order, so add a header "
            "or pass --columns, such as --columns time,count,size or --columns age,size,count"
        )
    has_frequencies = "count" in closest.missing and re.search(r"freq|%", " ".join(row.cells), re.IGNORECASE)
    cure = "frequencies cannot stand for counts, so add one" if has_frequencies else "rename a column"
    header, missing = quoted(", ".join(row.cells), 80), " or ".join(closest.missing)
    raise InputError(
        f"row {row.number}: the header {header} has no {missing} column; {cure}, or pass --columns"
    )
