"""From a user's file of positions, in any format that gains may have, to a table of them."""

import re
import warnings
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....model.checks import one_of
from ..formats.cells import BLANK, NUMBER, Rows
from ..formats.detection import decode, naming
from ..formats.variables import Variables, numbers
from ..options import ReadOptions
from .choosing import inventory
from .coordinates import ENDS, Layout, Listing, Request, find_layout, names_both_axes, words_of
from .header import padded_body

_MOST_COLUMNS = 100  # of an array: one with more each way is not a list of positions
_FOOTNOTE = re.compile(r":|\w \S+ \w")


def read_layout(path: Path, request: Request, options: ReadOptions) -> Layout:
    """The positions of the APs or of the users, in the file's own units."""
    notes: list[str] = []
    with naming(path), ExitStack() as closing:
        try:
            contents = decode(path, options, notes, closing)
        except ValueError as error:
            if "`delimiter=comma`" not in str(error):
                message = str(error).replace("`variable=", f"`{request.end}_variable=")
                raise ValueError(message) from None
            # A position is two numbers, so 100,200 is x and y.
            contents = decode(path, replace(options, delimiter="comma"), notes, closing)
        if isinstance(contents, Variables):
            listing = _from_arrays(contents, options.variable, request, notes)
        else:
            listing = _from_rows(contents, request, notes)
        return find_layout(listing, request, notes)


def _from_arrays(
    variables: Variables, name: str | None, request: Request, notes: list[str]
) -> Listing:
    if name is None and request.columns and set(request.columns) <= variables.keys():
        vectors = [numbers(variables[each]).squeeze() for each in request.columns]
        if vectors[0].ndim > 1 or vectors[0].shape != vectors[-1].shape:
            raise ValueError(f"{' and '.join(request.columns)} must be vectors of one length")
        units = " ".join(variables[each].units for each in request.columns)
        body = padded_body(Rows.of(np.column_stack(vectors)), list(request.columns))
        return Listing(body, name=units.strip())
    name = name or _choose(variables, request.end)
    one_of("the variable", name, variables)
    values = np.atleast_2d(numbers(variables[name]))
    if len(variables) > 1:
        notes.append(f"variable {name!r}")
    if values.ndim == 3 and (values == values[..., :1]).all():  # a layout that every drop shares
        values = values[..., 0]
    if values.dtype.kind == "c" and values.size == max(values.shape):
        notes.append("took complex numbers as x + iy")
        values = np.column_stack([values.real.ravel(), values.imag.ravel()])
    if values.dtype.kind == "c" or values.ndim != 2 or min(values.shape) > _MOST_COLUMNS:
        raise ValueError(f"{name!r} is {values.dtype} {values.shape}: positions are n x 2 numbers")
    beyond = any(word.isdecimal() and int(word) > len(values) for word in request.columns)
    if len(values) in (2, 3) and values.shape[1] not in (2, 3) and not beyond:
        notes.append(f"took each of its {values.shape[1]} columns as a position")
        if request.columns:
            warnings.warn(f"{name!r} is {values.shape}, so its rows were chosen", stacklevel=1)
        values = values.T
    return Listing(padded_body(Rows.of(values)), name=f"{name} {variables[name].units}".strip())


def _choose(variables: Variables, end: str) -> str:
    """The only array, or the only one that is named as this end's positions."""
    named = [
        name
        for name in variables
        if words_of(name) & ENDS[end] and re.search("pos|loc|coord|xy", name.lower())
    ]
    if len(fitting := named or list(variables)) == 1:
        return fitting[0]
    raise ValueError(
        f"no one variable is plainly the positions. {inventory(variables)}. Name an array with "
        f"`{end}_variable=NAME`, or two vectors with `position_columns=X,Y`"
    )


def _complex_rows(rows: Rows) -> Rows:
    """Among numbers x + iy, 5j is one too, and a lone row of them is a vector."""
    cells = [(row.line, row.cells) for row in rows]
    if len(rows) == 1 and all(cell.rstrip(")").endswith(("i", "j")) for cell in rows[0].cells):
        cells = [(rows[0].line, [cell]) for cell in rows[0].cells]
    respelt = (
        (line, [re.sub(r"^(-?\d+)([ij])$", r"0+\1\2", c) for c in row]) for line, row in cells
    )
    return Rows.parse(respelt)


def _from_rows(rows: Rows, request: Request, notes: list[str]) -> Listing:
    """Part the header from the positions. A row with a slip is kept, to be refused."""
    if has_one_column := np.iscomplexobj(rows.values):
        rows = _complex_rows(rows)
    # pandas heads unnamed columns 0, 1, ... and leaves its index without a title.
    counted = ["", *map(str, range(len(rows[0]) - 1))] if rows else []
    if len(rows) > 1 and rows[0].cells == counted and not rows[1].is_blank(0):
        return Listing(padded_body(rows[1:]), row_numbers=0)
    wordy = np.flatnonzero(rows.tally(NUMBER) == 0).tolist()
    prose = {at: rows[at] for at in wordy if not rows[at].has_misspelt_number()}
    headers = [at for at, row in prose.items() if row.texts() + has_one_column > 1]
    top = next((at for at in headers if names_both_axes(rows[at], request)), None)
    start = next((at for at in range(top or 0, len(rows)) if at not in prose), None)
    if start is None:
        raise ValueError("it holds no numbers")
    if top is None:
        top = next((at for at in headers if at < start), None)
    last = len(rows) - 1
    while last in prose and _FOOTNOTE.search(" ".join(prose[last].cells)):
        last -= 1
    body = padded_body(kept := rows[start : last + 1])
    if skipped := len(rows) - len(kept) - (top is not None):
        notes.append(f"skipped {skipped} other row(s)")
    if top is None:
        return Listing(body)
    # R gives its first column, of row names, no cell in the header.
    shift = len(rows[top]) == body.width - 1 and bool((body.kinds[:, -1] != BLANK).any())
    return Listing(padded_body(kept, [""] * shift + rows[top].cells), list(rows[top + 1 : start]))
