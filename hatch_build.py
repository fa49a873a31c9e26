"""What goes into the wheel. Hatchling runs this as it builds one."""

import tempfile
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# Files go by pattern, as a built site publishes the wheel, and a clone may hold private data.
_PACKAGE = ("**/*.py", "app/example_gains_db.csv", "app/publishing/MATHJAX_LICENSE")
# The book travels in the package, with all that is needed to build this wheel again.
_BOOK = (
    *("notebooks/*.ipynb", "book/*.ipynb", "book/*.md", "book/generated/*.md"),
    *("book/*.js", "book/_static/*.css", "book/*.yml", "_config.yml", "_toc.yml"),
    *("pyproject.toml", "README.md", "hatch_build.py"),
)
_MATHJAX = "sphinx-mathjax-offline"


class Contents(BuildHookInterface):
    """Lists the wheel's files, each by its source and its place there."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        if version == "editable":
            files = {self._path_file(): "_cfmimo_lite_clone.pth"}
        else:
            files = self._matching("cfmimo_lite", _PACKAGE, "cfmimo_lite")
            files |= self._matching(".", _BOOK, "cfmimo_lite/_book")
        # Taking this one file now spares every user the Sphinx that its package requires.
        script = distribution(_MATHJAX).locate_file(f"{_MATHJAX}/static/mathjax/tex-svg-full.js")
        files[str(script)] = "cfmimo_lite_mathjax/tex-svg-full.js"
        build_data["force_include"] |= files

    def finalize(self, *_: Any) -> None:
        self._scratch.cleanup()

    def _matching(self, folder: str, patterns: tuple[str, ...], place: str) -> dict[str, str]:
        root = Path(self.root, folder)
        paths = sorted(path for pattern in patterns for path in root.glob(pattern))
        names = {str(path): path.relative_to(root).as_posix() for path in paths}
        return {path: f"{place}/{name}" for path, name in names.items() if "/." not in f"/{name}"}

    def _path_file(self) -> str:
        """In ASCII, since Python 3.11 reads it in the locale's encoding, as on Windows."""
        # Editors follow only a plain path.
        line = self.root if self.root.isascii() else f"import sys; sys.path.append({self.root!a})"
        path = Path(self._scratch.name, "clone.pth")
        path.write_text(f"{line}\n", encoding="ascii")
        return str(path)
