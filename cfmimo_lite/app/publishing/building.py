"""Building the book from a scratch copy of its sources, as HTML or as PDF."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import psutil
import yaml

from ...system.atomic import atomic_file, require_writable, write_text
from . import setup_cells
from .chapters import BOOK_SOURCES, Chapter, all_chapters
from .execution import kernel_threads, notebook_text, result_of, run_notebook, write_exports
from .kernel import stop
from .placing import replace_site, require_free_pdf, require_free_site, unused_name
from .text import without_colour

PDF_NAME = "cfmimo-lite.pdf"
_TEX_FILES = ("tgtermes.sty", "fncychap.sty", "tabulary.sty", "needspace.sty", "wrapfig.sty")
_TEX_PACKAGES = (
    "latexmk texlive-latex-extra texlive-fonts-recommended tex-gyre texlive-plain-generic make"
)


def build_book(
    out: Path,
    parameters: dict[str, Any],
    pdf: bool = False,
    run_chapters: bool = True,
    report: Callable[[str], None] = print,
) -> Path:
    """Build into `out`, and return the file to open. Each chapter gets the parameters it has."""
    _require_tools(pdf)
    site, log = out / "html", out / "build.log"
    require_writable([unused_name(log)])
    if pdf:
        require_free_pdf(out / PDF_NAME)
    else:
        require_free_site(site, _pages())
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        root = _copy_sources(Path(scratch, "sources").resolve())
        _configure(root, report)
        if run_chapters:
            _run_chapters(root, parameters, out, report)
        report("Typesetting")
        _typeset(root, "pdflatex" if pdf else "html", log)
        if pdf:
            require_free_pdf(out / PDF_NAME)
            with atomic_file(out / PDF_NAME) as stream:
                stream.write((root / "_build/latex" / PDF_NAME).read_bytes())
            return out / PDF_NAME
        replace_site(site, root / "_build/html")
    return site / "index.html"


def _pages() -> list[str]:
    """The source of each page, such as "book/intro.md"."""
    paths = [*BOOK_SOURCES.glob("book/[!.]*"), *BOOK_SOURCES.glob("notebooks/[!.]*")]
    return [f"{path.parent.name}/{path.name}" for path in paths if path.suffix in (".md", ".ipynb")]


def _run_chapters(
    root: Path, parameters: dict[str, Any], out: Path, report: Callable[[str], None]
) -> None:
    def run(chapter: Chapter) -> str:
        own = {name: value for name, value in parameters.items() if name in chapter.parameters}
        notebook = run_notebook(chapter, own, unused_name(out / f"{chapter.name}.partial.ipynb"))
        write_exports(notebook, root)
        chapter.path.write_bytes(notebook_text(notebook).encode())
        return chapter.name

    chapters = all_chapters(root)
    report(f"Running {len(chapters)} notebooks")
    # Two at a time, so that one computes while the other starts up or draws.
    with kernel_threads(2) as pool:
        for running in [pool.submit(run, chapter) for chapter in chapters]:
            report(f"  {result_of(running)}")


def _require_tools(pdf: bool) -> None:
    if not all(map(find_spec, ("jupyter_book", "plotly", "hatchling", "sphinx-mathjax-offline"))):
        raise RuntimeError(
            'building the book needs the extra "book". In a clone, type: pip install ".[book]"\n'
            'Or add [book] to the wheel or URL that you installed: pip install "FILE.whl[book]"'
        )
    make = () if sys.platform == "win32" else ("make",)
    if pdf and not (
        all(map(shutil.which, ("latexmk", "pdflatex", "kpsewhich", *make)))
        and subprocess.run(["kpsewhich", *_TEX_FILES], capture_output=True).returncode == 0
    ):
        raise RuntimeError(
            "the PDF needs TeX Live with latexmk. On Debian or Ubuntu, type:\n"
            f"sudo apt-get install {_TEX_PACKAGES}"
        )


def _copy_sources(root: Path) -> Path:
    for folder in ("book", "notebooks"):
        shutil.copytree(
            BOOK_SOURCES / folder, root / folder, ignore=shutil.ignore_patterns(".*"),
            copy_function=shutil.copyfile,
        )  # fmt: skip
    shutil.copyfile(BOOK_SOURCES / "_toc.yml", root / "_toc.yml")
    return root


def _configure(root: Path, report: Callable[[str], None]) -> None:
    """Write the copy's settings, with the buttons that the repository's address allows."""
    config = yaml.safe_load((BOOK_SOURCES / "_config.yml").read_bytes())
    config["execute"]["execute_notebooks"] = "off"  # papermill does that, with the parameters
    repository = config["repository"]
    if repository["url"]:
        config["launch_buttons"]["binderhub_url"] = "https://mybinder.org"
        config["html"]["use_repository_button"] = True
    if repository["url"].startswith("https://github.com/"):  # Colab opens no other host's files
        config["launch_buttons"]["colab_url"] = "https://colab.research.google.com"
    (root / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
    if sum(setup_cells.rewrite(path, repository) for path in root.glob("*/*.ipynb")):
        report(
            "Note: the stored notebooks do not have the repository's address from _config.yml. "
            "Colab opens those, so run `make refresh` and push them."
        )


def _environment() -> dict[str, str]:
    """Ours, without the settings that would change the pages or stop the typesetting."""
    unwanted = ("FORCE_COLOR", "PYTHON_COLORS", "PYTHONWARNINGS", "COLUMNS", "MPLBACKEND")
    kept = {name: value for name, value in os.environ.items() if name not in unwanted}
    return kept | {"NO_COLOR": "1", "PYTHONUTF8": "1", "LATEXMKOPTS": "-norc -r latexmkrc"}


def _output_of(process: "subprocess.Popen[bytes]") -> bytes:
    """Wait in short steps, for the same reason as `result_of`."""
    while True:
        with suppress(subprocess.TimeoutExpired):
            return process.communicate(timeout=0.1)[0]


def _typeset(root: Path, builder: str, log: Path) -> None:
    """Run Jupyter Book away from the user's folder. Only a failure leaves a log, named as `log`."""
    home = Path(__file__).resolve().parents[3]  # of this package, which need not be installed
    program = f"import sys; sys.path.append({str(home)!a}); "
    program += "from jupyter_book.cli.main import main; main()"
    arguments = ["build", str(root), "--builder", builder, "-W", "--keep-going", "-q"]
    with subprocess.Popen(
        [sys.executable, "-P", "-c", program, *arguments],
        cwd=root.parent,
        env=_environment(),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as process:
        try:
            output = _output_of(process)
        finally:
            if process.poll() is None:
                stop(psutil.Process(process.pid))  # LaTeX too
    text = without_colour(output.decode(errors="replace"))
    # Jupyter Book exits with 0 when LaTeX fails, so its errors are looked for as well.
    problems = [
        line
        for line in text.splitlines()
        if "WARNING:" in line or "ERROR:" in line or line[:2] == "! "
    ]
    if process.returncode or problems:
        log = unused_name(log)
        write_text(log, text)
        first = problems[0].replace(str(root), "")[:300] if problems else ""
        raise RuntimeError(f"typesetting failed: {first}\nThe whole log is {log}")
