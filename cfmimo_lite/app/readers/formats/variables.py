"""What a file of named arrays holds, known before any numbers are loaded.

Each format describes itself as a tree. `named` turns a struct's fields into "name.field", and
stacks the equal arrays of a cell or struct array.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ....model.checks import Array
from ..limits import require_shape

_MOST_TEXT_LENGTH = 200  # of a text variable that is worth loading


class Variable(NamedTuple):
    """An array of numbers.

    Args:
        shape: that of what `load` returns.
        load: reads it, dense or sparse.
        units: the file's own word for them.
        dimensions: the file's own names for its axes.
        grid: if it was stacked from cells, their arrangement. They run down the columns of this
            grid along the last axis of `shape`.
        in_cell: whether it is the only item of a cell array.
    """

    shape: tuple[int, ...]
    load: Callable[[], Any]
    units: str = ""
    dimensions: tuple[str, ...] = ()
    grid: tuple[int, ...] = ()
    in_cell: bool = False


class Other(NamedTuple):
    """Anything else: what it is, whether gains could be inside, and how to load a short text."""

    what: str
    could_be_gains: bool = True
    text: Callable[[], str] | None = None


class Cells(NamedTuple):
    """A cell or struct array, with its items in MATLAB's order: down the columns."""

    shape: tuple[int, ...]
    items: list["Node"]


Node: TypeAlias = "Variable | Other | Cells | Mapping[str, Node]"
EMPTY = Other("empty", False)
LOGICAL = Other("true or false values", False)
_NEVER_GAINS = {"string", "datetime", "duration", "calendarDuration", "categorical", "missing"}
_NEVER_GAINS |= {"function_handle", "function handle", "inline", "range", "double_range"}


class Variables(dict[str, Variable]):
    """A file's arrays of numbers by name, with all else that it holds in `others`."""

    def __init__(self) -> None:
        super().__init__()
        self.others: dict[str, Other] = {}


def text(length: float, load: Callable[[], str]) -> Other:
    """A text of `length` characters, which can be loaded if it is short."""
    return Other("text", False, load if length <= _MOST_TEXT_LENGTH else None)


def matlab_object(kind: str) -> Other:
    """An instance of the class `kind`, which MATLAB alone can open."""
    return Other(f"a MATLAB {kind.replace('_', ' ')}", kind not in _NEVER_GAINS)


def or_unread(describe: Callable[..., Node], *arguments: Any) -> Node:
    """Keep a fault in one variable from spoiling the others."""
    try:
        return describe(*arguments)
    except OverflowError as error:
        return Other(f"too large: {error}")
    except Exception as error:  # each format's library fails in its own way
        return Other(f"damaged or cut short: {error}")


def named(tree: Mapping[str, Node]) -> Variables:
    """The leaves of a file's tree."""
    variables = Variables()
    for path, leaf in _leaves(tree):
        if isinstance(leaf, Variable):
            variables[path[1:]] = leaf
        else:
            variables.others[path[1:]] = leaf
    return variables


def numbers(variable: Variable) -> Array:
    """Load as real or complex doubles, if the declared size is within the limit."""
    require_shape(variable.shape)
    value = variable.load()
    if hasattr(value, "check_format"):
        value.check_format()  # SciPy otherwise trusts a sparse matrix's indices
    value = value.toarray() if hasattr(value, "toarray") else np.asarray(value)
    if value.dtype.names:
        value = value["real"] + 1j * value["imag"]
    return value.astype(complex if value.dtype.kind == "c" else float, copy=False)


def _leaves(node: Node) -> Iterator[tuple[str, Variable | Other]]:
    if isinstance(node, Variable):
        yield "", node if all(node.shape) else EMPTY
    elif isinstance(node, Other):
        yield "", node
    elif isinstance(node, Cells):
        yield from _cell_leaves(node)
    else:
        for name, member in node.items():
            yield from ((f".{name}{path}", leaf) for path, leaf in _leaves(member))


def _cell_leaves(cells: Cells) -> Iterator[tuple[str, Variable | Other]]:
    """For each field: one stack if the items agree, and otherwise each item as "{3}"."""
    by_path: dict[str, dict[int, Variable | Other]] = {}
    for number, item in enumerate(cells.items, 1):
        for path, leaf in _leaves(item):
            by_path.setdefault(path, {})[number] = leaf
    for path, leaves in by_path.items():
        arrays = [leaf for leaf in leaves.values() if isinstance(leaf, Variable)]
        others = [leaf for leaf in leaves.values() if isinstance(leaf, Other)]
        if len(cells.items) == 1:
            yield path, arrays[0]._replace(in_cell=True) if arrays else others[0]
        elif not arrays:
            yield path, max(others, key=lambda each: each.could_be_gains)._replace(text=None)
        elif len(arrays) == len(cells.items) and len({*map(_outline, arrays)}) == 1:
            yield path, _stacked(arrays, cells.shape)
        else:
            yield path, Other("cells of unequal size or kind, which are not drops", False)
            yield from ((f"{{{number}}}{path}", leaf) for number, leaf in leaves.items())


def _outline(variable: Variable) -> tuple[int, ...]:
    """The shape of an item and the number of items. A row and a column are the same vector."""
    if variable.grid:
        return variable.shape
    size = math.prod(variable.shape)
    return (size, 1) if size == max(variable.shape, default=1) else (*variable.shape, 1)


def _stacked(arrays: list[Variable], cell_shape: tuple[int, ...]) -> Variable:
    *item, inner = outline = _outline(arrays[0])
    grid = (*arrays[0].grid, *(size for size in cell_shape if size > 1))
    return Variable((*item, inner * len(arrays)), partial(_join, arrays, outline), grid=grid)


def _join(arrays: list[Variable], outline: tuple[int, ...]) -> Array:
    return np.concatenate([numbers(each).reshape(outline) for each in arrays], axis=-1)
