"""Reading a user's saved powers: (K,) for every drop, or (drops, K)."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ....model.checks import Array, one_of
from ..formats.cells import BLANK, NUMBER, TEXT, Rows
from ..formats.detection import decode, naming
from ..formats.variables import Variables, numbers
from ..options import ReadOptions
from .choosing import inventory
from .header import padded_body


def read_powers(path: Path, variable: str | None = None) -> Array:
    """The numbers in a file of any format that gains may have. A row or a column is a vector."""
    with naming(path), ExitStack() as closing:
        contents = decode(path, ReadOptions(variable=variable), [], closing)
        if isinstance(contents, Variables):
            values = _from_variables(contents, variable)
        else:
            values = _from_rows(contents)
    return values.ravel() if values.ndim == 2 and 1 in values.shape else values


def _from_variables(variables: Variables, name: str | None) -> Array:
    if name is None and len(variables) != 1 and "powers" not in variables:
        raise ValueError(
            f"no array is called 'powers'. {inventory(variables)}. Name one with "
            "--powers-variable NAME, or in a sweep's scheme with :variable=NAME"
        )
    name = name or ("powers" if "powers" in variables else next(iter(variables)))
    one_of("the variable", name, variables)
    return numbers(variables[name])


def _from_rows(rows: Rows) -> Array:
    """Plain numbers under at most one row of names, or the CSV that `cfmimo solve` writes."""
    if not (width := rows.tally(NUMBER).max(initial=0)):
        raise ValueError("it holds no numbers")
    has_header = not rows[0].numbers() and rows[0].texts() > 0
    names = [cell.lower() for cell in rows[0].cells] if has_header else []
    body, is_long = padded_body(rows[has_header:], names), {"user", "power"} <= set(names)
    used = np.isin(range(body.width), names.index("power") if is_long else range(width))
    strays = (body.kinds != BLANK) & (not is_long)
    unread = np.where(used, np.isin(body.kinds, (BLANK, TEXT)), strays)
    if unread.any():
        raise ValueError(
            f"{body.place(*np.argwhere(unread)[0])} is empty or is not a power: give numbers "
            "alone, with a row for each drop and a column for each user"
        )
    values = body.values[:, used]
    if not (is_long and "drop" in names):
        return values
    drops = body.values[:, names.index("drop")]
    sizes = np.unique(drops, return_counts=True)[1]
    if np.ptp(sizes) or (np.diff(drops) < 0).any():
        raise ValueError("its rows must list the drops in order, each with the same users")
    return values.reshape(len(sizes), -1)
