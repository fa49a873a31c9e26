"""An upper bound on a sweep's memory, found from its sizes before anything of that size exists."""

import itertools
import math
import operator
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import joblib

from ..model import checks
from ..model.scenario import Scenario
from ..solvers.branching import MOST_BYTES
from ..solvers.scheme import Scheme
from ..system.memory import available_bytes, process_room_bytes, require_memory
from .pieces import piece_size, working_bytes

ALL_THAT_FIT = -1  # as `jobs`: one on each core, or as many as the memory allows

# Measured peaks with a margin. They cover summarising the table, which takes more than it does.
_BYTES_A_ROW = 150
_BYTES_A_SOLVE = 130
_BYTES_A_FIELD = 32  # for each varied field, in each row and in each solve
_BYTES_A_POINT = 5000
_BYTES_TO_START = 80_000_000  # late imports, buffers and a plot
_BYTES_A_PROCESS = 100_000_000  # a worker's Python and NumPy
_RESTARTS_BYTES = 130_000_000
_SIZES = ("num_aps", "num_users", "antennas", "moment_samples")
_SWITCHES = {"decorrelation_m": None, "angular_spread_deg": None, "combining": "mr"}
_ADVICE = "ask for fewer drops, values or jobs, or for smaller networks"


def listed_grid(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    """The values as lists, unless there are too many. A range or a generator may be endless."""
    try:
        points = math.prod(max(1, operator.length_hint(values)) for values in vary.values())
    except OverflowError:
        points = sys.maxsize
    require_memory("this sweep's grid alone", points * _BYTES_A_POINT, _ADVICE)
    most = int(min(available_bytes(), process_room_bytes())) // _BYTES_A_POINT
    grid = {name: list(itertools.islice(values, most + 1)) for name, values in vary.items()}
    for name, values in grid.items():
        if len(values) > most:
            raise ValueError(f"vary[{name!r}] has more than the {most:,} values that fit in memory")
    return grid


def require_room(
    scenario: Scenario,
    grid: Mapping[str, list[Any]],
    schemes: list[Scheme],
    drops: int,
    jobs: int | None,
) -> int:
    """How many local processes to use. A sweep that would not fit, with its summary, is refused.

    `jobs` is a number of them, `ALL_THAT_FIT`, or None on a cluster.
    """

    def values(name: str) -> list[Any]:
        return grid.get(name, [getattr(scenario, name)])

    sizes = {name: [checks.whole_number(name, each) for each in values(name)] for name in _SIZES}
    users = sizes["num_users"]
    points = math.prod(map(len, grid.values()))
    solves = points * drops * len(schemes)
    rows = solves // len(users) * sum(users)
    # With PyArrow, pandas keeps a copy of a text in every row.
    texts = [[scheme.title for scheme in schemes], *grid.values()]
    letters = sum(max(len(v.encode(errors="replace")) for v in t) for t in texts if _is_text(t))
    labels = _BYTES_A_FIELD * len(grid) + 2 * letters
    table = rows * (_BYTES_A_ROW + labels) + solves * (_BYTES_A_SOLVE + labels)
    here = table + points * _BYTES_A_POINT + _BYTES_TO_START

    costliest: dict[str, Any] = {name: max(counts) for name, counts in sizes.items()}
    for name, cheapest in _SWITCHES.items():
        costliest[name] = next((each for each in values(name) if each != cheapest), cheapest)
    largest = replace(scenario, serving_aps=None, serving_share=None, **costliest)
    work = working_bytes(largest)
    if jobs is not None:
        work += MOST_BYTES * any(scheme.searches_globally for scheme in schemes)
        work += _RESTARTS_BYTES * any(scheme.restarts for scheme in schemes)
    pieces = points * -(-drops // piece_size(largest))

    def checked(workers: int) -> int:
        bytes_each = work + _BYTES_A_PROCESS * (workers > 1)
        require_memory("this sweep", here, _ADVICE, workers, bytes_each)
        return workers

    if jobs != ALL_THAT_FIT:
        return checked(min(jobs or 1, pieces))
    for workers in range(min(joblib.cpu_count(), pieces), 1, -1):
        with suppress(ValueError):
            return checked(workers)
    return checked(1)


def _is_text(values: list[Any]) -> bool:
    return all(isinstance(each, str) for each in values)
