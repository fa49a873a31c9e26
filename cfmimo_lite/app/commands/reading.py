"""`cfmimo list`, `cfmimo run` and `cfmimo book`."""

from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

from ...system.atomic import write_text
from ..publishing.chapters import Chapter, all_chapters, find_chapter
from ..publishing.sizes import require_room
from .outputs import check_outputs, write_together
from .parameters import gather, scenario_of


def list_chapters(arguments: Namespace) -> int:
    """Print each chapter with its parameters."""
    for chapter in [find_chapter(arguments.chapter)] if arguments.chapter else all_chapters():
        print(f"{chapter.name}: {chapter.title}")
        for name, (default, meaning) in chapter.parameters.items():
            print(f"  {f'{name} = {default!r}':<28}  {meaning}")
        print()
    print(
        "Any other field of Scenario, such as shadowing_std_db=4, can be given by name too, "
        "and in chapter 8 any read option, such as unheard=-100."
    )
    return 0


def _data_file(parameters: dict[str, Any]) -> Path | None:
    return Path(str(parameters["path"])).expanduser() if parameters.get("path") else None


def _check(chapter: Chapter, parameters: dict[str, Any]) -> None:
    """Refuse what should not wait for a kernel: a bad scenario, a missing file, too large a run."""
    own = {name: value for name, value in parameters.items() if name in chapter.parameters}
    if "path" not in chapter.parameters:  # otherwise the sizes come from the file
        scenario_of(chapter.defaults | own)
    elif data := _data_file(own):
        data.stat()
    require_room(chapter, own)


def run_chapter(arguments: Namespace) -> int:
    """Execute one chapter, and write its notebook and its page."""
    chapter = find_chapter(arguments.chapter)
    parameters = gather(chapter.defaults, arguments.params, arguments.set)
    _check(chapter, parameters)
    outputs = [
        arguments.out / f"{chapter.name}.{end}" for end in ("ipynb", "html", "partial.ipynb")
    ]
    check_outputs(outputs, [chapter.path, arguments.params, _data_file(parameters)])
    notebook, page, unfinished = outputs

    # Jupyter is slow to import.
    from ..publishing.execution import kernel_threads, notebook_text, result_of, run_notebook
    from ..publishing.page import render_page

    def run() -> Any:
        executed = run_notebook(chapter, parameters, unfinished)
        write_text(unfinished, notebook_text(executed))  # whatever happens next, the work is kept
        return executed

    with kernel_threads(1) as pool:
        executed = result_of(pool.submit(run))
    texts = {notebook: notebook_text(executed), page: render_page(executed, chapter.title)}
    try:
        write_together({path: text.encode() for path, text in texts.items()})
    except OSError as error:
        error.strerror = f"{error.strerror}. The finished notebook is kept as {unfinished}"
        raise
    unfinished.unlink(missing_ok=True)
    print(f"Wrote {notebook}\nOpen {page.resolve().as_uri()}")
    return 0


def build(arguments: Namespace) -> int:
    """Build the whole book."""
    defaults = {name: value for each in all_chapters() for name, value in each.defaults.items()}
    parameters = gather(defaults, arguments.params, arguments.set)
    if parameters and arguments.no_execute:
        raise ValueError("--no-execute shows the stored outputs, so it takes no parameters")
    for chapter in () if arguments.no_execute else all_chapters():
        _check(chapter, parameters)

    from ..publishing.building import build_book

    report = partial(print, flush=True)
    result = build_book(arguments.out, parameters, arguments.pdf, not arguments.no_execute, report)
    print(f"The book is ready. Open {result.resolve().as_uri()}")
    return 0
