"""From one sheet of an xlsx workbook to rows of cells."""

import warnings
from pathlib import Path

from ...model.checks import one_of
from .cells import Row
from .limits import require_shape


def read_rows(path: Path, sheet: str | None, notes: list[str]) -> list[Row]:
    """The rows that are not blank, from the named sheet or the only one that holds numbers."""
    import openpyxl

    with path.open("rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles, which do not matter here
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        if sheet is not None:
            one_of("the sheet", sheet, book.sheetnames)
        sheets, cells_read = {}, 0
        for each in book.worksheets if sheet is None else [book[sheet]]:
            each.reset_dimensions()  # some writers state a wrong size
            rows = []
            for line, values in enumerate(each.iter_rows(values_only=True), 1):
                require_shape([cells_read := cells_read + len(values)])
                cells = ["" if value is None else str(value) for value in values]
                if any(cell.strip() for cell in cells) and not cells[0].startswith(("# ", "% ")):
                    rows.append((line, cells))
            width = max((len(cells) for _, cells in rows), default=0)
            parsed = [Row.parse(line, cells + [""] * (width - len(cells))) for line, cells in rows]
            if any(row.numbers() for row in parsed):
                sheets[each.title] = parsed
    if len(sheets) > 1:
        raise ValueError(f"the sheets {list(sheets)} all hold numbers: choose with `variable=NAME`")
    notes += [f"sheet {title!r}" for title in sheets]
    return next(iter(sheets.values()), [])
