"""Record what users may rely on in this commit: `python tests/tools/release.py NAME`.

tests/book/test_released.py holds every later version to each record.
"""

import importlib
import inspect
import json
import pkgutil
import re
import sys
from pathlib import Path

import nbformat

import cfmimo_lite as cf
from cfmimo_lite.app.commands.cli import command_parsers
from cfmimo_lite.app.publishing.chapters import all_chapters

ROOT = Path(__file__).parents[2]
RECORDS = ROOT / "tests/data/released"
MODULES = ROOT / "tests/tools/released_modules.txt"  # each path that any release has had


def released_versions():
    return {json.loads(path.read_bytes())["version"] for path in RECORDS.glob("*.json")}


def code_cells(chapter):
    """The first one holds the parameters."""
    return [c.source for c in nbformat.read(chapter.path, 4).cells if c.cell_type == "code"]


def arguments(item):
    """The names that may be given by position, in order, and those given by keyword alone."""
    if not callable(item) or (inspect.isclass(item) and issubclass(item, Exception)):
        return [[], []]
    parameters = inspect.signature(item).parameters.values()
    kinds = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    return [[each.name for each in parameters if each.kind is kind] for kind in kinds]


def flags():
    return {
        name: sorted(flag for action in parser._actions for flag in action.option_strings)
        for name, parser in command_parsers().items()
    }


def anchors(path):
    """The anchors that a page's headings get on the web, apart from the title's."""
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".ipynb":
        cells = nbformat.reads(text, 4).cells
        text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    titles = re.findall(r"^#{2,4} (.*)$", text, re.MULTILINE)
    return [
        re.sub(r"[^a-z0-9]+", "-", each.lower()).lstrip("-0123456789").strip("-") for each in titles
    ]


def headings(root=ROOT):
    pages = sorted(
        [*root.glob("book/*.md"), *root.glob("book/*.ipynb"), *root.glob("notebooks/*.ipynb")]
    )
    return {f"{page.parent.name}/{page.stem}": anchors(page) for page in pages}


def names(code):
    """The public names, and all that is defined in the modules which `code` imports."""
    paths = set(re.findall(r"from (cfmimo_lite\.\w+\.\w+) import", code))
    for folder, listed in re.findall(r"from (cfmimo_lite\.\w+) import (.+)", code):
        paths |= {f"{folder}.{name}" for name in listed.split(", ")}
    found = {f"cfmimo_lite:{name}": getattr(cf, name) for name in cf.__all__}
    for path in sorted(paths):
        for name, item in vars(importlib.import_module(path)).items():
            if not name.startswith("_") and getattr(item, "__module__", None) == path:
                found[f"{path}:{name}"] = item
    for owner, item in list(found.items()):
        members = vars(item).items() if inspect.isclass(item) else ()
        found |= {f"{owner}.{n}": getattr(item, n) for n, _ in members if not n.startswith("_")}
    return {name: arguments(item) for name, item in found.items()}


if __name__ == "__main__":
    if cf.__version__ in released_versions():
        sys.exit(f"{cf.__version__} is already recorded: raise __version__ before a new release")
    chapters = {chapter.name: code_cells(chapter) for chapter in all_chapters()}
    code = "\n".join(cell for cells in chapters.values() for cell in cells)
    record = {"version": cf.__version__, "chapters": chapters, "names": names(code)}
    record |= {"flags": flags(), "headings": headings()}
    (RECORDS / f"{sys.argv[1]}.json").write_text(json.dumps(record, indent=1) + "\n")
    modules = {each.name for each in pkgutil.walk_packages(cf.__path__, "cfmimo_lite.")}
    modules = (modules | set(MODULES.read_text().split())) - {"cfmimo_lite.__main__"}
    MODULES.write_text("\n".join(sorted(modules)) + "\n")
    print(f"Recorded {cf.__version__}. Now raise __version__ in cfmimo_lite/__init__.py.")
