"""Telling a table's body from the title, header and footnotes around it.

1. The body sets the pattern: the commonest width, and the columns that are numeric in its lower
   half. It starts no later than the first row that fits, and a row of another width is an error.
2. The header is the last row above it with words over the numeric columns, apart from a row of
   units. A row of numbers is a header only if it counts the columns or has an empty corner.
3. Titles are the rows above the header. With no header, they are the leading rows of mostly words.
4. Footnotes are the last rows, if they are mostly words and could not be data.
5. A row that could be gains is never dropped. It stays, and an error or a doubt names the option
   that settles it: `header` or `skip_rows`.
"""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....model.checks import Array
from ..formats.cells import BLANK, NUMBER, TEXT, Row, Rows, is_misspelt_number
from ..limits import require_shape

_UNIT = re.compile(r"[\[(]?(dbm?|m?w|k?m|m?s|deg|°|linear)[\])]?", re.IGNORECASE)
_SAMPLE_ROWS = 10_000


@dataclass
class Body:
    """Rows of one width, with the names above them.

    Args:
        rows: the rows, without the empty columns at either side.
        names: each column's name as typed, or None if there is no header.
        margin: how many empty columns precede them in the file.
        title: the text of the title rows.
    """

    rows: Rows
    names: list[str] | None
    margin: int
    title: str

    @property
    def width(self) -> int:
        """The number of columns."""
        return int(self.rows.lengths[0])

    @cached_property
    def kinds(self) -> Array:
        """(rows, width) kinds of cell."""
        return self.rows.block(self.rows.kinds)

    @cached_property
    def values(self) -> Array:
        """(rows, width) numbers, NaN where there is none."""
        return self.rows.block(self.rows.values)

    def name(self, column: int) -> str:
        """The column's name, which may be empty."""
        return self.names[column] if self.names else ""

    def number(self, column: int) -> int:
        """The column's number in the file, from 1."""
        return self.margin + column + 1

    def place(self, row: int, column: int) -> str:
        """Where a cell is in the file."""
        return f"row {self.rows.lines[row]}, column {self.number(column)}"


def padded_body(rows: Rows, names: list[str] | None = None) -> Body:
    """Rows of any lengths, and their names, filled out with blanks to the longest."""
    width = max(int(rows.lengths.max()), len(names or ()))
    require_shape([len(rows), width])
    missing = width - rows.lengths
    ends = np.repeat(rows.starts + rows.lengths, missing)
    padded = replace(
        rows,
        starts=rows.starts + np.cumsum(missing) - missing,
        lengths=rows.lengths + missing,
        kinds=np.insert(rows.kinds, ends, BLANK),
        values=np.insert(rows.values, ends, np.nan),
        bounds=np.insert(rows.bounds, ends, rows.bounds[ends]),
    )
    return Body(padded, names and names + [""] * (width - len(names)), 0, "")


def find_body(rows: Rows, header: bool | None, notes: list[str]) -> Body:
    """From the top: titles, a header and its units, the body, footnotes. Only the body must be."""
    if not len(rows) or not rows.tally(NUMBER).any():
        # With no numbers to go by, the delimiter may not have been found either.
        cells = [cell for row in rows[:20] for cell in row.cells]
        words = (word for cell in cells for word in (cell, *re.split("[,;|]", cell)))
        slip = next(filter(is_misspelt_number, words), None)
        raise ValueError("it holds no numbers" + (f": {slip!r} is text" if slip else ""))
    rows, margin = _without_margins(rows, notes)
    typical = _typical_rows(rows)
    numeric, start = _pattern(rows, typical)
    width, labelled = len(numeric), rows[int(typical[-1])].is_text(0)

    names = None
    if named := [at for at in range(start) if _is_names(rows[at], numeric, labelled)]:
        top, start = named[-1], named[-1] + 1
        if len(named) > 1 and _is_units(rows[top]):
            notes.append(f"skipped row {rows.lines[top]}, which looks like units")
            top = named[-2]
        names = rows[top].cells
    else:
        top = start = next(
            (at for at in range(start) if not _is_title(rows[at], width, labelled)), start
        )
        if header or (header is None and _is_numbered_header(rows[top:], width)):
            names, start = rows[top].cells, top + 1
            notes.append(f"row {rows.lines[top]} is a header of numbers, not gains")
    if top:
        notes.append(f"skipped {top} title row(s)")
    if start == len(rows):
        raise ValueError("it holds a header but no numbers; if that row is gains, `header=no`")
    if names and len(names) not in (width, width - 1):
        raise ValueError(f"the header has {len(names)} cells, but most rows have {width}")

    body = rows[start:]
    while len(body) > 1 and _is_footnote(body[-1], body[0]):
        notes.append(f"skipped the text in row {body.lines[-1]}")
        body = body[:-1]
    if len(odd := body[body.lengths != width]):
        raise ValueError(
            f"row {odd.lines[0]} has {odd.lengths[0]} cells, but most rows have {width}"
        )
    title = " ".join(cell for row in rows[: min(top, 3)] for cell in row.cells if cell)
    return Body(body, names and [""] * (width - len(names)) + names, margin, title)


def title_doubts(body: Body) -> list[str]:
    """A doubt if the first row, such as "carrier,1900", is unlike the rows of gains below it."""
    top, lower = body.rows[0], body.values[len(body.rows) // 2 :, 1:].real
    numbers, lower = top.values[top.kinds == NUMBER].real, lower[np.isfinite(lower)]
    if body.names or not (top.is_text(0) and numbers.size and lower.size) or numbers.min() < 1:
        return []
    stem, *stems = (re.sub(r"\d", "", word) for word in body.rows[:_SAMPLE_ROWS].words(0))
    outside = ((numbers < lower.min() / 2) | (numbers > 2 * lower.max())).all()
    in_series = len(stems) > 1 and len(set(stems)) == 1  # as AP1, AP2 are
    if stem in stems or not (outside or (in_series and numbers.size == 1)):
        return []
    return [
        f"row {top.line} ({', '.join(filter(None, top.cells[:4]))}) was taken as gains, but could "
        f"be a title: if so, give `skip_rows={top.line}`; if not, `header=no`"
    ]


def is_numbering(words: list[str], numbers: Array, rest: Array, where: str, option: str) -> bool:
    """Whether `numbers` names rows or columns, as 0, 1, 2 does. `rest` is the other numbers."""
    if not are_whole(numbers) or len(set(words)) < len(words) or numbers.tolist() in ([], [1]):
        return False
    counts = numbers[0] in (0, 1) and (np.diff(numbers) == 1).all()
    rest = rest[~np.isnan(rest)]
    unlike_the_rest = bool(rest.size) and (rest.imag.any() or rest.real.max() < 1e-3)
    if counts and (unlike_the_rest or (numbers[0] == 0 and len(numbers) > 2)):
        return True
    if counts or (unlike_the_rest and len(numbers) > 1):
        raise ValueError(
            f"{where} ({', '.join(words[:4])}{', ...' * (len(words) > 4)}) could be labels or "
            f"gains: give `{option}=yes` if it is labels, or `{option}=no`"
        )
    return False


def are_whole(numbers: Array) -> bool:
    """Whether all are 0, 1, 2 and so on, as identifiers are."""
    return bool((np.isfinite(numbers) & (numbers == np.floor(np.abs(numbers)))).all())


def _without_margins(rows: Rows, notes: list[str]) -> tuple[Rows, int]:
    """Drop the columns at either side that are empty in every row."""

    def is_empty(column: int) -> bool:
        return (rows.kinds[rows.starts[rows.lengths > column] + column] == BLANK).all()

    columns = range(rows.lengths.max())
    first, last = (next(at for at in way if not is_empty(at)) for way in (columns, columns[::-1]))
    if last + 1 - first < len(columns):
        notes.append("skipped the wholly empty column(s) at the edge")
    lengths = np.minimum(rows.lengths, last + 1) - first
    return replace(rows, starts=rows.starts + first, lengths=lengths), first


def _typical_rows(rows: Rows) -> Array:
    """The positions of the rows with numbers that have the commonest width. Prose counts less."""
    numbers = rows.tally(NUMBER)
    words = rows.tally(TEXT) - (rows.kinds[rows.starts] == TEXT)
    votes = np.bincount(rows.lengths, np.minimum(numbers / np.maximum(words, 1), 1))
    return np.flatnonzero(
        (rows.lengths == np.flatnonzero(votes == votes.max())[-1]) & (numbers > 0)
    )


def _pattern(rows: Rows, typical: Array) -> tuple[Array, int]:
    """Which columns are numeric, and the first row that is surely not above the body."""
    kinds = rows[typical].block(rows.kinds)
    lower = kinds[len(kinds) // 2 :]  # far from any title
    texts, numbers = (lower == TEXT).sum(axis=0), (lower == NUMBER).sum(axis=0)
    numeric = 4 * texts <= numbers
    filled = (kinds[:, numeric] == NUMBER).sum(axis=1)
    fits = (filled >= np.median(filled)) & ~((kinds == TEXT) & numeric)[:, 1:].any(axis=1)
    fits &= (kinds[:, texts == len(lower)] != BLANK).all(axis=1)
    start = int(typical[fits.argmax()])

    # A link without its value is all words, like a header, but its words come again below.
    sample = rows[typical[typical >= start][:_SAMPLE_ROWS]]
    below = {at: set(sample.words(at)) - {""} for at in np.flatnonzero(~numeric).tolist()}
    while start and len(above := rows[start - 1]) == len(numeric):
        if sum(above.cells[at] in words for at, words in below.items()) < 2:
            break
        start -= 1
    return numeric, start


def _is_names(row: Row, numeric: Array, labelled: bool) -> bool:
    """No numbers, and words above about half of the numeric columns or more."""
    if row.numbers() or row.has_misspelt_number():
        return False
    if len(row) != len(numeric):  # R writes no name above the labels
        return labelled and row.texts() == len(row) == len(numeric) - 1
    texts = row.kinds == TEXT
    titles = len(row) > 1 and not texts[1:].any()
    return not titles and (texts & numeric).sum() >= max(1, numeric.sum() / 2 - 1)


def _is_units(row: Row) -> bool:
    words = [row.cells[at] for at in range(1, len(row)) if row.is_text(at)]
    return all(map(_UNIT.fullmatch, words)) or (len(set(row.cells[1:])) == 1 and len(row) > 2)


def _is_title(row: Row, width: int, labelled: bool) -> bool:
    """Mostly words, and neither gains with a slip among them nor a header with numbers."""
    numbers = row.values[row.kinds == NUMBER].real
    counts = len(numbers) > 1 and (np.diff(numbers) == 1).all()
    if len(row) == width and (counts or (numbers < 1).any() or row.has_misspelt_number()):
        return False
    if not row.is_text(0):
        return row.texts() > 0 and not row.numbers()
    if labelled and row.texts() == 1:  # labelled data, unless it is only a label
        return not any(row.cells[1:])
    return len(row) != width or row.texts() > row.numbers() or row.is_blank(width - 1)


def _is_numbered_header(rows: Rows, width: int) -> bool:
    """Whether the first row numbers the columns, perhaps among names, as in 0, 1, 2, x, y."""
    top, below = rows[0], rows[1:][rows.lengths[1:] == width]
    if not len(below) or len(top) > width:
        return False
    at, values = np.flatnonzero(top.kinds == NUMBER), below.block(rows.values)
    if len(top) == width and top.is_blank(0):  # the empty corner above labels or an index
        indexed = (
            np.array_equal(values[:, 0], range(len(below))) and (top.values[at].real >= 0).all()
        )
        if indexed or (rows.kinds[below.starts] == TEXT).all():
            return True
    under = at + width - len(top)
    rest = values[:, under[under >= (len(under) > 1)]]  # the first column may be an index
    return is_numbering(
        [top.cells[i] for i in at], top.values[at], rest, f"row {top.line}", "header"
    )


def _is_footnote(row: Row, model: Row) -> bool:
    texts, alike = row.texts(), len(row) == len(model)
    if alike and (model.is_text(0) or len(row) == 1 or texts > 1):
        return False  # it could be data
    return row.is_text(0) and texts > row.numbers()
