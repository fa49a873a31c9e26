"""One row of a text file or a sheet, with each cell read as a number, a gap or text."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from ...model.checks import Array

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?|[+-]?inf(inity)?", re.ASCII)
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "∞": "inf"})
# A spreadsheet takes -inf for a formula, and saves it as #NAME?.
GAPS = {"", "nan", "-nan", "na", "n/a", "null", "none", "-", "#n/a", "#name?", "#num!", "#value!"}


def to_number(cell: str) -> float | None:
    """The cell's value, NaN for a gap, or None for text."""
    text = unicodedata.normalize("NFKC", cell).translate(_SPELLINGS).lower()
    if text in GAPS:
        return np.nan
    return float(text.replace("d", "e")) if _NUMBER.fullmatch(text) else None


def is_misspelt_number(cell: str) -> bool:
    """True for text such as "(95.5)", "95,5-" or "-95 dB", which must not pass for a label."""
    core = re.sub(r"\s*(dbm?|mw|%)$", "", cell.lower()).strip("()[]{}'\";,- ").replace(",", ".")
    return core != cell and core not in GAPS and to_number(core) is not None


@dataclass
class Row:
    """A row that is not blank.

    Args:
        line: its number in the file, from 1.
        values: a float for each cell, NaN where it holds no number.
        words: what those other cells hold, by column.
    """

    line: int
    values: Array
    words: dict[int, str]

    @classmethod
    def parse(cls, line: int, cells: list[str], spelled: list[str] | None = None) -> "Row":
        """Read `cells`. `spelled` is the same cells with decimal points, if they had commas."""
        spelled = spelled or cells
        values = np.full(len(cells), np.nan)
        doubtful: list[int] | range = range(len(cells))
        if "_" not in "".join(spelled[1:]):  # which Python would take for a digit separator
            try:
                values[1:] = np.array(spelled[1:], dtype=float)
                doubtful = np.flatnonzero(np.isnan(values)).tolist()
            except ValueError:
                pass
        words = {}
        for column in doubtful:
            value = to_number(spelled[column].strip())
            if value is None or np.isnan(value):
                words[column] = cells[column].strip()
            else:
                values[column] = value
        return cls(line, values, words)

    def __len__(self) -> int:
        return len(self.values)

    def is_text(self, column: int) -> bool:
        """Whether the cell holds something other than a number or a gap."""
        return column in self.words and to_number(self.words[column]) is None

    def is_blank(self, column: int) -> bool:
        """Whether the cell is empty, or beyond the end of the row."""
        return column >= len(self) or self.words.get(column) == ""

    def has_misspelt_number(self) -> bool:
        """Whether any cell is a number in a form that is not read, such as "(95.5)"."""
        return any(map(is_misspelt_number, self.words.values()))

    def texts(self, first: int = 0) -> int:
        """How many cells hold text, from column `first` on."""
        return sum(self.is_text(column) for column in self.words if column >= first)

    def numbers(self, first: int = 0) -> int:
        """How many cells hold a number, from column `first` on."""
        return int((~np.isnan(self.values[first:])).sum())

    def label(self, column: int) -> str:
        """The cell as a name."""
        return self.words.get(column, f"{self.values[column]:.15g}")

    def columns(self, first: int, last: int) -> "Row":
        """The row cut to the columns `first` to `last - 1`."""
        words = {at - first: word for at, word in self.words.items() if first <= at < last}
        return Row(self.line, self.values[first:last], words)
