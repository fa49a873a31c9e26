"""`cfmimo sweep` and `cfmimo reproduce`."""

import json
import platform
import sys
import warnings
from argparse import Namespace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...study import matplotlibrc  # noqa: F401

# isort: split
import pandas as pd

from ... import __version__
from ...model.checks import one_of
from ...solvers.solution import ConvergenceWarning
from ...study.metrics import summarize
from ...study.paper_figures import FIGURES, PaperFigures, paper_grid
from ...study.plots import MOST_CDF_PANELS, cdf_figure, sweep_figure
from ...sweeps.footprint import ALL_THAT_FIT
from ...sweeps.grid import sweep
from ..publishing.chapters import find_chapter
from .outputs import check_outputs, figure_bytes, write_together
from .parameters import (
    RECORD_VERSION,
    SCENARIO_FIELDS,
    as_list,
    gather,
    parse_scheme,
    parse_value,
    powers_file,
    scenario_of,
    split_assignment,
)
from .status import NOT_CONVERGED

_RECORDED_PACKAGES = ("numpy", "scipy", "pandas", "matplotlib")


def run_sweep(arguments: Namespace) -> int:
    """Write the table, its summary and two plots. Pieces are kept, so the same command resumes."""
    out = arguments.out
    scenario = scenario_of(gather(dict.fromkeys(SCENARIO_FIELDS), arguments.params, arguments.set))
    vary: dict[str, list[Any]] = {}
    for name, text in map(split_assignment, arguments.vary):
        vary.setdefault(name, []).extend(as_list(name, parse_value(text)))
    schemes = [parse_scheme(word, arguments.method) for word in arguments.schemes]
    paths = [out / name for name in ("sweep.csv", "summary.csv", "sweep.png", "cdf.png")]
    check_outputs(paths, [arguments.params, *map(powers_file, arguments.schemes)])
    if arguments.baseline is not None:
        one_of("--baseline", arguments.baseline, (scheme.title for scheme in schemes))
    sizes = (arguments.drops, arguments.seed, arguments.jobs)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        table = sweep(scenario, vary, schemes, *sizes, folder=out / "pieces")
    summary = summarize(table, arguments.baseline)
    plots = [figure_bytes(draw(table), "png") for draw in (sweep_figure, cdf_figure)]
    write_together(dict(zip(paths, [table, summary, *plots], strict=True)))
    print(summary.to_string(index=False, float_format="{:.4f}".format))
    print(
        "Rates are in bit/s/Hz, and net: times uplink_share (1 - pilot_length / coherence_length). "
        f"_ci is a 95% half-width.\nWrote {', '.join(map(str, paths))}"
    )
    if len(summary) > MOST_CDF_PANELS * len(schemes):
        print(f"Note: cdf.png shows the first {MOST_CDF_PANELS} points of the grid.")
    return _status(table)


def reproduce(arguments: Namespace) -> int:
    """Write Figures 2 to 6, their numbers and a record. It takes chapter 6's parameters."""
    out, defaults = arguments.out, find_chapter("results").defaults
    defaults["jobs"] = ALL_THAT_FIT
    values = defaults | gather(defaults, arguments.params, arguments.set)
    names = [f"figure_{figure}.{kind}" for figure in FIGURES for kind in ("csv", "pdf", "png")]
    check_outputs([out / name for name in (*names, "record.json")], [arguments.params])
    scenario, seed, method = scenario_of(values), values["seed"], values["method"]
    grid = paper_grid(scenario, values["ap_counts"], values["crowded_users"])
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        table = sweep(
            scenario, grid, drops=values["drops"], seed=seed, jobs=values["jobs"], method=method
        )
    figures = PaperFigures(scenario, table, seed, method)
    files: dict[Path, Any] = {}
    for figure in FIGURES:
        files[out / f"figure_{figure}.csv"] = figures.numbers(figure)
        drawing = figures.draw(figure, column=True)
        for kind in ("pdf", "png"):
            files[out / f"figure_{figure}.{kind}"] = figure_bytes(drawing, kind)
    options = {name: getattr(scenario, name) for name in SCENARIO_FIELDS if name not in values}
    record = {
        "format_version": RECORD_VERSION,
        "repeat_with": "cfmimo reproduce --params record.json --out ANOTHER_FOLDER",
        "parameters": values | {"scenario_options": options},
        "versions": {"python": platform.python_version(), "cfmimo-lite": __version__}
        | {package: version(package) for package in _RECORDED_PACKAGES},
    }
    write_together(files | {out / "record.json": f"{json.dumps(record, indent=2)}\n".encode()})
    print(f"Wrote Figures 2 to 6 as PDF, PNG and CSV, and record.json, to {out}")
    return _status(table)


def _status(table: pd.DataFrame) -> int:
    if table["converged"].all():
        return 0
    print(f"cfmimo: {(~table['converged']).sum()} rows did not converge", file=sys.stderr)
    return NOT_CONVERGED
