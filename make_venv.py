"""Create .venv with the pinned packages and this clone, on any system: `python make_venv.py`.

Old Pythons must be able to read this file, so that they get the message below.
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

FIRST, LAST = (3, 11), (3, 14)  # for which every pin in requirements.txt has a wheel
ROOT = Path(__file__).absolute().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def require_supported_python() -> None:
    if FIRST <= sys.version_info[:2] <= LAST:
        return
    first, last, this = (f"{each[0]}.{each[1]}" for each in (FIRST, LAST, sys.version_info))
    sys.exit(
        f"This is Python {this}, and the pins in requirements.txt support {first} to {last}. "
        f"Choose one of those, as in `make PYTHON=python{last}` or `py -{last} make_venv.py`."
        + " Without the pins, `pip install .` may work here, but is untested."
        * (sys.version_info[:2] > LAST)
    )


def python(*arguments: str) -> int:
    return subprocess.call([str(PYTHON), *arguments], cwd=ROOT)


if __name__ == "__main__":
    require_supported_python()
    venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    install = ("-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile")
    for what in (("-r", "requirements.txt"), ("--no-deps", "--editable", ".")):
        status = python(*install, *what)
        if status:
            sys.exit(status)
    # Compiling on all cores is much quicker than pip's own, one file at a time.
    python("-W", "ignore", "-m", "compileall", "-qq", "-j", "0", "-x", r"[/\\]tests?[/\\]", ".venv")
