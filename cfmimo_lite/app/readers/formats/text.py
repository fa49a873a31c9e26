"""From the bytes of a CSV, TSV or space-separated file to rows of cells."""

import codecs
import csv
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice

from .cells import GAPS, Rows, batches, is_number, to_number

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 200, 2000
_TRAILING_COMMENT = re.compile(r"(?<=[\df])\s+[#%](?!\d)[^,;\t]*$")
_COMMA_NUMBER = re.compile(r"[+−-]?[\d.]*,[\d,.]+([eE][+-]?\d+)?")
_POINT_NUMBER = re.compile(r"[+−-]?\d*\.\d+([eE][+-]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")


def read_rows(
    data: bytes, notes: list[str], encoding: str | None, delimiter: str | None, decimal: str | None
) -> Rows:
    """The rows that are neither blank nor comments. What was assumed is added to `notes`."""
    text, guessed = _decode(data, encoding)
    if guessed:
        notes.append("not UTF-8, so labels were read as Windows-1252; `encoding=NAME` changes that")
    if text.count("\n# name: ") > 1:
        raise ValueError("it is Octave text with several variables: save it with save -v7")
    # What is skipped becomes an empty line, so that each line keeps its number.
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if declared := re.match(r'(\s*)"?sep=(.)"?[,;\t]*$', text, re.MULTILINE):
        delimiter, text = delimiter or declared[2], declared[1] + text[declared.end() :]
    text, comments = _without_comments(text)
    if comments:
        notes.append(f"skipped {len(comments)} comment line(s)")
    separator = DELIMITERS.get(delimiter or "", delimiter) or _delimiter(text)
    if len(separator) != 1:
        raise ValueError(f"delimiter must be one character or one of {', '.join(DELIMITERS)}")
    decimal = decimal or _decimal_mark(text, separator)
    rows = Rows.parse(_split(_lines(text), separator), _with_point(decimal) if decimal else None)
    above = comments.get(rows.lines[0] - 1, "") if len(rows) else ""
    return replace(rows, guessed_encoding=guessed, comment=above)


def _decode(data: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its code page is a guess."""
    guessed = False
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if not (encoding or marked) and data[:400].count(0) > len(data[:400]) / 3:
        marked = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or marked or "utf-8")
    except LookupError:
        raise ValueError(f"there is no encoding called {encoding!r}") from None
    except UnicodeDecodeError as error:
        if encoding or marked:
            raise ValueError(f"it is not {error.encoding} text: {error.reason}") from None
        # Numbers are the same in every code page, so only labels can be wrong.
        text, guessed = data.decode("cp1252", errors="replace"), True
    if re.search(r"[\x00-\x08]", text[:10_000]):
        raise ValueError("it is not text, MAT, NPY, NPZ or xlsx")
    return text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a"), guessed


def _lines(text: str) -> Iterator[str]:
    """The lines, split a megabyte at a time."""
    start = 0
    while (end := text.find("\n", start + 1_000_000)) >= 0:
        yield from text[start:end].split("\n")
        start = end + 1
    yield from text[start:].split("\n")


def _without_comments(text: str) -> tuple[str, dict[int, str]]:
    """The text, and the whole lines of comment that were taken from it, by their numbers."""
    if not ("#" in text or "%" in text or "//" in text):
        return text, {}
    lines, comments = text.split("\n"), {}
    for at, line in enumerate(lines):
        if _is_comment(line):
            lines[at], comments[at + 1] = "", line.strip()
        elif "#" in line or "%" in line:
            lines[at] = _TRAILING_COMMENT.sub("", line)
    return "\n".join(lines), comments


def _is_comment(line: str) -> bool:
    start = line[:40].lstrip().lstrip('"').lower()
    if not start.startswith(("#", "%", "//")):
        return False
    # These are data: a spreadsheet's error value, or a label such as "#3".
    first_cell = re.split(r'[,;\t"]', start)[0]
    return not (first_cell in GAPS or re.match(r'#(\d*"?[,;\t]|div/0!|ref!)', start))


def _split(lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    texts = (" ".join(line.split()) for line in lines) if separator == " " else lines
    reader = csv.reader((text + "\n" for text in texts), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise ValueError(f"row {reader.line_num} cannot be split: {error}") from None


def _delimiter(text: str) -> str:
    """The one that splits the most lines cleanly into numbers; on a tie, the earliest listed."""
    filled = filter(str.strip, _lines(text))
    sample = [line[:_SAMPLE_CHARACTERS] for line in islice(filled, _SAMPLE_LINES)]

    def is_stray(cell: str, separator: str) -> bool:
        """Spaces split any prose; other separators are wrong if they leave numbers joined."""
        if to_number(cell := cell.replace(",", ".")) is not None:
            return False
        return separator == " " or sum(map(is_number, re.split(r"[\s;|]", cell))) > 1

    def score(separator: str) -> tuple[int, int]:
        clean = numbers = 0
        for _, cells in _split(sample, separator):
            found = sum(is_number(cell.replace(",", ".")) for cell in cells[:50])
            found *= not (separator == " " and any(cell.endswith(",") for cell in cells))
            clean += found > 0 and not any(is_stray(cell, separator) for cell in cells[1:50])
            numbers += found
        return clean, numbers

    best = max(DELIMITERS.values(), key=score)
    pairs = [line.strip() for line in sample if "," in line]
    # Below a title or a header, only a minus sign shows that such pairs may be one number.
    alone = len(pairs) == len(sample) or (best == "," and all("-" in line for line in pairs))
    if (
        pairs
        and alone
        and all(re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?", line) for line in pairs)
    ):
        raise ValueError(
            f"{pairs[0]!r} could be two columns, or one with a decimal comma: "
            "give `delimiter=comma` or `delimiter=semicolon`"
        )
    return best


def _decimal_mark(text: str, separator: str) -> str | None:
    """A comma if the numbers use one, and None if they hold no commas at all."""
    if ('"' if separator == "," else ",") not in text:
        return None
    comma, point, certain = None, False, separator == ";"
    for _, _, cells in batches(_split(_lines(text), separator)):
        for cell in map(str.strip, dict.fromkeys(cells)):
            if "," in cell and _COMMA_NUMBER.fullmatch(cell):
                comma = comma or cell
                certain = certain or not _MAYBE_THOUSANDS.fullmatch(cell)
                point = point or "." in cell
            elif "." in cell and not point:
                point = bool(_POINT_NUMBER.fullmatch(cell))
    if comma and (point or not certain):
        line = next(
            at for at, row in _split(_lines(text), separator) if comma in map(str.strip, row)
        )
        raise ValueError(
            f"row {line}: the comma in {comma!r} could mark decimals or thousands: "
            "give `decimal=comma` or `decimal=point`"
        )
    return "comma" if comma else None


def _with_point(decimal: str) -> Callable[[str], str]:
    """What rewrites a cell with a decimal point, and no marks between thousands."""
    mark, group = ",." if decimal == "comma" else ".,"
    grouped = re.compile(rf"\s*[+-]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{mark}\d*)?\s*")

    def respell(cell: str) -> str:
        plain = cell.replace(group, "") if group in cell and grouped.fullmatch(cell) else cell
        return plain.replace(mark, ".")

    return respell
