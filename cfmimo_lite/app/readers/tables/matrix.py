"""From the rows of a text file or a sheet to its gains, with their labels and pilots."""

import re
from dataclasses import replace

import numpy as np

from ....model.checks import Array
from ..formats.cells import NUMBER, TEXT, Rows, to_number
from ..options import SETTINGS, ReadOptions
from ..table import Table
from ..units import certain_units
from .columns import (
    described,
    is_text,
    kept_columns,
    labels_in,
    matching,
    numbers_in,
    refusal,
    refuse_summaries,
)
from .header import Body, are_whole, find_body, is_numbering, title_doubts
from .links import find_links, long_table

_INDEX_NAMES = {"#", "ap", "aps", "id", "ap_id", "ap id", "index", "row", "no", "no.", "name"}
_INDEX_NAMES |= {"label", "user", "ue", "user_id", "user id", "ue_id", "ue id", "unnamed: 0"}
_CORNER = re.compile(rf"ap( ({'|'.join(SETTINGS)})=[-+.\de]+)*")
PILOT_ROW = "pilot"


def select_table(rows: Rows, options: ReadOptions, notes: list[str]) -> tuple[Table, Array | None]:
    """The gains, as a matrix or a list of links, and the pilots if there are any to use."""
    if _is_drawn(rows, options):
        return _drawn(rows, options, notes)
    body = find_body(rows[rows.lines > options.skip_rows], options.header, notes)
    if names := _names_in_comment(rows, body, options):
        body.names = names
        notes.append("the comment above the numbers names the columns")
    settings = _take_settings(body)
    kept = kept_columns(body, options)
    if columns := find_links(body, kept, options):
        table, pilots = long_table(
            body, columns, _pilot_column(body, kept, columns, options), notes
        )
    else:
        table, pilots = _matrix(body, kept, options, notes)
    name = "; ".join(filter(None, (table.name, body.title, rows.sheet)))
    doubts = table.doubts + (title_doubts(body) if options.header is None else [])
    return replace(table, name=name[:200], settings=settings, doubts=doubts), pilots


def _is_drawn(rows: Rows, options: ReadOptions) -> bool:
    """Whether `cfmimo draw` wrote them: its corner, linear gains, and a last row of pilots."""
    rearranged = options.links or options.skip_rows or options.users_in_rows
    if rearranged or False in (options.header, options.index):
        return False
    if len(rows) < 3 or np.ptp(rows.lengths) or options.pilot_variable not in (None, PILOT_ROW):
        return False
    if not _CORNER.fullmatch(rows[0].cells[0]) or rows[-1].cells[0] != PILOT_ROW:
        return False
    gains, kinds = rows[1:-1].block(rows.values)[:, 1:], rows[1:].block(rows.kinds)[:, 1:]
    return bool((kinds == NUMBER).all()) and certain_units(gains, False) == "linear"


def _drawn(rows: Rows, options: ReadOptions, notes: list[str]) -> tuple[Table, Array | None]:
    """Every column after the first is a user, whatever its name."""
    body = Body(rows[1:], rows[0].cells, 0, "")
    settings, users = _take_settings(body), [at for at in kept_columns(body, options) if at]
    values = numbers_in(body, users)
    table = Table(
        values[:-1],
        labels_in(body, 0)[:-1],
        [body.name(at) for at in users],
        body.rows.lines[:-1].tolist(),
        columns=[body.number(at) for at in users],
        settings=settings,
        drawn=True,
    )
    if options.pilots is not None:
        return table, None
    notes.append(f"pilots from the row {PILOT_ROW!r}")
    return table, values[-1]


def _names_in_comment(rows: Rows, body: Body, options: ReadOptions) -> list[str]:
    """The words of a comment just above the rows, if it is a header, as NumPy and ns-3 write."""
    if body.names or options.header is False or rows.lines[0] - 1 <= options.skip_rows:
        return []
    separator = next((mark for mark in "\t;," if mark in rows.comment), None)
    words = [word.strip(' "') for word in rows.comment.lstrip('"#%/ \t').split(separator)]
    if len(words) != body.width or any(to_number(word) is not None for word in words):
        return []
    # Prose may have a word for each column too, so a plain matrix of gains takes no names.
    chosen = options.links or options.columns or options.skip_columns
    if chosen or TEXT in body.kinds[:, 1:]:
        return words
    return [] if certain_units(body.values[body.kinds == NUMBER], False) else words


def _take_settings(body: Body) -> dict[str, float]:
    """Remove and return those that `cfmimo draw` puts in the corner, as in "ap antennas=4"."""
    if not (body.names and _CORNER.fullmatch(body.names[0])):
        return {}
    body.names[0], *words = body.names[0].split()
    return {name: float(value) for name, value in (word.split("=") for word in words)}


def _pilot_column(
    body: Body, kept: list[int], links: list[int], options: ReadOptions
) -> int | None:
    if options.pilot_variable is None:
        if options.pilots is None:
            _refuse_pilots([body.name(at) for at in kept if at not in links], options)
        return None
    found = matching(body, "pilot_variable", options.pilot_variable)
    if len(found) > 1 or found[0] in links:
        raise ValueError("`pilot_variable=NAME` must name one column, other than the links' three")
    return found[0]


def _matrix(
    body: Body, kept: list[int], options: ReadOptions, notes: list[str]
) -> tuple[Table, Array | None]:
    label, columns = _labels_and_gains(body, kept, options, notes)
    labels = None if label is None else labels_in(body, label)
    rows, pilots = np.arange(len(body.rows)), None
    if (wanted := options.pilot_variable) is not None:
        in_column = options.users_in_rows or (options.axes or ("ap",))[0] == "user"
        among = (body.names if in_column else labels) or []
        if wanted not in among:
            own, other = ("column", "row") if in_column else ("row", "column")
            raise ValueError(
                f"no {own} is labelled {wanted!r}; "
                f"if a {other} is, try {'without' if in_column else 'with'} `users_in_rows=True`"
            )
        if in_column:
            pilots = numbers_in(body, [among.index(wanted)])[:, 0]
            columns = [at for at in columns if at != among.index(wanted)]
        else:
            rows = np.delete(rows, among.index(wanted))
    if not (columns and len(rows)):
        raise ValueError("no column holds numbers alone")
    if texts := [at for at in columns if is_text(body, at)]:
        raise refusal(body, f"column(s) {described(body, texts)} hold text or dates, not gains")
    values = numbers_in(body, columns)
    if len(rows) < len(values):
        values, pilots = values[rows], np.delete(values, rows, axis=0)[0]
    table = Table(
        values,
        labels and [labels[at] for at in rows],
        body.names and [body.name(at) for at in columns],
        body.rows.lines[rows].tolist(),
        name="" if label is None else body.name(label),
        columns=[body.number(at) for at in columns],
    )
    names = [*(table.row_labels or ()), *(table.column_labels or ())]
    refuse_summaries(names)
    _refuse_pilots(names, options)
    return table, None if pilots is None else pilots.real


def _labels_and_gains(
    body: Body, kept: list[int], options: ReadOptions, notes: list[str]
) -> tuple[int | None, list[int]]:
    """The column that names the rows, if any, and the columns after the labels."""
    left_out = sorted(set(range(body.width)) - set(kept))
    if left_out:
        notes.append(f"left out column(s) {described(body, left_out)}")
    first = int(options.index is True and kept[0] == 0)
    while (
        options.index is not False and first < len(kept) and _is_labels(body, kept, first, options)
    ):
        first += 1
    labels, gains = kept[:first], kept[first:]
    while gains and not options.columns and is_text(body, gains[-1]):
        notes.append(f"skipped the text in column {body.number(gains.pop())}")
    if options.index and 0 in left_out:
        labels.insert(0, 0)
    elif not labels and options.index is None:  # labels outlive a choice of columns
        labels = [at for at in left_out if _has_index_name(body, at)][:1]
        labels = labels or [at for at in left_out[:1] if at == 0 and TEXT in body.kinds[:, 0]]
    if labels:
        notes.append(f"labels in column {body.number(labels[0])}")
    if labels[1:]:
        notes.append(f"skipped the further labels in column(s) {described(body, labels[1:])}")
    return labels[0] if labels else None, gains


def _has_index_name(body: Body, column: int) -> bool:
    name = body.name(column).lower()
    return name in _INDEX_NAMES or (bool(body.names) and column == 0 and not name)


def _is_labels(body: Body, kept: list[int], position: int, options: ReadOptions) -> bool:
    column, later = kept[position], kept[position + 1 :]
    if is_text(body, column) or (later and _has_index_name(body, column)):
        return True
    if options.columns or not later or (position and len(body.rows) < 3):
        return False
    if body.name(column) == options.pilot_variable or not are_whole(body.values[:, column]):
        return False
    numbers, rest = body.values[:, column], body.values[:, later]
    return is_numbering(
        body.rows.words(column), numbers, rest, f"column {body.number(column)}", "index"
    )


def _refuse_pilots(names: list[str], options: ReadOptions) -> None:
    """Pilots must not pass for gains, nor give way to the default ones in silence."""
    for name in names:
        if name.lower().startswith("pilot") and options.pilot_variable is None:
            raise ValueError(
                f"{name!r} does not look like gains: if it holds the pilots, give "
                "`pilot_variable=NAME`; if not, leave it out"
            )
