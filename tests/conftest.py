"""Fixtures that several folders share, and the order in which `make test` hands out its work."""

import shlex
import signal

import pytest
from hypothesis import settings

from cfmimo_lite.app.commands.cli import main
from cfmimo_lite.sweeps import grid

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, and some tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(config, items):
    """On several workers, keep a notebook's cells together, and leave the quick tests to the end.

    xdist hands out the largest groups first, so the notebooks begin. No core then ends up idle.
    """
    if hasattr(config, "workerinput"):
        for item in items:
            if item.path.suffix == ".ipynb":
                item.add_marker(pytest.mark.xdist_group(item.path.stem))
        items.sort(key=lambda item: not item.get_closest_marker("slow"))


@pytest.fixture
def cfmimo(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder, and returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        try:
            status = main([*shlex.split(line), *map(str, more)])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def solved(monkeypatch):
    """The pieces of sweeps that are computed during a test."""
    pieces, real = [], grid.solve_piece
    monkeypatch.setattr(grid, "solve_piece", lambda *call: pieces.append(call[0]) or real(*call))
    return pieces


@pytest.fixture
def undrawn(monkeypatch):
    """Saves figures as a few bytes, which is much quicker."""
    monkeypatch.setattr(
        "matplotlib.figure.Figure.savefig", lambda _, stream, **__: stream.write(b"picture")
    )
