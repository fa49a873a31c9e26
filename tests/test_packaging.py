"""The package imports lightly, and works when installed away from its sources."""

import json
import os
import runpy
import shutil
import subprocess
import sys
import tomllib
import zipfile

import pytest
from files import contents, put
from networks import ROOT
from packaging.requirements import Requirement
from processes import posix, run

import cfmimo_lite as cf

UV, FLOORS = (sys.executable, "-m", "uv", "--quiet"), "tests/tools/floors.py"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def test_solving_loads_nothing_heavy():
    program = "import sys, cfmimo_lite as cf; cf.solve(cf.Scenario().draw()); print(*sys.modules)"
    loaded = set(run(sys.executable, "-c", program).split())
    assert not loaded & {"matplotlib", "IPython", "jupyter_client", "pandas", "joblib"}


def test_the_version_is_stated_in_one_place():
    paths = [*ROOT.glob("*.*"), *ROOT.glob("cfmimo_lite/**/*.py"), *ROOT.glob("book/*.md")]
    paths = [path for path in paths if path.is_file() and path.name != "requirements.txt"]
    stating = [path.name for path in paths if cf.__version__.encode() in path.read_bytes()]
    assert stating == ["__init__.py"]


def test_every_dependency_has_a_floor_for_test_oldest_to_install():
    extras = PROJECT["optional-dependencies"]
    needed = [*PROJECT["dependencies"], *extras["book"], *extras["dask"], *extras["test"]]
    pins = [Requirement(line) for line in run(sys.executable, ROOT / FLOORS).split()]
    assert [pin.name for pin in pins] == [Requirement(each).name for each in needed]
    assert {each.operator for pin in pins for each in pin.specifier} == {"=="}


def test_colabs_kernel_is_admitted_and_the_clients_that_hang_are_not():
    admitted = {each.name: each.specifier for each in map(Requirement, PROJECT["dependencies"])}
    colab = {"ipykernel": "6.17.1", "ipython": "7.34.0", "jupyter-client": "7.4.9"}
    assert all(version in admitted[name] for name, version in colab.items())
    assert list(admitted["jupyter-client"].filter(["8.0.0", "8.0.1", "8.0.2"])) == ["8.0.2"]


@pytest.mark.parametrize("version", [(3, 10, 9), (3, 15, 0)])
def test_a_python_beyond_the_pins_is_refused_with_their_range(version, monkeypatch):
    script = runpy.run_path(str(ROOT / "make_venv.py"))
    stated = "{}.{} to {}.{}".format(*script["FIRST"], *script["LAST"])
    assert f"Python {stated}" in " ".join((ROOT / "README.md").read_text("utf-8").split())
    with monkeypatch.context() as patch, pytest.raises(SystemExit, match=stated):
        patch.setattr(sys, "version_info", version)
        script["require_supported_python"]()


def clone(folder):
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "_build", "__pycache__"))
    return folder


@pytest.mark.slow
@posix
def test_an_editable_install_under_any_folder_survives_another_locale(tmp_path):
    copy, python = clone(tmp_path / "Trường 大学"), tmp_path / "environment/bin/python"
    run(*UV, "venv", "--python", sys.executable, tmp_path / "environment")
    run(*UV, "pip", "install", "--python", python, "--no-deps", "--editable", copy)
    # As on Windows: file names are Unicode, and the locale's encoding is not.
    program = "from importlib.util import find_spec; print(find_spec('cfmimo_lite').origin)"
    found = run(python, "-X", "utf8", "-P", "-c", program, env={"LC_ALL": "C"})
    assert found.strip() == str(copy / "cfmimo_lite/__init__.py")
    assert list((tmp_path / "environment").rglob("tex-svg-full.js"))  # for `cfmimo run`


@pytest.mark.slow
def test_a_sites_wheel_is_whole_and_holds_none_of_the_builders_data(tmp_path):
    def built_from(folder):
        program = "from cfmimo_lite.app.publishing.wheel import *; print(build_wheel(Path('.')))"
        name = run(sys.executable, "-c", program, cwd=folder).strip()
        with zipfile.ZipFile(folder / name) as wheel:
            wheel.extractall(tmp_path / f"{folder.name}-installed")
        return tmp_path / f"{folder.name}-installed"

    copy = clone(tmp_path / "copy")
    needed = contents(copy / "cfmimo_lite", "**/*")
    for folder in ("book", "notebooks"):
        needed |= {f"_book/{folder}/{n}": x for n, x in contents(copy / folder, "**/*").items()}
    put(copy, {"notebooks/survey.csv": "private", "cfmimo_lite/survey.mat": "private"})
    first = built_from(copy)
    files = contents(first / "cfmimo_lite", "**/*")
    assert needed.items() <= files.items() and b"private" not in files.values()
    assert contents(built_from(first) / "cfmimo_lite", "**/*") == files


def installed(folder):
    """The files that an install left, without the notes of where they came from."""
    kept = (
        "cfmimo_lite*/**/*.js",
        "cfmimo_lite/**/*",
        "cfmimo_lite-*/METADATA",
        "cfmimo_lite-*/entry_points.txt",
    )
    return [contents(folder, pattern) for pattern in kept]


@pytest.mark.slow
@posix
def test_a_plain_install_from_a_wheel_or_git_works_in_an_empty_folder(tmp_path):
    copy = clone(tmp_path / "copy")
    run(*UV, "build", copy, "--out-dir", tmp_path)  # through the source archive
    environment = tmp_path / "environment"
    run(*UV, "venv", "--python", sys.executable, environment)
    install = (*UV, "pip", "install", "--python", environment)
    run(*install, "-c", ROOT / "requirements.txt", next(tmp_path.glob("*.whl")))

    # Git gives the same files, so what follows holds for both.
    author = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for step in (("init",), ("add", "."), (*author, "commit", "-m", "Test")):
        run("git", *step, cwd=copy)
    run(*install, "--no-deps", "--target", tmp_path / "from-git", f"git+{copy.as_uri()}")
    from_wheel = installed(next(environment.glob("lib/*/site-packages")))
    assert all(from_wheel) and from_wheel == installed(tmp_path / "from-git")

    shutil.rmtree(copy)
    (empty := tmp_path / "empty").mkdir()
    cfmimo, outside = (
        environment / "bin/cfmimo",
        {"cwd": empty, "env": {"PATH": os.defpath, "HOME": str(tmp_path)}},
    )

    run(cfmimo, "reproduce", "drops=2", "ap_counts=10", "--out", "figures", **outside)
    run(cfmimo, "run", "8", "drops=2", "restarts=1", "--out", "runs", **outside)
    tiny = ("num_aps=8", "num_users=3", "drops=2", "samples=2000", "moment_samples=60")
    tiny += ("restarts=0", "blocks=20")
    run(cfmimo, "run", "13", *tiny, "--out", "runs", **outside)
    assert "8 APs, 3 users" in (empty / "runs/13_better_receivers.html").read_text("utf-8")
    assert (empty / "figures/figure_6.pdf").read_bytes().startswith(b"%PDF")
    assert "16 APs x 6 users" in (empty / "runs/08_your_own_network.html").read_text("utf-8")
    book = subprocess.run([cfmimo, "book", "--out", "b"], capture_output=True, text=True, **outside)
    assert book.returncode == 1 and "[book]" in book.stderr
    assert next(environment.rglob("cfmimo_lite/py.typed"))
    assert not list(environment.glob("lib/*/site-packages/sphinx*"))
    assert (empty / "runs/08_your_own_network.html").stat().st_size > 2e6  # it holds MathJax
    record = json.loads((empty / "figures/record.json").read_bytes())
    assert record["versions"]["cfmimo-lite"] == cf.__version__
