"""The values in an xlsx workbook, and the formulas that have none."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable

from wfexact.arithmetic.errors import InputError


class Uncomputed(str):
    """A formula that was saved without its value. The text is its cell's address, such as B3."""


def require_computed(cells: Iterable[str]) -> None:
    for cell in cells:
        if isinstance(cell, Uncomputed):
            raise InputError(
                f"cell {cell} is a formula with no stored value; open the workbook in a spreadsheet "
                "program and save it again, or replace the formulas by their values"
            )


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def values_by_sheet(content: bytes) -> dict[str, list[list[object]]]:
    try:
        with warnings.catch_warnings(action="ignore"):  # About styles and the like, never about values.
            return _read(content)
    except Exception:  # A damaged archive can fail in any way.
        raise InputError("this is not a readable xlsx workbook; save the table as CSV or xlsx") from None


def _cells(content: bytes, data_only: bool) -> dict[str, list[list[tuple[object, str]]]]:
    """Each cell's value and type. With `data_only`, a formula gives way to its stored value."""
    from openpyxl import load_workbook

    pages = load_workbook(io.BytesIO(content), read_only=True, data_only=data_only).worksheets
    for page in pages:
        page.reset_dimensions()  # Some writers state too few rows.
    return {page.title: [[(c.value, c.data_type) for c in row] for row in page.iter_rows()] for page in pages}


def _read(content: bytes) -> dict[str, list[list[object]]]:
    from openpyxl.utils import get_column_letter

    written = _cells(content, data_only=False)
    values = {title: [[value for value, _ in row] for row in rows] for title, rows in written.items()}
    formulas = [
        (title, i, j)
        for title, rows in written.items()
        for i, row in enumerate(rows)
        for j, (_, kind) in enumerate(row)
        if kind == "f"
    ]
    stored = _cells(content, data_only=True) if formulas else {}
    # XlsxWriter, and so pandas, stores 0 for every formula, and asks whoever opens the file to recalculate.
    placeholders = _asks_to_recalculate(content) and not any(stored[t][i][j][0] for t, i, j in formulas)
    for title, i, j in formulas:
        value, kind = stored[title][i][j]
        is_empty_text = value is None and kind == "str"
        if (placeholders or value is None) and not is_empty_text:
            value = Uncomputed(f"{get_column_letter(j + 1)}{i + 1}")
        values[title][i][j] = value
    return values


def _asks_to_recalculate(content: bytes) -> bool:
    """Read from the XML, since openpyxl reports this flag as set even where it is absent."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
        return any(re.search(rb"""fullCalcOnLoad=["'](1|true)""", part) for part in parts)
