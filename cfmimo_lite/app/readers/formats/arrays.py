"""Named arrays in NPY, NPZ and JSON files. Nothing is ever unpickled."""

import json
import math
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from ....model.checks import Array
from ..limits import Allowance
from .netcdf import word
from .variables import EMPTY, LOGICAL, Cells, Node, Other, Variable, or_unread, text

_SPARSE_MEMBERS = {"format", "shape", "data"}  # as scipy.sparse.save_npz writes


def npy_tree(path: Path) -> dict[str, Node]:
    """The one array of an NPY file."""
    return {path.stem: or_unread(_npy_node, lambda: path.open("rb"))}


def npz_tree(archive: zipfile.ZipFile) -> dict[str, Node]:
    """The arrays of an NPZ archive."""
    tree = {
        member.removesuffix(".npy"): or_unread(_npy_node, partial(archive.open, member))
        for member in archive.namelist()
        if member.endswith(".npy")
    }
    if tree.keys() >= _SPARSE_MEMBERS and tree.keys() & {"indptr", "row", "coords", "offsets"}:
        raise ValueError("it is a SciPy sparse matrix: save matrix.toarray() with numpy.save")
    return tree


def json_tree(path: Path) -> dict[str, Node]:
    """The nested lists of numbers in a JSON file, outermost axis first. A null is a gap."""
    contents = json.loads(path.read_bytes())
    members = contents if isinstance(contents, dict) else {path.stem: contents}
    allowance = Allowance()
    return {name: or_unread(_json_node, each, allowance) for name, each in members.items()}


def _npy_node(opener: Callable[[], IO[bytes]]) -> Node:
    npy = np.lib.format

    def load() -> Array:
        with opener() as stream:
            return npy.read_array(stream, allow_pickle=False)

    with opener() as stream:
        first = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(
            stream
        )
    if dtype.hasobject:
        return Other("pickled Python objects, which are never loaded")
    if dtype.kind in "fiuc" or dtype.names == ("real", "imag"):
        return Variable(shape, load)
    if dtype.kind in "US":
        return text(math.prod(shape) * dtype.itemsize / 4, lambda: ",".join(map(word, load().flat)))
    return LOGICAL if dtype.kind == "b" else Other(f"{dtype}, not numbers", dtype.kind == "V")


def _json_node(value: Any, allowance: Allowance) -> Node:
    if isinstance(value, dict):
        allowance.spend(items=len(value))
        return {name: _json_node(each, allowance) for name, each in value.items()}
    if value is None:
        return EMPTY
    cells = np.array(value, dtype=object)
    kinds = set(map(type, cells.flat))
    if kinds <= {int, float, type(None)}:
        return Variable(cells.shape, partial(cells.astype, float))
    if kinds == {dict} and cells.ndim == 1:
        allowance.spend(items=cells.size)
        return Cells(cells.shape, [_json_node(each, allowance) for each in value])
    if kinds == {str} and cells.ndim < 2:
        return Other("text", False, lambda: ",".join(cells.flat))
    return LOGICAL if kinds == {bool} else Other("lists of unequal length, or not all numbers")
