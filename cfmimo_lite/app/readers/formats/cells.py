"""The cells of a text file or a sheet, each read as a number, a gap or text."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import overload

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....model.checks import Array
from ..limits import MOST_TEXT_BYTES, require_bytes, require_shape

BLANK, GAP, TEXT, NUMBER = range(4)
# A spreadsheet takes -inf for a formula, and saves it as #NAME?.
GAPS = {"", "nan", "-nan", "na", "n/a", "null", "none", "-", "#n/a", "#name?", "#num!", "#value!"}
SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average"}  # not APs or users
UNSAVED_FORMULA = "=?"  # stands in the layout as a number, and stops the reader if it is used

_DIGITS = r"(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?"
_NUMBER = re.compile(rf"[+-]?({_DIGITS}|inf(inity)?)", re.ASCII)
# Without a real part it needs a point or an exponent, or "3J" could not be a label.
_COMPLEX = re.compile(rf"([+-]?{_DIGITS} ?(\+-|[+-]) ?|[+-]?(?=0[ij]|\d*[.e])){_DIGITS}[ij]")
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "∞": "inf"})
_CELLS_AT_ONCE = 100_000


def to_number(cell: str) -> complex | None:
    """The cell's value, real if it is written so; NaN for a gap, or None for text."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_SPELLINGS)
    text = cell.strip().lower()
    if text in GAPS or text == UNSAVED_FORMULA:
        return np.nan
    if _NUMBER.fullmatch(text):
        return float(text.replace("d", "e"))
    if _COMPLEX.fullmatch(text := text.removeprefix("(").removesuffix(")")):
        return complex(text[:-1].replace(" ", "").replace("+-", "-").replace("d", "e") + "j")
    return None


def is_number(cell: str) -> bool:
    """Whether the cell is neither text nor a gap."""
    return (value := to_number(cell)) is not None and value == value


def is_misspelt_number(cell: str) -> bool:
    """True for text such as "(95.5)", "95,5-" or "-95 dB", which must not pass for a label."""
    core = re.sub(r"\s*(dbm?|mw|%)$", "", cell.lower()).strip("()[]{}'\";,- ").replace(",", ".")
    return core != cell and core not in GAPS and to_number(core) is not None


@dataclass(frozen=True)
class Row:
    """One row, for a close look: its number in the file, and each cell's text, kind and value."""

    line: int
    cells: list[str]
    kinds: Array
    values: Array

    def __len__(self) -> int:
        return len(self.cells)

    @cached_property
    def words(self) -> dict[int, str]:
        """What the cells without a number hold, by column."""
        return {at: cell for at, cell in enumerate(self.cells) if np.isnan(self.values[at])}

    def is_text(self, column: int) -> bool:
        """Whether the cell holds something other than a number or a gap."""
        return column < len(self) and self.kinds[column] == TEXT

    def is_blank(self, column: int) -> bool:
        """Whether the cell is empty, or beyond the end of the row."""
        return column >= len(self) or self.kinds[column] == BLANK

    def has_misspelt_number(self) -> bool:
        """Whether any cell is a number in a form that is not read, such as "(95.5)"."""
        return any(map(is_misspelt_number, self.words.values()))

    def texts(self) -> int:
        """How many cells hold text."""
        return int((self.kinds == TEXT).sum())

    def numbers(self) -> int:
        """How many cells hold a number."""
        return int((self.kinds == NUMBER).sum())

    def label(self, column: int) -> str:
        """The cell as typed."""
        return self.cells[column]


@dataclass
class Rows:
    """The rows that are not blank, as a few flat arrays. Choosing rows copies no cells.

    Indexing or walking it makes each `Row` on demand.

    Args:
        lines, starts, lengths: each row's number in the file, first cell and number of cells.
        kinds, values: each cell's kind, and its number or NaN.
        text, bounds: every cell as typed; cell i is `text[bounds[i] : bounds[i + 1]]`.
        sheet: the name of the sheet, if they come from one.
        guessed_encoding: whether the text is in an unknown code page.
        comment: the line of comment just above the first row, if there is one.
    """

    lines: Array
    starts: Array
    lengths: Array
    kinds: Array
    values: Array
    text: str
    bounds: Array
    sheet: str = ""
    guessed_encoding: bool = False
    comment: str = ""

    @classmethod
    def parse(
        cls, rows: Iterable[tuple[int, list[str]]], respell: Callable[[str], str] | None = None
    ) -> "Rows":
        """From each row's number and cells. `respell` gives a cell its decimal point."""
        parts, texts, count, characters = [], [], 0, 0
        for lines, lengths, cells in batches(rows):
            sizes = np.fromiter(map(len, cells), np.int32, len(cells))
            require_shape([count := count + len(cells)])
            require_bytes(characters := characters + int(sizes.sum()), MOST_TEXT_BYTES)
            kinds, values = np.empty(len(cells), np.int8), np.empty(len(cells))
            for first in range(step := lengths[-1]):  # by columns, which are mostly of one kind
                kinds[first::step], numbers = _read(cells[first::step], respell)
                values = values.astype(np.result_type(values, numbers), copy=False)
                values[first::step] = numbers
            parts.append((np.array(lines), np.array(lengths), kinds, values, sizes))
            texts.append("".join(cells))
        if not parts:
            raise ValueError("it holds no numbers")
        at, widths, kinds, values, sizes = map(np.concatenate, zip(*parts, strict=True))
        parts.clear()
        bounds, starts = np.zeros(count + 1, np.int32), np.cumsum(widths) - widths
        np.cumsum(sizes, out=bounds[1:])
        whole = cls(at, starts, widths, kinds, values, "".join(texts), bounds)
        return whole[whole.tally(BLANK) < widths]

    @classmethod
    def of(cls, matrix: Array) -> "Rows":
        """The rows of a matrix of numbers, as a text file would hold them."""
        return cls.parse(enumerate(([*map(str, row.tolist())] for row in matrix), 1))

    def __len__(self) -> int:
        return len(self.lines)

    def __iter__(self) -> Iterator[Row]:
        return (self[at] for at in range(len(self)))

    @overload
    def __getitem__(self, which: int) -> Row: ...
    @overload
    def __getitem__(self, which: slice | Array) -> "Rows": ...
    def __getitem__(self, which: int | slice | Array) -> "Row | Rows":
        lines, starts, lengths = self.lines[which], self.starts[which], self.lengths[which]
        if isinstance(which, slice | np.ndarray):
            return replace(self, lines=lines, starts=starts, lengths=lengths)
        cells = starts + np.arange(int(lengths))
        return Row(int(lines), self._words(cells), self.kinds[cells], self.values[cells])

    def words(self, column: int) -> list[str]:
        """A column as typed."""
        return self._words(self.starts + column)

    def block(self, cells: Array) -> Array:
        """`self.kinds` or `self.values` as a matrix. The rows must be of one length."""
        return sliding_window_view(cells, int(self.lengths[0]))[self.starts]

    def tally(self, kind: int) -> Array:
        """How many cells of this kind each row has."""
        edges = np.c_[self.starts, self.starts + self.lengths].ravel()
        return np.add.reduceat(np.append(self.kinds == kind, False), edges, dtype=np.int32)[::2]

    def _words(self, cells: Array) -> list[str]:
        spans = zip(self.bounds[cells].data, self.bounds[cells + 1].data, strict=True)
        return [self.text[start:end].strip() for start, end in spans]


def batches(
    rows: Iterable[tuple[int, list[str]]],
) -> Iterator[tuple[list[int], list[int], list[str]]]:
    """The numbers, lengths and cells of several rows at a time, so that few strings are alive."""
    lines, lengths, cells = list[int](), list[int](), list[str]()
    for line, row in rows:
        if row:
            lines.append(line)
            lengths.append(len(row))
            cells += row
        if len(cells) >= _CELLS_AT_ONCE:
            yield lines, lengths, cells
            lines, lengths, cells = [], [], []
    if cells:
        yield lines, lengths, cells


def _read(cells: list[str], respell: Callable[[str], str] | None) -> tuple[Array, Array]:
    """The kinds and values of some cells: at once if all are numbers, else each spelling once."""
    joined = "".join(cells)
    # Python would take an underscore for a digit separator.
    if "_" not in joined and not (respell and ("," in joined or "." in joined)):
        try:
            values = np.array(cells, dtype=float)
            return np.where(np.isnan(values), GAP, NUMBER), values
        except ValueError:
            pass
    distinct = {cell: at for at, cell in enumerate(dict.fromkeys(cells))}
    numbers = list(map(to_number, map(respell, distinct) if respell else distinct))
    kinds = np.array(list(map(_kind, distinct, numbers)))
    values = np.array([np.nan if number is None else number for number in numbers])
    codes = np.fromiter(map(distinct.__getitem__, cells), int, len(cells))
    return kinds[codes], values[codes]


def _kind(cell: str, number: complex | None) -> int:
    if number is None:
        return TEXT
    if number == number or cell == UNSAVED_FORMULA:
        return NUMBER
    return GAP if cell.strip() else BLANK
