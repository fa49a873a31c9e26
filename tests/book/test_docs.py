"""What the README and the reference pages say is true, and their commands run."""

import os
import pkgutil
import re
import sys
from pathlib import Path

import nbformat
import numpy as np
import pytest
import yaml
from files import contents, put, put_tiny_book, texts
from networks import ROOT
from processes import posix, run

import cfmimo_lite as cf
from cfmimo_lite.app.publishing import building
from cfmimo_lite.app.readers import limits


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def prose(path):
    if path.suffix == ".md":
        return path.read_text(encoding="utf-8")
    return "\n".join(c.source for c in nbformat.read(path, 4).cells if c.cell_type == "markdown")


def all_pages():
    return [*ROOT.glob("book/*.md"), *ROOT.glob("book/*.ipynb"), *ROOT.glob("notebooks/*.ipynb")]


def slug(title):
    return re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")


def sources():
    return [contents(ROOT / folder, "**/*") for folder in ("book", "notebooks")]


def with_two_drops(text):
    """The number of drops changes how long a chapter takes, and not what it does."""
    return re.sub(r"\b(drops[=:] ?)\d+", r"\g<1>2", text)


def build_a_short_book(command, cfmimo, monkeypatch):
    """Run a `cfmimo book` line on one chapter and the finding that it exports.

    `make book` builds the whole, and test_other_parameters.py runs each chapter in other scenarios.
    """
    root = Path("short-book").absolute()
    put_tiny_book(root, "# Short\n\n```{include} generated/finding.md\n```\n")
    put(root, texts(ROOT, "notebooks/06_results.ipynb") | texts(ROOT, "book/generated/finding.md"))
    monkeypatch.setattr(building, "BOOK_SOURCES", root)
    before = contents(root, "**/*")
    status, _, errors = cfmimo(command.removeprefix("cfmimo"))
    assert status == 0, errors
    assert contents(root, "**/*") == before


@pytest.mark.slow
@posix
@pytest.mark.parametrize(
    "page", ["book/howto.md", "README.md", "book/files.md", "book/sweeps.md", "book/api.md"]
)
def test_the_commands_on_a_page_run(page, tmp_path, cfmimo, monkeypatch):
    for folder in ("notebooks", "tests"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    before, commands = sources(), []
    pattern = r"(?:Save this[^`]*`([^`]+)`[^`]*)?^```(\w+)\n(.*?)^```"
    for name, language, body in re.findall(pattern, read(page), re.DOTALL | re.MULTILINE):
        if name:
            (tmp_path / name).write_text(with_two_drops(body) if language == "yaml" else body)
        elif language == "python":
            (script := tmp_path / f"example_{len(commands)}.py").write_text(body)
            commands.append(f"python {script.name}")
        elif language == "bash":
            # CI runs the make targets themselves; from in here they would recurse.
            body = re.sub("^make ", f"make --dry-run -C '{ROOT}' ", body, flags=re.M)
            commands.append(with_two_drops(body))
    assert commands
    for command in commands:
        if command.startswith("cfmimo book"):
            build_a_short_book(command, cfmimo, monkeypatch)
        else:
            run("bash", "-ec", command)
    assert sources() == before
    if page == "book/howto.md":
        with np.load("training.npz") as saved:
            network = cf.Network(saved["gains"][-1], saved["pilots"][-1])
            assert np.allclose(saved["powers"][-1], cf.solve(network).powers, atol=1e-5)
        assert "40 APs and 6 users" in Path("my-book/html/book/intro.html").read_text("utf-8")


def test_the_readme_and_introduction_carry_the_computed_findings():
    for name in ("finding.md", "receivers.md", "tally.md"):
        assert " ".join(read(f"book/generated/{name}").split()) in " ".join(
            read("README.md").split()
        )
        assert f"{{include}} generated/{name}" in read("book/intro.md")


def test_every_page_is_in_the_contents_and_the_readme():
    contents = yaml.safe_load(read("_toc.yml"))
    listed = {page["file"] for part in contents["parts"] for page in part["chapters"]}
    names = [page.relative_to(ROOT).as_posix() for page in all_pages()]
    assert {name.rpartition(".")[0] for name in names} == {contents["root"], *listed}
    assert [name for name in names if f"({name})" not in read("README.md")] == []


def test_the_map_is_complete_and_true():
    covered = []
    row = r"^\| (.+?) \| .+? \| \[.+?\]\((.+?)#(.+?)\) \| `(.+?)`(?: in `(.+?)`)? \|$"
    for items, file, anchor, name, module in re.findall(row, read("book/map.md"), re.MULTILINE):
        cells = nbformat.read(ROOT / "book" / file, 4).cells
        sections = re.split(r"^#{2,3} (.*)$", "\n".join(c.source for c in cells), flags=re.M)
        slugs = [slug(title) for title in sections[1::2]]
        section = dict(zip(slugs, sections[2::2], strict=True))[anchor]
        for item in items.split(", "):
            mark = rf"\\tag\{{{item[1:-1]}a?\}}" if item[0] == "(" else rf"\*\*{item}[.:]"
            assert re.search(mark, section), item
            covered.append(item)
        assert pkgutil.resolve_name(f"cfmimo_lite{'.' * bool(module)}{module}:{name}")
    expected = [f"({number})" for number in range(1, 62)]
    expected += [f"Algorithm {n}" for n in (1, 2, 3)] + [f"Figure {n}" for n in range(1, 7)]
    assert covered == expected


def test_the_bibliography_holds_the_works_cited_and_no_others():
    works = set()
    for entry in re.split(r"\n+- |\n\n", read("book/bibliography.md")):
        if author := re.match(r"(?:\w\. )+(\w+)", entry):
            year = re.search(r",\s(\d{4})\.(?:\s|$)", entry)
            works.add((author[1], year[1] if year else ""))
    cited = set()
    for page in all_pages():
        text = re.sub(r"`[^`\n]+`", "", prose(page))
        for label in re.findall(r"\[([A-Z][^][]*)\]\([./\w]*bibliography\.md\)", text):
            author, year = re.match(r"\w+", label)[0], "".join(re.findall(r"\((\d{4})\)", label))
            found = {work for work in works if work[0] == author and year in ("", work[1])}
            assert len(found) == 1, f"{page.name} cites {label}"
            cited |= found
    assert works and cited == works


def test_the_glossary_has_the_words_of_the_field():
    terms = " | ".join(re.findall(r"^\*\*(.+?)\.\*\*", read("book/glossary.md"), re.MULTILINE))
    needed = ["Large-scale fading |", "Channel hardening", "Favourable propagation", "Fronthaul"]
    needed += ["Use-and-then-forget", "Large-scale fading decoding (LSFD)", "(TDD)"]
    assert [term for term in [*needed, "spectral efficiency"] if term not in terms] == []


def test_each_glossary_entry_links_to_a_section():
    entries = [each for each in read("book/glossary.md").split("\n\n") if each.startswith("**")]
    headings = {
        page.resolve(): [slug(title) for title in re.findall(r"^#{2,3} (.*)$", prose(page), re.M)]
        for page in all_pages()
    }
    assert entries
    for entry in entries:
        link = re.search(r"\]\((\S+)#(\S+)\)$", entry)
        assert link and link[2] in headings[(ROOT / "book" / link[1]).resolve()], entry


def test_the_api_page_lists_every_public_name():
    assert sorted(re.findall(r"\.\. auto\w+:: (\w+)", read("book/api.md"))) == sorted(cf.__all__)


def test_the_stated_limits_are_those_in_force():
    page = " ".join(read("book/files.md").split())
    assert f"{limits.MOST_GAINS // 10**6} million gains or {limits.MOST_USERS:,} users" in page
    assert f"{limits.MOST_TEXT_BYTES // 10**6} MB" in page
    assert f"{limits.MOST_ARRAY_FILE_BYTES // 10**9} GB" in page


def missing_paths(text):
    """Those in code spans and links that begin as one of the project's, and lead nowhere."""
    bases = [ROOT, ROOT / "cfmimo_lite", ROOT / "tests", ROOT / "book"]
    unreal = r"NN|NAME|^_build|^\.venv|^signal\.py"  # patterns, products and an example
    words = re.findall(r"(?<![\w/.:-])\.?[\w-]+(?:/[\w.-]*)+|\b\w+\.(?:py|toml|yml|cff)\b", text)
    paths = {word.rstrip(".") for word in words if not re.search(unreal, word)}
    ours = [p for p in paths if "/" not in p or any((b / p.split("/")[0]).is_dir() for b in bases)]
    return sorted(path for path in ours if not any((base / path).exists() for base in bases))


def test_the_paths_that_the_docs_name_exist():
    assert missing_paths("`tests/test_gone.py`, `solvers/solve.py`") == ["tests/test_gone.py"]
    pages = [ROOT / "README.md", ROOT / "tests/data/README.md", *all_pages()]
    found = {page.name: missing_paths(prose(page)) for page in pages}
    assert {name: paths for name, paths in found.items() if paths} == {}
