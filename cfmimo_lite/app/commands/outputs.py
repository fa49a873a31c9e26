"""Writing results: atomically, never over an input, and with users' labels kept as text."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from ...system.atomic import atomic_files, require_writable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def protect_inputs(outputs: Iterable[Path], inputs: Iterable[Path | None]) -> None:
    """Refuse to go on if an output is one of the inputs, under any name."""
    sources = [path for path in inputs if path is not None and path.exists()]
    for output in outputs:
        if output.exists() and any(output.samefile(source) for source in sources):
            raise ValueError(
                f"{output} is an input, and is never overwritten: choose another --out"
            )


def check_outputs(outputs: list[Path], inputs: Iterable[Path | None]) -> None:
    """Refuse, before any long work, outputs that must not or cannot be written."""
    protect_inputs(outputs, inputs)
    require_writable(outputs)


def data_format(out: Path) -> str:
    """The format that `--out` asks for: "csv", "npz" or "mat"."""
    if out.suffix.lower() not in (".csv", ".npz", ".mat"):
        raise ValueError(f"--out must end in .csv, .npz or .mat, not {out.name!r}")
    return out.suffix.lower()[1:]


def as_text(value: Any) -> Any:
    """Stop a spreadsheet from running a label as a formula, by its own mark for text."""
    if value is None:
        return "None"  # an empty cell would look like a missing result
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value


def write_together(files: Mapping[Path, Any], mat_vectors: str = "row") -> None:
    """Replace a set of files, with every digit. Put its record last.

    Args:
        files: each one's bytes, or else its named arrays, which are a CSV's columns. A CSV may
            also be a DataFrame, or an iterator of rows whose labels are already `as_text`.
        mat_vectors: whether a MAT file holds a vector as a "row" or a "column".
    """
    with atomic_files(files) as streams:
        for stream, (path, contents) in zip(streams, files.items(), strict=True):
            if isinstance(contents, bytes):
                stream.write(contents)
            elif data_format(path) == "csv":
                _put_csv(stream, contents if isinstance(contents, Iterator) else _rows(contents))
            elif data_format(path) == "npz":
                np.savez(stream, **contents)
            else:
                from scipy.io import savemat

                # Lists of names become cell arrays, and not characters padded with spaces.
                cells = {k: np.array(v, object) for k, v in contents.items() if isinstance(v, list)}
                savemat(stream, contents | cells, oned_as=mat_vectors)


def _rows(columns: Any) -> Iterator[list[Any]]:
    yield list(columns)
    for row in zip(*(columns[name] for name in columns), strict=True):
        yield [as_text(value) for value in row]


def _put_csv(stream: BinaryIO, rows: Iterator[list[Any]]) -> None:
    text = io.TextIOWrapper(stream, encoding="utf-8", errors="backslashreplace", newline="")
    csv.writer(text, lineterminator="\n").writerows(rows)
    text.detach()


def figure_bytes(figure: "Figure", kind: str) -> bytes:
    """A "pdf" or "png" with no date in it, so that the same run gives the same bytes."""
    drawn = io.BytesIO()
    metadata = {"CreationDate": None} if kind == "pdf" else None
    figure.savefig(drawn, format=kind, dpi=300, metadata=metadata)
    return drawn.getvalue()


# These two were released, though no command calls them.
def write_csv(path: Path, columns: Mapping[str, Any] | Any) -> None:
    """Write named columns, or a DataFrame, as CSV, whatever the path's suffix."""
    with atomic_files([path]) as (stream,):
        _put_csv(stream, _rows(columns))


def write_figure(path: Path, figure: "Figure") -> None:
    """Write `figure_bytes` of the kind that the path's suffix names."""
    write_together({path: figure_bytes(figure, path.suffix[1:])})
