"""Print the lowest version of each direct dependency as an exact pin, for `make test-oldest`."""

import re
import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    extras = project["project"]["optional-dependencies"]
    needed = project["project"]["dependencies"] + extras["book"] + extras["dask"] + extras["test"]
    for requirement in needed:
        print(re.sub(r">=([\w.]+).*", r"==\1", requirement))
