"""MAT files up to v7. SciPy decodes each array, and only the arrays that are used.

SciPy cannot list what is inside a cell or a struct without loading all of it, at whatever size it
declares, nor list a file that holds an object. So the headers are walked here, as MathWorks'
"MAT-File Format" lays them out.
"""

import inspect
import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..limits import Allowance
from .variables import EMPTY, LOGICAL, Cells, Node, Other, Variable, matlab_object, or_unread, text

_HEADER_BYTES, _TAG_BYTES, _PEEK_BYTES = 128, 8, 4096
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _CHAR, _FUNCTION, _OPAQUE = 1, 2, 4, 16, 17
_NUMERIC = range(5, 16)  # sparse, double, single and the integers
_LOGICAL_FLAG = 0x200
_DAMAGED = Other("damaged or cut short")
_WORKSPACE = ("", "__function_workspace__")  # MATLAB's private store for objects and handles


def mat_tree(path: Path) -> dict[str, Node]:
    """The variables of a MAT file."""
    with path.open("rb") as stream:
        header = stream.read(_HEADER_BYTES)
    if header[-2:] in (b"IM", b"MI") and 0 not in header[:4]:
        return _Walk(path, header).variables()
    if header.startswith(b"MATLAB"):
        raise ValueError("it is damaged or cut short")
    return _version_4(path)


def _load(source: str | io.BytesIO, **options: Any) -> dict[str, Any]:
    from scipy.io import loadmat

    if "spmatrix" in inspect.signature(loadmat).parameters:  # SciPy 1.18 warns unless it is given
        options["spmatrix"] = False
    return loadmat(source, appendmat=False, **options)


def _version_4(path: Path) -> dict[str, Node]:
    from scipy.io import whosmat

    def load(name: str) -> Any:
        return _load(str(path), variable_names=[name])[name]

    try:
        listed = whosmat(str(path), appendmat=False)
    except (ValueError, TypeError):
        raise ValueError(
            "it is damaged, or is not a MAT file: in MATLAB or Octave, use save -v7"
        ) from None
    return {
        name: Other("text", False) if kind == "char" else Variable(shape, partial(load, name))
        for name, shape, kind in listed
    }


class _Walk:
    """One file of version 5 to 7: a row of elements, each a tag (type, size) and a body."""

    def __init__(self, path: Path, header: bytes) -> None:
        self._path, self._header = path, header
        self._order = "<" if header.endswith(b"IM") else ">"
        self._allowance = Allowance()

    def variables(self) -> dict[str, Node]:
        tree: dict[str, Node] = {}
        at, end = _HEADER_BYTES, self._path.stat().st_size
        while at + _TAG_BYTES <= end:
            kind, size = self._integers(self._read(at, _TAG_BYTES))
            body = partial(self._body, at + _TAG_BYTES, size, kind == _COMPRESSED)
            at += _TAG_BYTES + size
            try:
                self._allowance.spend(items=1)
                start = body(_PEEK_BYTES)
                name = self._heading(self._parts(start))[2]
            except (ValueError, OverflowError, IndexError, StopIteration, struct.error, zlib.error):
                return tree | {"the rest of the file": _DAMAGED}
            if name not in _WORKSPACE:
                whole = at <= end
                tree[name] = or_unread(self._node, start, body) if whole else _DAMAGED
        return tree

    def _read(self, at: int, size: int) -> bytes:
        with self._path.open("rb") as stream:
            stream.seek(at)
            return stream.read(size)

    def _body(self, at: int, size: int, compressed: bool, most: int | None = None) -> memoryview:
        """A variable's body, or the first `most` bytes of it."""
        if not compressed:
            self._allowance.spend(size=0 if most else size)
            return memoryview(self._read(at, min(size, most or size)))
        inflate = zlib.decompressobj()
        tag = inflate.decompress(self._read(at, min(size, 2 * (most or size))), _TAG_BYTES)
        declared = self._integers(tag)[1]
        self._allowance.spend(size=0 if most else declared)
        # One byte more reaches the checksum.
        return memoryview(inflate.decompress(inflate.unconsumed_tail, most or declared + 1))

    def _integers(self, data: bytes | memoryview) -> tuple[int, ...]:
        return struct.unpack(f"{self._order}{len(data) // 4}I", data)

    def _parts(self, body: memoryview) -> Iterator[memoryview]:
        at = 0
        while at + _TAG_BYTES <= len(body):
            kind, size = self._integers(body[at : at + _TAG_BYTES])
            if kind >> 16:  # up to four bytes share the tag
                yield body[at + 4 : at + 4 + (kind >> 16)]
                size = 0
            else:
                yield body[at + _TAG_BYTES : at + _TAG_BYTES + size]
            at += _TAG_BYTES + size + -size % 8

    def _heading(self, parts: Iterator[memoryview]) -> tuple[int, tuple[int, ...], str]:
        """An array's flags, shape and name."""
        flags = self._integers(next(parts))[0]
        shape = () if flags & 0xFF == _OPAQUE else self._integers(next(parts))
        return flags, shape, _word(next(parts))

    def _node(self, start: memoryview, body: Callable[[], memoryview]) -> Node:
        if not start:
            return EMPTY
        flags, shape, _ = self._heading(parts := self._parts(start))
        kind, load = flags & 0xFF, partial(self._decode, body)
        if kind in _NUMERIC:
            return LOGICAL if flags & _LOGICAL_FLAG else Variable(shape, load)
        if kind == _CHAR:
            return text(math.prod(shape), lambda: "".join(np.ravel(load())))
        if kind in (_CELL, _STRUCT):
            return self._container(body())
        if kind == _OPAQUE:
            next(parts)  # the type system, before the class
        return matlab_object("function handle" if kind == _FUNCTION else _word(next(parts)))

    def _container(self, body: memoryview) -> Node:
        flags, shape, _ = self._heading(parts := self._parts(body))

        def member() -> Node:
            if (part := next(parts, None)) is None:
                raise ValueError("it holds fewer items than it declares")
            return self._node(part, lambda: part)

        count = math.prod(shape)
        if flags & 0xFF == _CELL:
            self._allowance.spend(items=count)
            return Cells(shape, [member() for _ in range(count)])
        (width,), names = self._integers(next(parts)), next(parts)
        starts = range(0, len(names), width or 1)
        self._allowance.spend(items=max(count, 1) * max(len(starts), 1))
        fields = [_word(names[at : at + width]) for at in starts]
        items: list[Node] = [{field: member() for field in fields} for _ in range(count)]
        return items[0] if count == 1 else Cells(shape, items)

    def _decode(self, body: Callable[[], memoryview]) -> Any:
        """Give SciPy a file that holds this array alone."""
        try:
            data = body()
            tag = struct.pack(f"{self._order}2I", _MATRIX, len(data))
            stream = io.BytesIO(b"".join([self._header, tag, data]))
            del data
            return _load(stream).popitem()[1]
        except OverflowError as error:
            raise ValueError(f"it is too large: {error}") from None
        except ValueError as error:
            raise ValueError(f"it is damaged or cut short ({error})") from None


def _word(data: memoryview) -> str:
    return bytes(data).partition(b"\0")[0].decode(errors="replace")
