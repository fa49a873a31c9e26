"""`cfmimo book` keeps the user's files, and ignores the user's set-up. The book is a stand-in."""

import hashlib
import json
import os
import tempfile
import zlib
from pathlib import Path

import nbformat
import pytest
import yaml
from files import put, put_tiny_book, texts
from processes import posix

from cfmimo_lite.app.publishing import building
from cfmimo_lite.app.publishing.chapters import BOOK_SOURCES

CONFIG = yaml.safe_load((BOOK_SOURCES / "_config.yml").read_bytes())
FIRST = {"index.html": "1", ".buildinfo": "1", "book/intro.html": "1", "_static/theme.css": "1"}
SECOND = dict.fromkeys([*FIRST, "_images/new.png", "more/page.html"], "2")
FIRST |= {"_images/old.png": "1"}
MINE = dict.fromkeys([".git/HEAD", "CNAME", "other/index.html", "_images/me.png"], "mine")
SITE, MANIFEST = Path("o/html"), ".cfmimo-files.json"


def held(folder):
    return {name: text for name, text in texts(folder, "**/*").items() if name != MANIFEST}


def too_late(_):
    pytest.fail("the work began before the refusal")


@pytest.fixture
def sources(tmp_path, monkeypatch):
    root = tmp_path / "sources"
    put_tiny_book(root)
    monkeypatch.setattr(building, "BOOK_SOURCES", root)
    monkeypatch.chdir(tmp_path)
    return root


@pytest.fixture
def build(sources, monkeypatch):
    """Builds into `o`, as if typesetting had made the given files."""
    monkeypatch.setattr(building, "_require_tools", lambda pdf: None)

    def run(files, pdf=False, report=print, run_chapters=False):
        folder = "_build/latex" if pdf else "_build/html"
        monkeypatch.setattr(building, "_typeset", lambda root, *_: put(root / folder, files))
        building.build_book(Path("o"), {}, pdf, run_chapters, report)

    return run


def test_a_rebuild_removes_only_what_the_last_build_wrote(build):
    build(FIRST)
    put(SITE, MINE)
    build(SECOND)
    assert held(SITE) == SECOND | MINE


def test_a_first_build_goes_into_a_clone(build):
    put(SITE, MINE)
    build(FIRST)
    assert held(SITE) == FIRST | MINE


@pytest.mark.parametrize("rebuild", [False, True])
@pytest.mark.parametrize("name", [name for name in FIRST if "_images" not in name])
def test_a_strangers_file_or_an_edited_one_is_refused_at_once(build, name, rebuild):
    if rebuild:
        build(FIRST)
    put(SITE, {".buildinfo": "1", name: "mine"})
    before = held(SITE)
    with pytest.raises(ValueError, match="left alone") as refusal:
        build(SECOND, report=too_late)
    assert str(SITE / name) in str(refusal.value)
    assert held(SITE) == before


def test_a_file_that_arrives_during_the_build_is_kept(build):
    build(FIRST)
    with pytest.raises(ValueError, match="left alone"):
        build(SECOND, report=lambda _: put(SITE, {"more/page.html": "mine"}))
    assert held(SITE) == FIRST | {"more/page.html": "mine"}


def test_a_build_without_a_manifest_is_recognised(build):
    plot = f"_images/{hashlib.sha256(b'plot').hexdigest()}.png"
    page = f"book.css?v={zlib.crc32(b'css'):08x} {plot} {CONFIG['html']['extra_footer']}"
    redirect = '<meta http-equiv="Refresh" content="0; url=book/intro.html" />\n'
    old = {"index.html": redirect, "book/intro.html": page, plot: "plot", ".buildinfo": "1"}
    old |= {"_static/book.css": "css", "_static/theme.css": "1"}
    mine = MINE | {"book/copy.html": page, "_static/mine.css": "mine"}
    new = SECOND | {"_static/book.css": "2"}
    for edited in ("index.html", "_static/book.css"):
        put(SITE, old | mine | {edited: "mine"})
        with pytest.raises(ValueError, match=Path(edited).name):
            build(new, report=too_late)
    put(SITE, old)
    build(new)
    build(new)
    assert held(SITE) == new | mine


@posix
def test_links_are_written_through(build):
    Path("o").mkdir()
    SITE.symlink_to("../www")
    build(FIRST)
    Path("www/index.html").rename("front")
    Path("www/index.html").symlink_to("../front")
    build(SECOND)
    assert SITE.is_symlink() and (SITE / "index.html").is_symlink()
    assert held("www") == SECOND


def test_read_only_files_stay(build):
    build(FIRST)
    (SITE / "_images/old.png").chmod(0o444)
    build(SECOND)
    assert held(SITE) == FIRST | SECOND
    (SITE / "_static/theme.css").chmod(0o444)
    with pytest.raises(OSError, match="read-only"):
        build(FIRST, report=too_late)


@pytest.mark.parametrize("step", range(1, 13))
def test_an_interruption_at_any_step_leaves_one_whole_site(build, monkeypatch, step):
    build(FIRST)
    replace, steps = Path.replace, []

    def interrupted(path, target):
        steps.append(path)
        if len(steps) == step:
            raise KeyboardInterrupt
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        build(SECOND)
    assert held(SITE) == (SECOND if step == 12 else FIRST)  # the last step is the manifest's
    build(SECOND)
    assert held(SITE) == SECOND


@pytest.mark.parametrize("text", ["<<<<<<< HEAD", "[]", '{"files": 1}'])
def test_a_damaged_manifest_is_named(build, text):
    put(SITE, {MANIFEST: text})
    with pytest.raises(ValueError, match=r"cfmimo-files\.json"):
        build(FIRST, report=too_late)


def test_a_manifest_reaches_nothing_outside_the_site(build):
    files = {"../notes": [hashlib.sha256(b"mine").hexdigest()]}
    put("o", {"notes": "mine", "html/.cfmimo-files.json": json.dumps({"files": files})})
    build(FIRST)
    assert Path("o/notes").exists()


def test_a_strangers_pdf_is_refused_at_once(build):
    put("o", {building.PDF_NAME: "mine"})
    with pytest.raises(ValueError, match="left alone"):
        build({building.PDF_NAME: "new"}, pdf=True, report=too_late)


@pytest.mark.slow
def test_a_failed_chapter_takes_a_free_name(build, sources):
    cells = [nbformat.v4.new_markdown_cell("# One"), nbformat.v4.new_code_cell("1 / 0")]
    cells[1].metadata.tags = ["parameters"]
    kernel = {"name": "python3", "display_name": "Python", "language": "python"}
    notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
    nbformat.write(notebook, sources / "notebooks/one.ipynb")
    put("o", {"one.partial.ipynb": "mine"})
    with pytest.raises(RuntimeError, match=r"one-2\.partial\.ipynb"):
        build(FIRST, run_chapters=True)
    assert held("o")["one.partial.ipynb"] == "mine"


def typeset(out, pdf=False):
    pytest.importorskip("jupyter_book")
    try:
        return building.build_book(Path(out), {}, pdf, run_chapters=False)
    except RuntimeError as error:
        if "TeX Live" in str(error):
            pytest.skip(str(error))
        raise


@pytest.fixture
def odd_folder(sources, monkeypatch):
    """The temporary folder, with braces in its name, and if possible a byte that is not UTF-8."""
    folder = Path("{a} {0} [b]").absolute()
    try:
        folder.with_name(folder.name + "\udce9").mkdir()
        folder = folder.with_name(folder.name + "\udce9")
    except (OSError, UnicodeError):
        folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", None)
    return folder


@pytest.mark.slow
def test_typesetting_ignores_the_users_set_up(odd_folder, monkeypatch):
    broken = "raise SystemExit('the user was heard')"
    names = ["signal.py", "jupyter_config.py", "profile_default/ipython_config.py"]
    put(".", dict.fromkeys([*names, "kernels/python3/kernel.json", "docutils.conf"], broken))
    for name in ("JUPYTER_PATH", "JUPYTER_CONFIG_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, os.getcwd())
    monkeypatch.setenv("PYTHONWARNINGS", "error")
    mine = {"build.log": "mine", "html/CNAME": "mine"}
    put(odd_folder / "o", mine)
    assert typeset(odd_folder / "o").exists()
    assert all((odd_folder / "o" / name).read_text() == "mine" for name in mine)


@pytest.mark.slow
def test_a_typesetting_error_is_plain_and_keeps_the_users_log(sources, monkeypatch):
    put(sources, {"book/intro.md": "# Tiny\n\n{doc}`missing`\n"})
    put("o", {"build.log": "mine"})
    monkeypatch.setenv("FORCE_COLOR", "1")
    with pytest.raises(RuntimeError, match=r"missing.*\n.*build-2\.log") as failure:
        typeset("o")
    assert "\x1b" not in str(failure.value) + Path("o/build-2.log").read_text(encoding="utf-8")
    assert Path("o/build.log").read_text() == "mine"


@pytest.mark.slow
def test_the_pdf_takes_any_script_and_keeps_a_readers_notes(sources, odd_folder, monkeypatch):
    label = "用户 Иван αβ Ωμέγα 📡 é e\u0301 \x7f"
    text = f"# Tiny\n\n{label} `{label}`\n\n| User |\n|-|\n| {label} |\n\n```text\n{label}\n```\n"
    put(sources, {"book/intro.md": text})
    put(".", {".latexmkrc": "$out_dir = 'elsewhere';"})
    monkeypatch.setenv("HOME", os.getcwd())
    pdf = typeset("o", pdf=True)
    building.require_free_pdf(pdf)
    pdf.write_bytes(pdf.read_bytes() + b"1 0 obj <</Type/Annot>> endobj\n%%EOF\n")
    with pytest.raises(ValueError, match="left alone"):
        typeset("o", pdf=True)


@pytest.mark.slow
def test_an_address_brings_colab_and_binder_and_reaches_the_download(sources, capsys):
    address, name = "https://github.com/owner/book", "book/problem.ipynb"
    notebook = nbformat.read(BOOK_SOURCES / name, 4)
    notebook.cells = [cell for cell in notebook.cells if "setup" in cell.metadata.get("tags", ())]
    notebook.cells.insert(0, nbformat.v4.new_markdown_cell("# One"))
    nbformat.write(notebook, sources / name)
    config = CONFIG | {"repository": {"url": address, "branch": "main"}}
    put(sources, {"_config.yml": yaml.safe_dump(config)})
    put(sources, {"_toc.yml": "format: jb-book\nroot: book/intro\nchapters: [file: book/problem]"})
    site = typeset("o").parent
    page = (site / "book/problem.html").read_text(encoding="utf-8")
    assert f"https://colab.research.google.com/github/owner/book/blob/main/{name}" in page
    assert "https://mybinder.org/v2/gh/owner/book/main" in page
    assert f"git+{address}@main" in (site / "_sources" / name).read_text(encoding="utf-8")
    assert "make refresh" in capsys.readouterr().out
