"""How the reader's messages show what a file holds, and the options that could apply."""

from collections.abc import Callable, Iterable

import numpy as np

from ...model.checks import Array

_MOST_NAMED = 12
_COLUMNS_AT_EACH_END = 10
_MOST_COUNTED = 1_000_000

# The reader does not know which of these apply, so none holds a value taken from the file.
COLUMN_OPTIONS = (
    "`links=AP,USER,VALUE` for a row per link; `columns=LIST` or `skip_columns=LIST` to choose "
    "the gains; `users_in_rows=True` for a row per user"
)
UNIT_OPTIONS = (
    "`units=db`, `units=linear`, `units=loss-db`, `units=amplitude`, or `units=dbm` with "
    "`sent_dbm=X`; `over_noise=True` for gains divided by the noise; `unheard=VALUE` for a "
    "placeholder"
)
AXES_OPTION = "`axes=LIST`, with one of ap, user, drop, mean and sum for each axis in order"


def some(names: list[str], most: int = _MOST_NAMED) -> str:
    """The first few names, and how many more there are."""
    more = len(names) - most
    return ", ".join(names[:most]) + f" and {more:,} more" * (more > 0)


def by(shape: Iterable[int]) -> str:
    """A shape, as in "4 x 3"."""
    return " x ".join(map(str, shape)) or "1"


def extent(values: Array) -> str:
    """The range of some numbers, and how many distinct ones there are."""
    if np.iscomplexobj(values):
        return "complex"
    if not (known := values[~np.isnan(values)]).size:
        return "empty"
    low, high = known.min(), known.max()
    if low == high:
        return f"always {low:.7g}"
    distinct = f", {len(np.unique(known)):,} distinct" if known.size <= _MOST_COUNTED else ""
    return f"{low:.7g} to {high:.7g}{distinct}"


def shown_columns(rows: int, count: int, describe: Callable[[int], str]) -> str:
    """A sentence on a table's columns. Of many, it has those at the ends, where strays gather."""
    end = _COLUMNS_AT_EACH_END
    hidden = range(end, count - end)
    shown = [describe(at) for at in range(count) if at not in hidden]
    shown[end:end] = [f"{len(hidden):,} more"] * bool(hidden)
    return f"It has {rows:,} row(s), and the column(s) {'; '.join(shown)}"
