"""Readers have copies of the released chapters, and programs written against each release."""

import importlib
import json
import pkgutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from matplotlib.figure import Figure
from packaging.version import Version
from running import QUICK, run_cells
from tools.release import MODULES, RECORDS, ROOT, arguments, flags, headings, released_versions

import cfmimo_lite as cf
from cfmimo_lite.app.commands import outputs
from cfmimo_lite.app.publishing.chapters import find_chapter
from cfmimo_lite.model import combining, serving
from cfmimo_lite.model.stack import Stack
from cfmimo_lite.solvers import bounds, branching, stationarity
from cfmimo_lite.solvers.solve import receiver_for

RELEASES = {path.stem: json.loads(path.read_bytes()) for path in sorted(RECORDS.glob("*.json"))}
every_release = pytest.mark.parametrize("record", RELEASES.values(), ids=RELEASES)
# `advice` only guessed at options for the reader's messages, which now describe the file.
PATHS = [name for name in MODULES.read_text().split() if not name.endswith(".readers.advice")]
SMALL = {"num_aps": 12, "num_users": 4, "pilot_length": 2}


def test_the_version_is_later_than_every_release():
    # Pip keeps what is installed, in silence, if the versions are equal.
    assert Version(cf.__version__) > max(map(Version, released_versions()))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("release", "name"), [(key, name) for key, r in RELEASES.items() for name in r["chapters"]]
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_a_released_chapter_still_runs(release, name, monkeypatch):
    shown = run_cells(RELEASES[release]["chapters"][name], QUICK | SMALL, monkeypatch)
    assert "12 APs, 4 users" in shown


@every_release
def test_chapters_keep_their_parameters_and_defaults(record):
    for name, cells in record["chapters"].items():
        released = {}
        exec(cells[0], {}, released)
        assert released.items() <= find_chapter(name).defaults.items(), name


@every_release
def test_names_keep_their_arguments(record):
    for name, (positional, keywords) in record["names"].items():
        now_positional, now_keywords = arguments(pkgutil.resolve_name(name))
        assert now_positional[: len(positional)] == positional, name
        assert set(keywords) <= {*now_positional, *now_keywords}, name


@pytest.mark.parametrize("path", PATHS)
def test_a_released_path_gives_the_module_itself(path):
    if "sphinx" in path:
        pytest.importorskip("jupyter_book")
    module = importlib.import_module(path)
    assert module is importlib.import_module(module.__name__) and Path(module.__file__).is_file()


@every_release
def test_commands_keep_their_flags(record):
    for command, released in record["flags"].items():
        assert set(released) <= set(flags()[command]), command


@pytest.mark.parametrize("release", [name for name, r in RELEASES.items() if "headings" in r])
def test_links_to_headings_keep_working(release):
    now, moved = headings(), yaml.safe_load((ROOT / "book/moved_headings.yml").read_bytes())
    for page, anchors in RELEASES[release]["headings"].items():
        assert {moved.get(page, {}).get(each, each) for each in anchors} <= set(now[page]), page


def test_a_program_on_the_released_solvers_and_writers_gets_the_same_answers(tmp_path):
    network = cf.Scenario(6, 3, 2, combining="local-mmse", moment_samples=50).draw()
    mean, *_ = combining.local_mmse_moments(network.channels, 50, network.moment_seed)
    assert np.allclose(mean, network.moments().mean)

    network, scheme = cf.Scenario(6, 3, 2).draw(), cf.Scheme("pf", method="global")
    receiver = receiver_for(Stack.of([network]), scheme)
    run = branching.search(receiver, scheme, np.ones((1, 3)), network.beta.size)
    assert np.allclose(run.powers[0], cf.solve(network, scheme).powers, atol=1e-4)

    utility = scheme.utility(3)
    standing = stationarity.assess(receiver, utility, run.powers)
    held = stationarity.held(run.powers, pull=standing.pull, utility=utility)
    assert held.any() and np.allclose(standing.pull[~held], 0, atol=1e-3)
    assert np.allclose(utility.curvature(np.expm1(1)), 2 * (1 - np.exp(-1)))
    boxes = bounds.Boxes(np.full((1, 3), -1.0), np.zeros((1, 3)), np.array([7.0]))
    assert boxes.ceiling == 7 and (bounds.bound_boxes(receiver, utility, boxes)[0].gain > 0).all()
    assert serving.checked_share("share", 1) == 1

    outputs.write_csv(tmp_path / "table.txt", {"power": [0.5]})
    outputs.write_figure(tmp_path / "figure.pdf", Figure())
    assert (tmp_path / "table.txt").read_text() == "power\n0.5\n"
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")
