"""Building this package's wheel, from a clone or from an installed copy, for a site to offer."""

import shutil
import tempfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

from .chapters import BOOK_SOURCES

_PACKAGE = Path(__file__).parents[2]


def build_wheel(folder: Path) -> Path:
    """Write it into `folder`. Its chapters are the stored ones, whatever a build's parameters."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        root = BOOK_SOURCES
        if root.parent == _PACKAGE:  # installed, so lay it out as a clone is
            root = Path(scratch, "clone")
            shutil.copytree(_PACKAGE, root / _PACKAGE.name, ignore=shutil.ignore_patterns("_book"))
            shutil.copytree(BOOK_SOURCES, root, dirs_exist_ok=True)
        (wheel,) = WheelBuilder(str(root)).build(directory=str(folder), versions=["standard"])
    return Path(wheel)
