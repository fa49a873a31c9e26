"""From the bytes of a CSV, TSV or space-separated file to rows of cells."""

import codecs
import csv
import re
from collections.abc import Iterator

from .cells import GAPS, Row, to_number
from .limits import require_shape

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
_POINT_NUMBER = re.compile(r"[+−-]?\d*\.[\d.]+([eE][+-]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")


def read_rows(
    data: bytes, notes: list[str], encoding: str | None, delimiter: str | None, decimal: str | None
) -> list[Row]:
    """The rows that are neither blank nor comments. What was assumed is added to `notes`."""
    text = _decode(data, encoding, notes)
    if text.count("\n# name: ") > 1:
        raise ValueError("it is Octave text with several variables: save it with save -v7")
    lines = [(at, line) for at, line in enumerate(re.split(r"\r\n|\r|\n", text), 1) if line.strip()]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0][1])):
        delimiter, lines = delimiter or declared[1], lines[1:]
    kept = [(at, line) for at, line in lines if not _is_comment(line)]
    if len(kept) < len(lines):
        notes.append(f"skipped {len(lines) - len(kept)} comment line(s)")
    lines = [
        (at, _TRAILING_COMMENT.sub("", line) if "#" in line or "%" in line else line)
        for at, line in kept
    ]
    separator = DELIMITERS.get(delimiter or "", delimiter) or _delimiter([s for _, s in lines])
    if len(separator) != 1:
        raise ValueError(f"delimiter must be one character or one of {', '.join(DELIMITERS)}")
    decimal = decimal or _decimal_mark(lines, separator)
    rows, cells_read = [], 0
    for at, cells in _split(lines, separator):
        require_shape([cells_read := cells_read + len(cells)])
        if any(cell.strip() for cell in cells):
            rows.append(Row.parse(at, cells, _with_points(cells, decimal)))
    return rows


def _decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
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
        text = data.decode("cp1252", errors="replace")
        notes.append("not UTF-8, so labels were read as Windows-1252; `encoding=NAME` changes that")
    if re.search(r"[\x00-\x08]", text[:10_000]):
        raise ValueError("it is not text, MAT, NPY, NPZ or xlsx")
    return text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a")


def _is_comment(line: str) -> bool:
    start = line[:40].lstrip().lstrip('"').lower()
    if not start.startswith(("#", "%", "//")):
        return False
    # These are data: a spreadsheet's error value, or a label such as "#3".
    first_cell = re.split(r'[,;\t"]', start)[0]
    return not (first_cell in GAPS or re.match(r'#(\d*"?[,;\t]|div/0!|ref!)', start))


def _split(lines: list[tuple[int, str]], separator: str) -> Iterator[tuple[int, list[str]]]:
    texts = (" ".join(line.split()) if separator == " " else line for _, line in lines)
    reader = csv.reader((text + "\n" for text in texts), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield lines[reader.line_num - 1][0], cells
    except csv.Error as error:
        raise ValueError(f"row {lines[reader.line_num - 1][0]} cannot be split: {error}") from None


def _delimiter(lines: list[str]) -> str:
    """The one under which most lines are a run of numbers; on a tie, the earliest listed."""
    sample = list(enumerate(line[:_SAMPLE_CHARACTERS] for line in lines[:_SAMPLE_LINES]))

    def score(separator: str) -> tuple[int, int]:
        clean = numbers = 0
        for _, cells in _split(sample, separator):
            values = [to_number(cell.strip().replace(",", ".")) for cell in cells[:50]]
            found = sum(value is not None and value == value for value in values)
            found *= not (separator == " " and any(cell.endswith(",") for cell in cells))
            clean, numbers = clean + (found > 0 and None not in values[1:]), numbers + found
        return clean, numbers

    best = max(DELIMITERS.values(), key=score)
    if all(re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?", line.strip()) for _, line in sample):
        raise ValueError(
            f"{sample[0][1].strip()!r} could be two columns, or one with a decimal comma: "
            "give `delimiter=comma` or `delimiter=semicolon`"
            if sample
            else "it holds no numbers"
        )
    return best


def _decimal_mark(lines: list[tuple[int, str]], separator: str) -> str | None:
    """A comma if the numbers use one, and None if they hold no commas at all."""
    if not any(('"' if separator == "," else ",") in line for _, line in lines):
        return None
    comma, point, certain = None, None, separator == ";"
    for at, cells in _split(lines, separator):
        for cell in map(str.strip, cells):
            if "," in cell and _COMMA_NUMBER.fullmatch(cell):
                comma = comma or (at, cell)
                certain = certain or not _MAYBE_THOUSANDS.fullmatch(cell)
                point = point or "." in cell
            elif "." in cell and not point:
                point = bool(_POINT_NUMBER.fullmatch(cell))
    if comma and (point or not certain):
        raise ValueError(
            f"row {comma[0]}: the comma in {comma[1]!r} could mark decimals or thousands: "
            "give `decimal=comma` or `decimal=point`"
        )
    return "comma" if comma else None


def _with_points(cells: list[str], decimal: str | None) -> list[str] | None:
    if decimal is None:
        return None
    mark, group = (",", r"\.") if decimal == "comma" else (".", ",")
    grouped = re.compile(rf"\s*[+-]?[1-9]\d{{0,2}}({group}\d{{3}})+(\{mark}\d*)?\s*")
    plain = (re.sub(group, "", cell) if grouped.fullmatch(cell) else cell for cell in cells)
    return [cell.replace(mark, ".") for cell in plain]
