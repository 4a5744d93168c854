"""Decimal commas and thousands separators: settle them from the cells, or say that those are ambiguous."""

import re
from collections.abc import Sequence

from wfexact.arithmetic.errors import InputError, quoted
from wfexact.files.tables import Row, Typed

_GROUPED = {
    mark: re.compile(rf"[-+−]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+") for mark in (".", ",", " \xa0\u202f'’")
}
_NUMBER = re.compile(r"[-+−]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?")
_OTHER = {".": ",", ",": "."}


def _proves(cell: str) -> str | None:
    """The decimal mark that a cell leaves no doubt about."""
    marks = [character for character in cell if character in _OTHER]
    if len(set(marks)) == 2:
        return marks[-1]
    if marks and _GROUPED[marks[0]].fullmatch(cell):
        return _OTHER[marks[0]] if len(marks) > 1 else None
    return marks[0] if len(marks) == 1 else None


def decimal_mark(rows: Sequence[Row], places: Sequence[int], delimiter: str | None) -> str:
    """Of the cells in these columns."""
    if not re.search("[.,]", "".join([row.cells[place] for place in places for row in rows])):
        return "."
    cells = ((row.number, row.cells[place]) for row in rows for place in places)
    numbers = [(row, cell) for row, cell in cells if not isinstance(cell, Typed) and _NUMBER.fullmatch(cell)]
    marked = [(row, cell) for row, cell in numbers if "." in cell or "," in cell]
    proved = {mark: (row, cell) for row, cell in marked if (mark := _proves(cell))}
    if len(proved) == 2:
        (row, cell), (other_row, other) = proved.values()
        raise InputError(
            f"row {row} has {quoted(cell)} but row {other_row} has {quoted(other)}; use one decimal mark "
            "throughout"
        )
    if proved:
        return next(iter(proved))
    for row, cell in marked:
        # 1.250 is a decimal, unless semicolons or a zero that no other number is padded with suggest 1,250.
        suspect = delimiter == ";" or (delimiter != "," and cell.endswith("0") and len(marked) < len(numbers))
        if "," in cell or suspect:
            raise InputError(
                f"row {row}: {quoted(cell)} could be a decimal or thousands; pass --decimal . or --decimal ,"
            )
    return "."


def plain(cell: str, mark: str) -> str:
    """A number with a decimal point and no grouping. Other text is left for the parser to refuse."""
    if isinstance(cell, Typed) or cell.isdigit():
        return cell
    whole, found, fraction = cell.partition(mark)
    for separators, pattern in _GROUPED.items():
        if separators != mark and pattern.fullmatch(whole):
            whole = re.sub(f"[{separators}]", "", whole)
    if mark == "," and "." in whole:
        raise InputError(
            f"{quoted(cell)} has a point, but the decimal mark is a comma; use one mark throughout"
        )
    return f"{whole}.{fraction}" if found else whole
