"""The two cells, tagged "setup", with which a downloaded chapter finds the package."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

TAG = "setup"
_TEXT = """\
**To run this chapter** you need Python 3.11 or later, and the book's package, `cfmimo-lite`, which is not on PyPI.
On the book's website, open the download menu at the top of any page, and save *Package*, a file whose name ends
in `.whl`. Put it in the same folder as this notebook or, in Colab, upload it under *Files*. Then run all the
cells: the next one installs the package if it is missing.\
"""  # noqa: E501
_TEXT_FOR_COLAB = " In Colab you may skip the file, and the package then comes from <{url}>."
_CODE = """\
# Install the package if it is missing
import sys
from glob import glob
from importlib.util import find_spec

from IPython import get_ipython

found = find_spec("cfmimo_lite")
if not (found and found.origin):  # an empty folder of that name has no origin
    wheels = sorted(glob("cfmimo_lite-*-any.whl"))
    repository = "{source}"
    if wheels:
        get_ipython().run_line_magic("pip", f"install --quiet {{wheels[-1]}}")
    elif repository and "google.colab" in sys.modules:
        get_ipython().run_line_magic("pip", f"install --quiet {{repository}}")
    else:
        raise ModuleNotFoundError(
            "cfmimo-lite is not installed, and its .whl file is not in this folder. "
            "See 'To run this chapter', above."
        )\
"""


def sources(repository: Mapping[str, str]) -> dict[str, str]:
    """The text of each type of cell, for the `repository` of _config.yml."""
    url = repository["url"].rstrip("/")
    return {
        "markdown": _TEXT + (_TEXT_FOR_COLAB.format(url=url) if url else ""),
        "code": _CODE.format(source=f"git+{url}@{repository['branch']}" if url else ""),
    }


def rewrite(path: Path, repository: Mapping[str, str]) -> bool:
    """Bring a notebook's two cells up to date, and say whether they had to change."""
    notebook: dict[str, Any] = json.loads(path.read_bytes())
    changed = False
    for cell in notebook["cells"]:
        if TAG in cell["metadata"].get("tags", ()):
            lines = sources(repository)[cell["cell_type"]].splitlines(keepends=True)
            changed |= cell["source"] != lines
            cell["source"] = lines
    if changed:
        path.write_bytes(f"{json.dumps(notebook, indent=1, ensure_ascii=False)}\n".encode())
    return changed
