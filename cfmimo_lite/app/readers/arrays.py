"""Named arrays in MAT, NPY and NPZ files. Nothing is ever unpickled."""

import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from ...model.checks import Array, one_of
from .limits import MOST_ARRAY_FILE_BYTES, require_bytes, require_shape

_MATLAB_NUMBERS = ("double", "single", "sparse", "int", "uint")


class Variable(NamedTuple):
    """An array's shape, known before it is loaded."""

    shape: tuple[int, ...]
    load: Callable[[], Any]


def npy_variables(path: Path) -> dict[str, Variable]:
    """The one array of an NPY file."""
    with path.open("rb") as stream:
        shape, _ = _npy_header(stream)
    return {path.stem: Variable(shape, partial(_load_npy, lambda: path.open("rb")))}


def npz_variables(archive: zipfile.ZipFile) -> dict[str, Variable]:
    """The arrays of an NPZ archive, other than text."""
    variables = {}
    for member in archive.namelist():
        if member.endswith(".npy"):
            with archive.open(member) as stream:
                shape, dtype = _npy_header(stream)
            if dtype.kind not in "USb":
                load = partial(_load_npy, partial(archive.open, member))
                variables[member.removesuffix(".npy")] = Variable(shape, load)
    return variables


def _npy_header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    npy = np.lib.format
    version = npy.read_magic(stream)
    read = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read(stream)
    return shape, dtype


def _load_npy(opener: Callable[[], IO[bytes]]) -> Array:
    with opener() as stream:
        if _npy_header(stream)[1].hasobject:
            raise ValueError(
                "it holds pickled Python objects, which are never loaded: save numbers"
            )
        stream.seek(0)
        return np.lib.format.read_array(stream, allow_pickle=False)


def mat_variables(path: Path) -> dict[str, Variable]:
    """The numeric arrays of a MAT file up to v7, with a struct's fields as "name.field"."""
    from scipy.io import loadmat, whosmat

    def load(name: str) -> Any:
        return loadmat(str(path), variable_names=[name], appendmat=False)[name]

    def members(name: str, value: Any) -> Iterator[tuple[str, Variable]]:
        if value.dtype.names and value.size == 1:
            for field in value.dtype.names:
                yield from members(f"{name}.{field}", value.flat[0][field])
        elif value.dtype.kind in "fiuc":
            yield name, Variable(value.shape, lambda: value)

    variables: dict[str, Variable] = {}
    for name, shape, kind in whosmat(str(path), appendmat=False):
        if kind == "struct":
            variables.update(members(name, load(name)))
        elif kind.startswith(_MATLAB_NUMBERS):
            variables[name] = Variable(shape, partial(load, name))
    return variables


def hdf5_variables(file: Any, from_matlab: bool) -> dict[str, Variable]:
    """The numeric arrays of an open HDF5 file. MATLAB v7.3 stores its axes in reverse."""
    import h5py

    variables = {}

    def load_sparse(group: Any, shape: tuple[int, int]) -> Any:
        from scipy.sparse import csc_matrix

        return csc_matrix((group["data"][()], group["ir"][()], group["jc"][()]), shape)

    def visit(location: str, item: Any) -> None:
        name, kind = location.replace("/", "."), item.attrs.get("MATLAB_class", "double")
        kind = kind.decode() if isinstance(kind, bytes) else str(kind)
        if name.startswith("#") or not kind.startswith(_MATLAB_NUMBERS):
            return
        if "MATLAB_sparse" in item.attrs:
            shape = (int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1)
            variables[name] = Variable(shape, partial(load_sparse, item, shape))
        elif isinstance(item, h5py.Dataset) and item.dtype.kind in "fiucV" and item.shape:
            if "MATLAB_empty" in item.attrs or "MATLAB_sparse" in item.parent.attrs:
                return
            if from_matlab:
                variables[name] = Variable(item.shape[::-1], lambda: item[()].T)
            else:
                variables[name] = Variable(item.shape, lambda: item[()])

    file.visititems(visit)
    return variables


def choose_gains(variables: dict[str, Variable], name: str | None) -> str:
    """The variable that was asked for, or else the only one that could be the gains."""
    if name is not None:
        one_of("the variable", name, variables)
        return name
    for least_axes in (2, 1, 0):
        fitting = [
            each
            for each, variable in variables.items()
            if sum(size > 1 for size in variable.shape) >= least_axes and all(variable.shape)
        ]
        if len(fitting) == 1:
            return fitting[0]
        if fitting:
            listed = (f"{n} ({' x '.join(map(str, variables[n].shape))})" for n in fitting[:12])
            raise ValueError(f"it holds {', '.join(listed)}: choose one with `variable=NAME`")
    raise ValueError("it holds no array of numbers")


def load_numbers(variables: dict[str, Variable], name: str) -> Array:
    """The variable `name` as floats."""
    one_of("the variable", name, variables)
    require_shape(variables[name].shape)
    value = variables[name].load()
    value = value.toarray() if hasattr(value, "toarray") else np.asarray(value)
    if value.dtype.kind == "c" or value.dtype.names == ("real", "imag"):
        raise ValueError(f"{name!r} is complex: give average power gains, not channel samples")
    if value.dtype.kind not in "fiu":
        raise ValueError(f"{name!r} holds {value.dtype}, not numbers")
    return value.astype(float)


def require_small_archive(archive: zipfile.ZipFile, limit: int = MOST_ARRAY_FILE_BYTES) -> None:
    """Refuse an archive by its unpacked size."""
    require_bytes(sum(member.file_size for member in archive.infolist()), limit)
