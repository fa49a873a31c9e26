"""Re-execute notebooks and rewrite their stored outputs: `make refresh`.

With no arguments it does them all; otherwise the chapters that are named.
"""

import sys
import tempfile
from pathlib import Path

import nbformat
import yaml

from cfmimo_lite.app.publishing import setup_cells
from cfmimo_lite.app.publishing.chapters import BOOK_SOURCES, all_chapters, find_chapter
from cfmimo_lite.app.publishing.execution import ChapterError, execute, write_exports
from cfmimo_lite.system.atomic import write_text


def refresh(chapter):
    """Take only the outputs from the run, so that no time, path or version enters the file."""
    repository = yaml.safe_load((BOOK_SOURCES / "_config.yml").read_bytes())["repository"]
    changed = setup_cells.rewrite(chapter.path, repository)
    stored = nbformat.read(chapter.path, as_version=4)
    with tempfile.TemporaryDirectory() as scratch:
        executed = execute(chapter, {}, Path(scratch, "run.ipynb"))
    for cell, run in zip(stored.cells, executed.cells, strict=True):
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = run.outputs, run.execution_count
    text = nbformat.writes(stored) + "\n"
    changed |= text != chapter.path.read_text(encoding="utf-8")
    if changed:
        write_text(chapter.path, text)
    write_exports(stored, BOOK_SOURCES)
    print(f"{chapter.name}: {'rewritten' if changed else 'unchanged'}", flush=True)


if __name__ == "__main__":
    try:
        for each in map(find_chapter, sys.argv[1:]) if sys.argv[1:] else all_chapters():
            refresh(each)
    except ChapterError as error:
        sys.exit(str(error).splitlines()[0])
