"""The gains in a file of any format, as it holds them."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ....model.checks import Array
from ..formats.cells import Rows
from ..formats.detection import decode
from ..formats.variables import Variables
from ..options import ReadOptions
from ..table import Table
from .choosing import select_variable
from .matrix import select_table


def read_file(path: Path, options: ReadOptions, notes: list[str]) -> tuple[Table, Array | None]:
    """The gains as the file holds them, and its pilots if it has any to use."""
    with ExitStack() as closing:
        contents = decode(path, options, notes, closing)
        if not isinstance(contents, Variables):
            return select_table(contents, options, notes)
        table, pilots = select_variable(contents, options, notes)
    if options.links or options.columns or options.skip_columns:
        table = _chosen_columns(table, options, notes)
    return table, pilots


def _chosen_columns(table: Table, options: ReadOptions, notes: list[str]) -> Table:
    """A matrix's columns are chosen as those of a text file without a header are."""
    if table.values.ndim != 2:
        raise ValueError(
            f"{table.name!r} has {table.values.ndim} axes, and only a matrix has columns to choose"
        )
    bare = replace(options, header=False, index=False, skip_rows=0, pilot_variable=None)
    chosen, _ = select_table(Rows.of(table.values), bare, notes)
    axes, doubts = None if options.links else table.axes, table.doubts + chosen.doubts
    chosen.settings, chosen.unused = table.settings, table.unused
    return replace(chosen, name=table.name, axes=axes, doubts=doubts)
