"""HDF5 as MATLAB (v7.3), Octave, netCDF-4 and h5py write it.

MATLAB and Octave store an array's axes in reverse, and each marks the arrays that it wrote.
"""

import math
import re
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..limits import Allowance, require_shape
from .netcdf import packed_variable, word
from .variables import EMPTY, LOGICAL, Cells, Node, Other, Variable, matlab_object, or_unread, text

_MATLAB_NUMBERS = {"double", "single", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64))}
_MATLAB_STORES = ("#refs#", "#subsystem#")
_MOST_DEPTH = 32


def hdf5_tree(path: Path, matlab_header: bool, closing: ExitStack) -> dict[str, Node]:
    """The variables of a file, which stays open until `closing` ends."""
    try:
        file = closing.enter_context(h5py.File(path, "r"))
    except OSError as error:
        if not re.search("unable to lock|already open", str(error)):
            raise
        raise ValueError(
            f"it is locked, as when another program has it open for writing ({error}): "
            "let that program close it first"
        ) from None
    return _Walk(file, matlab_header).members(file, ())


class _Walk:
    """`above` is always the items that enclose the one in hand."""

    def __init__(self, file: h5py.File, matlab_header: bool) -> None:
        self._file, self._matlab_header = file, matlab_header
        self._allowance = Allowance()

    def members(self, group: h5py.Group, above: tuple[Any, ...]) -> dict[str, Node]:
        self._allowance.spend(items=len(group))
        tree: dict[str, Node] = {}
        for name in group:
            link = group.get(name, getlink=True)
            if isinstance(link, h5py.ExternalLink):
                tree[name] = Other("a link to another file")
            elif isinstance(link, h5py.HardLink) and name not in _MATLAB_STORES:
                tree[name] = or_unread(self._node, group, name, (*above, group))
        return tree

    def _node(self, parent: h5py.Group, key: Any, above: tuple[Any, ...]) -> Node:
        item = parent[key]
        if item in above or isinstance(item, h5py.Datatype):
            return EMPTY
        if len(above) > _MOST_DEPTH:
            raise OverflowError(f"the limit is {_MOST_DEPTH} levels of nesting")
        if "OCTAVE_EMPTY_MATRIX" in item.attrs:
            return EMPTY
        if "OCTAVE_NEW_FORMAT" in item.attrs:
            return self._octave(word(item["type"][()]), item["value"], above)
        if self._matlab_header or "MATLAB_class" in item.attrs:
            return self._matlab(item, above)
        return self.members(item, above) if isinstance(item, h5py.Group) else _plain(item)

    def _matlab(self, item: Any, above: tuple[Any, ...]) -> Node:
        kind = word(item.attrs.get("MATLAB_class", "double"))
        if item.attrs.get("MATLAB_empty"):
            return EMPTY
        if kind == "logical":
            return LOGICAL
        if kind == "char":
            return _character_codes(item)
        if kind not in {"cell", "struct", *_MATLAB_NUMBERS}:
            return matlab_object(kind)
        if "MATLAB_sparse" in item.attrs:
            shape = (int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1)
            if "data" not in item:
                return Variable(shape, partial(np.zeros, shape))
            return Variable(shape, partial(_sparse, shape, item["data"], item["ir"], item["jc"]))
        if isinstance(item, h5py.Group):
            return self.members(item, above)
        if h5py.check_ref_dtype(item.dtype):  # a cell array, or one field of a struct array
            self._allowance.spend(items=item.size)
            items = [self._node(self._file, each, (*above, item)) for each in item[()].flat]
            return Cells(item.shape[::-1], items)
        return _reversed(item)

    def _octave(self, kind: str, value: Any, above: tuple[Any, ...]) -> Node:
        if kind.startswith("null"):
            return EMPTY
        if "bool" in kind:
            return LOGICAL
        if kind.endswith("string"):
            return _character_codes(value)
        if kind.endswith("struct"):
            return self.members(value, above)
        if kind == "cell":
            members = self.members(value, above)
            shape = tuple(_whole(value["dims"]).tolist()[::-1])
            order = sorted(members.keys() - {"dims"}, key=lambda name: int(name[1:]))
            return Cells(shape, [members[name] for name in order])
        if kind.startswith("sparse"):
            shape = (_whole(value["nr"]).item(), _whole(value["nc"]).item())
            parts = (value[name] for name in ("data", "ridx", "cidx"))
            return Variable(shape, partial(_sparse, shape, *parts))
        if kind.endswith(("matrix", "scalar")) and isinstance(value, h5py.Dataset):
            return _reversed(value)
        return matlab_object(kind)._replace(what=f"an Octave {kind}")


def _is_numeric(item: h5py.Dataset) -> bool:
    return item.dtype.kind in "fiuc" or item.dtype.names == ("real", "imag")


def _reversed(item: h5py.Dataset) -> Node:
    return Variable(item.shape[::-1], lambda: _read(item).T) if _is_numeric(item) else _plain(item)


def _plain(item: h5py.Dataset) -> Node:
    if item.shape is None:
        return EMPTY
    if h5py.check_string_dtype(item.dtype):
        return text(item.dtype.itemsize if item.size == 1 else math.inf, lambda: word(item[()]))
    if not _is_numeric(item):
        return LOGICAL if item.dtype.kind == "b" else Other("records or lists, not a matrix")
    if item.is_scale and item.ndim == 1:
        return Other("the labels of an axis", False)
    dimensions = tuple(
        axis.label or (axis[0].name.rpartition("/")[2] if len(axis) else "") for axis in item.dims
    )
    marks = {"_NCProperties", "DIMENSION_LIST", "scale_factor"} & {*item.file.attrs, *item.attrs}
    return packed_variable(item.shape, partial(_read, item), item.attrs, dimensions, bool(marks))


def _read(item: h5py.Dataset) -> Any:
    try:
        return item[()]
    except OSError:
        pipeline = item.id.get_create_plist()
        for code, _, _, name in map(pipeline.get_filter, range(pipeline.get_nfilters())):
            if not h5py.h5z.filter_avail(code):
                raise ValueError(
                    f"{item.name} needs HDF5's compression filter {code} {word(name)[:40]!r}, "
                    "which is not installed: save it with gzip, or with no compression"
                ) from None
        raise


def _character_codes(item: h5py.Dataset) -> Other:
    return text(math.prod(item.shape), lambda: "".join(map(chr, _whole(item))))


def _whole(item: h5py.Dataset) -> Any:
    require_shape(item.shape)
    return np.ravel(_read(item))


def _sparse(shape: tuple[int, ...], *stored: h5py.Dataset) -> Any:
    from scipy.sparse import csc_array

    data, rows, starts = map(_whole, stored)
    data = data["real"] + 1j * data["imag"] if data.dtype.names else data
    return csc_array((data, rows, starts), shape)
