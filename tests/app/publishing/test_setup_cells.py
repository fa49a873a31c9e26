"""A downloaded chapter installs the package, or says how to get it."""

import importlib.util
import re
import shutil
import sys
from types import SimpleNamespace

import IPython
import nbformat
import pytest
import yaml
from files import put
from networks import ROOT

from cfmimo_lite.app.publishing import setup_cells
from cfmimo_lite.app.publishing.chapters import all_chapters, find_chapter

NOWHERE = {"url": "", "branch": "main"}
HOSTED = {"url": "https://github.com/owner/book", "branch": "main"}
IMPORT = re.compile("(from|import) cfmimo_lite")
WHEEL = "cfmimo_lite-9.0-py3-none-any.whl"


@pytest.mark.parametrize("chapter", all_chapters(), ids=lambda each: each.name)
def test_each_chapter_has_todays_cells_before_its_first_import(chapter):
    repository = yaml.safe_load((ROOT / "_config.yml").read_bytes())["repository"]
    cells = nbformat.read(chapter.path, 4).cells
    first = next(at for at, cell in enumerate(cells) if IMPORT.search(cell.source))
    setup = {c.cell_type: c.source for c in cells[:first] if "setup" in c.metadata.get("tags", ())}
    assert setup == setup_cells.sources(repository), "run make refresh"


def test_an_address_changes_those_cells_and_nothing_else(tmp_path):
    path = shutil.copy(find_chapter("1").path, tmp_path / "copy.ipynb")
    setup_cells.rewrite(path, NOWHERE)
    before = path.read_bytes()
    assert setup_cells.rewrite(path, HOSTED) and not setup_cells.rewrite(path, HOSTED)
    assert path.read_text(encoding="utf-8").count(HOSTED["url"]) == 2
    assert setup_cells.rewrite(path, NOWHERE) and path.read_bytes() == before


@pytest.mark.parametrize(
    ("installed", "files", "repository", "in_colab", "expected"),
    [
        (True, [WHEEL], HOSTED, True, []),
        (False, [WHEEL, "cfmimo_lite-9.0-py3-none-any (1).whl"], NOWHERE, False, [WHEEL]),
        (False, [WHEEL], HOSTED, True, [WHEEL]),
        (False, [], HOSTED, True, ["git+https://github.com/owner/book@main"]),
        (False, [], HOSTED, False, None),
        (False, [], NOWHERE, True, None),
    ],
)
def test_what_is_installed(tmp_path, monkeypatch, installed, files, repository, in_colab, expected):
    sources = []
    shell = SimpleNamespace(run_line_magic=lambda _, line: sources.append(line.split()[-1]))
    monkeypatch.setattr(IPython, "get_ipython", lambda: shell)
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: SimpleNamespace(origin=installed))
    if in_colab:
        monkeypatch.setitem(sys.modules, "google.colab", None)
    monkeypatch.chdir(tmp_path)
    put(".", dict.fromkeys(files, ""))
    code = setup_cells.sources(repository)["code"]
    if expected is None:
        with pytest.raises(ModuleNotFoundError, match=r"\.whl"):
            exec(code, {})
    else:
        exec(code, {})
    assert sources == (expected or [])
