"""Executing a chapter through papermill."""

import base64
import logging
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import nbformat
import papermill
from nbformat import NotebookNode
from papermill.engines import papermill_engines
from papermill.execute import raise_for_execution_errors

from ...system.atomic import write_text
from .chapters import Chapter
from .launching import own_kernel, stop_kernels
from .text import encodable, without_colour

_Result = TypeVar("_Result")
_WAIT_SECONDS = 0.1


class ChapterError(RuntimeError):
    """A cell failed, or the kernel died. The notebook was saved as far as it had got."""


def notebook_text(notebook: NotebookNode) -> str:
    """The contents of a notebook's file."""
    return encodable(nbformat.writes(notebook)) + "\n"


def execute(chapter: Chapter, parameters: dict[str, Any], destination: Path) -> NotebookNode:
    """Run `chapter` in the current folder and save it, even if a cell fails or the kernel dies."""
    notebook = run_notebook(chapter, parameters, destination)
    write_text(destination, notebook_text(notebook))
    return notebook


def run_notebook(chapter: Chapter, parameters: dict[str, Any], partial: Path) -> NotebookNode:
    """Run `chapter` in the current folder. Only a run that stops early is saved, as `partial`."""
    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # its errors are raised as well
    # Papermill is given no path: it would expand braces in one, and cannot save every name.
    source = nbformat.read(chapter.path, as_version=4)
    notebook = papermill.execute_notebook(source, None, parameters, prepare_only=True)
    notebook.metadata.papermill.input_path = chapter.path.name
    try:
        failure = _run_cells(notebook)
    except BaseException:
        write_text(partial, notebook_text(notebook))
        raise
    if failure:
        write_text(partial, notebook_text(notebook))
        reason = " ".join(without_colour(failure).split())[:450]
        raise ChapterError(f"{chapter.name} stopped {reason}\nThe notebook so far is {partial}")
    return nbformat.reads(notebook_text(notebook), as_version=4)


def _run_cells(notebook: NotebookNode) -> str | None:
    """Fill in the outputs. If that stops early, say where and why."""
    with own_kernel() as (manager, log):
        try:
            papermill_engines.execute_notebook_with_engine(
                None, notebook, "python3", progress_bar=False, kernel_manager_class=manager
            )
            raise_for_execution_errors(notebook, None)
        except papermill.PapermillExecutionError as error:
            return f"in cell {error.exec_count} with {error.ename}: {error.evalue}"
        except RuntimeError as error:
            said = log.read_text(encoding="utf-8", errors="replace").strip().splitlines()
            return ". ".join([f"with: {error}", *said[-1:]])
    return None


@contextmanager
def kernel_threads(count: int) -> Iterator[ThreadPoolExecutor]:
    """Threads in which to call `execute`, so that Ctrl-C ends the run at once and cleanly.

    On the main thread, Jupyter's own handler would print a traceback and lose the notebook.
    Wait for them with `result_of`.
    """
    pool, interrupted = ThreadPoolExecutor(count), False
    try:
        yield pool
    except KeyboardInterrupt:
        interrupted = True
        raise
    finally:
        with ThreadPoolExecutor(1) as closer:
            closed = closer.submit(pool.shutdown, cancel_futures=True)
            try:
                if not interrupted:
                    result_of(closed)
            finally:
                while not closed.done():  # a thread may be yet to start its kernel
                    stop_kernels()
                    wait([closed], timeout=_WAIT_SECONDS)


def result_of(running: Future[_Result]) -> _Result:
    """Wait in short steps: before Python 3.14, Ctrl-C on Windows cannot end an endless wait."""
    while not running.done():
        wait([running], timeout=_WAIT_SECONDS)
    return running.result()


def exported_files(notebook: NotebookNode) -> Iterator[tuple[str, bytes]]:
    """The outputs that a chapter marks for other pages to include, with their file names."""
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            if name := output.get("metadata", {}).get("export"):
                if picture := output.data.get("image/png"):
                    yield name, base64.b64decode(picture)
                else:
                    yield name, f"{output.data['text/markdown']}\n".encode()


def write_exports(notebook: NotebookNode, root: Path) -> None:
    """Save `exported_files` under book/generated of the book's sources at `root`."""
    for name, contents in exported_files(notebook):
        (root / "book/generated" / name).write_bytes(contents)
