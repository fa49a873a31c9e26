"""Choosing a table's columns by name, pattern or number, and taking their numbers."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase

import numpy as np

from ....model.checks import Array
from ..formats.cells import NUMBER, SUMMARIES, TEXT, UNSAVED_FORMULA, is_misspelt_number
from ..listing import COLUMN_OPTIONS, extent, shown_columns, some
from ..options import ReadOptions
from .header import Body

_RANGE = re.compile(r"(\d+|end)(?:\s*[-:]\s*(\d+|end))?", re.ASCII)


def kept_columns(body: Body, options: ReadOptions) -> list[int]:
    """What `columns` and `skip_columns` leave, in the file's order."""
    chosen = _all_of(body, "columns", options.columns) if options.columns else range(body.width)
    kept = sorted(set(chosen) - _all_of(body, "skip_columns", options.skip_columns or ()))
    if not kept:
        raise ValueError("`skip_columns=LIST` leaves no column")
    return kept


def matching(body: Body, option: str, word: str) -> list[int]:
    """The columns with this name; else those in this range; else those that fit this pattern."""
    names = body.names or []
    if word in names:
        return [at for at, name in enumerate(names) if name == word]
    if span := _RANGE.fullmatch(word):
        last = body.number(body.width - 1)
        low, high = (last if end == "end" else int(end) for end in (span[1], span[2] or span[1]))
        found = [at for at in range(body.width) if low <= body.number(at) <= high]
        found *= low >= 1 and high <= last
    else:
        found = [at for at, name in enumerate(names) if fnmatchcase(name.lower(), word.lower())]
    if not found:
        numbered = f"they are numbered {body.number(0)} to {body.number(body.width - 1)}"
        raise ValueError(
            f"{word!r} in `{option}=LIST` matches no column: {numbered}. {contents(body)}"
        )
    return found


def contents(body: Body) -> str:
    """A sentence with each column's number, name, range and count of distinct values."""

    def describe(column: int) -> str:
        name = f" {body.name(column)[:40]!r}" if body.name(column) else ""
        holds = extent(_real_if_all_are(body.values[:, column]))
        if is_text(body, column):
            holds = f"text, {len(set(body.rows.words(column))):,} distinct"
        return f"{body.number(column)}{name} ({holds})"

    return shown_columns(len(body.rows), body.width, describe)


def refusal(body: Body, problem: str) -> ValueError:
    """The problem, then the table's columns, then the options that choose among them."""
    return ValueError(f"{problem}. {contents(body)}. Options that could apply: {COLUMN_OPTIONS}")


def described(body: Body, columns: list[int]) -> str:
    """The first few of these columns, for a message."""
    return some([repr(body.name(at)) if body.name(at) else str(body.number(at)) for at in columns])


def is_text(body: Body, column: int) -> bool:
    """Whether the column holds words or dates, and no numbers, however they are spelt."""
    kinds = body.kinds[:, column]
    if (kinds == NUMBER).any() or not (kinds == TEXT).any():
        return False
    return not all(map(is_misspelt_number, body.rows[kinds == TEXT].words(column)))


def numbers_in(body: Body, columns: list[int]) -> Array:
    """(rows, columns) numbers, with NaN in the gaps. Text is an error."""
    kinds, values = body.kinds[:, columns], body.values.take(columns, axis=1)
    _require_saved(body, columns)
    if (kinds == TEXT).any():
        at, across = divmod(int(np.argmax(kinds == TEXT)), len(columns))
        column = columns[across]
        hint = "; if that column holds labels, `index=yes`" * (column == 0)
        hint += "; if that row holds names, `header=yes`" * (at == 0 and not body.names)
        cell = body.rows[at].cells[column]
        raise ValueError(f"{body.place(at, column)}: {cell[:40]!r} is not a number{hint}")
    return _real_if_all_are(values)


def labels_in(body: Body, column: int) -> list[str]:
    """A column of names, as typed."""
    _require_saved(body, [column])
    return body.rows.words(column)


def refuse_summaries(labels: Iterable[str]) -> None:
    """A row or column of totals would pass for one more AP or user."""
    for label in labels:
        if label.lower() in SUMMARIES:
            raise ValueError(
                f"{label!r} looks like a summary, not an AP or a user: if it is a column, give "
                "`skip_columns=LIST`; if it is a row, remove it"
            )


def _real_if_all_are(values: Array) -> Array:
    """A complex number in another column does not make these complex."""
    return values if np.iscomplexobj(values) and values.imag.any() else values.real


def _all_of(body: Body, option: str, words: tuple[str, ...]) -> set[int]:
    found = {word: matching(body, option, word) for word in words}
    numbered = [columns[0] for word, columns in found.items() if word.isdecimal()]
    if len(set(numbered)) < len(numbered):
        raise ValueError(
            f"`{option}={','.join(words)}` gives one column twice, by its name and by its number: "
            "write positions in the file as a range, such as 1:4"
        )
    return {column for columns in found.values() for column in columns}


def _require_saved(body: Body, columns: list[int]) -> None:
    if UNSAVED_FORMULA not in body.rows.text:
        return
    from openpyxl.utils import get_column_letter

    unsaved = np.argwhere(((body.kinds == NUMBER) & np.isnan(body.values))[:, columns])
    if len(unsaved):
        at, across = unsaved[0]
        raise ValueError(
            f"cell {get_column_letter(body.number(columns[across]))}{body.rows.lines[at]} is a "
            f"formula with no saved value ({len(unsaved)} such): open the workbook in a "
            "spreadsheet program, recalculate it and save it"
        )
