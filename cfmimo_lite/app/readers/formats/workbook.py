"""From one sheet of an xlsx workbook to rows of cells."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ....model.checks import one_of
from ....system.memory import require_memory
from ..limits import MOST_GAINS, require_shape
from .cells import UNSAVED_FORMULA, Rows, is_number

_MOST_BLANK_ROWS = 2**20  # the height of a sheet in Excel
_MOST_STRAY_COLUMNS, _MOST_STRAY_BLANKS = 1000, 500_000
_BYTES_A_CELL, _BYTES_A_BLANK = 40, 170
_Filled = tuple[int, list[int], list[str]]  # a row's number, its filled columns, and their text


def read_rows(path: Path, sheet: str | None, notes: list[str]) -> Rows:
    """The rows that are not blank, from the named sheet or the only one that holds numbers."""
    import openpyxl

    with path.open("rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles, which do not matter here
        book = openpyxl.load_workbook(stream, read_only=True)
        # openpyxl shows formulas or their values, so a workbook with formulas is read twice.
        saved = cache(lambda: openpyxl.load_workbook(stream, read_only=True, data_only=True))
        if sheet is not None:
            one_of("the sheet", sheet, book.sheetnames)
        sheets, cells_read = {}, 0
        for each in book.worksheets if sheet is None else [book[sheet]]:
            rows, formulas = list[_Filled](), set[tuple[int, int]]()
            for line, cells in _cells(each):
                formulas.update((line, at) for at, cell in cells.items() if cell.data_type == "f")
                texts = {at: text for at, cell in cells.items() if (text := _shown(cell)).strip()}
                if texts and not texts.get(0, "").startswith(("# ", "% ")):
                    rows.append((line, list(texts), list(texts.values())))
                    if (cells_read := cells_read + max(texts) + 1) > MOST_GAINS:
                        _checked_width(rows)  # which names a stray cell, if that is the cause
                        require_shape([cells_read])
            if formulas:
                _put_saved_values(rows, formulas, saved()[each.title])
            if any(t == UNSAVED_FORMULA or is_number(t) for _, _, texts in rows for t in texts):
                sheets[each.title] = rows
    if len(sheets) > 1:
        raise ValueError(f"the sheets {list(sheets)} all hold numbers: choose with `variable=NAME`")
    if not sheets:
        raise ValueError("it holds no numbers; if they are stored as text, convert them")
    title, rows = sheets.popitem()
    notes.append(f"sheet {title!r}")
    return replace(Rows.parse(_filled_out(rows, _checked_width(rows))), sheet=title)


def _cells(sheet: Any) -> Iterator[tuple[int, dict[int, Any]]]:
    """Each row's number, and its cells by column."""
    from openpyxl.cell.read_only import EMPTY_CELL

    sheet.reset_dimensions()  # some writers state a wrong size
    blanks = 0
    for line, row in enumerate(sheet.iter_rows(), 1):
        if row:
            yield line, {at: cell for at, cell in enumerate(row) if cell is not EMPTY_CELL}
        elif (blanks := blanks + 1) > _MOST_BLANK_ROWS:
            raise ValueError(f"sheet {sheet.title!r} goes on past row {_MOST_BLANK_ROWS:,}")


def _shown(cell: Any) -> str:
    """The cell's text, with the leading zeros of a format such as 000."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return "" if cell.value is None else str(cell.value)


def _put_saved_values(rows: list[_Filled], formulas: set[tuple[int, int]], sheet: Any) -> None:
    values = {
        (line, at): _shown(cell)
        for line, cells in _cells(sheet)
        for at, cell in cells.items()
        if (line, at) in formulas and (cell.value is not None or cell.data_type == "str")
    }
    if set(values.values()) == {"0"}:  # what XlsxWriter saves for every formula
        values.clear()
    for line, columns, texts in rows:
        for position, at in enumerate(columns):
            if (line, at) in formulas:
                texts[position] = values.get((line, at), UNSAVED_FORMULA)


def _filled_out(rows: list[_Filled], width: int) -> Iterator[tuple[int, list[str]]]:
    for line, columns, texts in rows:
        cells = [""] * width
        for at, text in zip(columns, texts, strict=True):
            cells[at] = text
        yield line, cells


def _checked_width(rows: list[_Filled]) -> int:
    """The width of the table, if it is worth filling out with blanks and there is room for them."""
    from openpyxl.utils import get_column_letter

    line, farthest, _ = max(rows, key=lambda row: row[1][-1])
    used = np.zeros(width := int(farthest[-1]) + 1, dtype=bool)
    for _, columns, _ in rows:
        used[columns] = True
    size, empty_columns = len(rows) * width, width - int(used.sum())
    needed = size * _BYTES_A_CELL + (size - sum(len(row[2]) for row in rows)) * _BYTES_A_BLANK
    what = f"a table of {len(rows):,} x {width:,} cells, out to {get_column_letter(width)}{line},"
    far_apart = empty_columns - used.argmax() > _MOST_STRAY_COLUMNS
    if empty_columns > 0.8 * width and (
        far_apart or empty_columns * len(rows) > _MOST_STRAY_BLANKS
    ):
        raise ValueError(
            f"{what} needs about {needed / 1e6:,.0f} MB of memory, though {empty_columns:,} of its "
            "columns are empty: delete them, or the cells beyond them"
        )
    require_shape([size])
    require_memory(what, needed, "delete what is not gains, or save the gains as NPY or MAT")
    return width
