"""`cfmimo draw`."""

import math
import os
import re
import shlex
import subprocess
import warnings
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...model import checks
from ...model.network import Network
from ...model.scenario import Scenario
from ...sweeps.pieces import one_blas_thread, working_bytes
from ...system.memory import require_memory
from ..readers import limits
from ..readers.options import SETTINGS
from ..readers.tables.matrix import PILOT_ROW
from .outputs import as_text, check_outputs, data_format, write_together
from .parameters import SCENARIO_FIELDS, gather, scenario_of
from .site import ENDS, describe_site, read_site

_MOST_CSV_FILES = 200  # all are open at once, and macOS allows 256
_BYTES_A_CSV_GAIN, _BYTES_A_DROP = 24, 2000


def draw_file(arguments: Namespace) -> int:
    """Write drops of a scenario, and print the command that solves them."""
    given = gather(dict.fromkeys(SCENARIO_FIELDS), arguments.params, arguments.set)
    scenario, out = scenario_of(given), arguments.out
    drops = checks.whole_number("--drops", arguments.drops)
    as_csv = data_format(out) == "csv"
    if as_csv and drops > _MOST_CSV_FILES:
        raise ValueError(f"CSV takes a file a drop, up to {_MOST_CSV_FILES}: write .mat or .npz")
    paths = [_numbered(out, drop) for drop in range(drops)] if as_csv and drops > 1 else [out]
    check_outputs(paths, [arguments.params, arguments.ap_positions, arguments.user_positions])

    layouts, fixed = read_site(arguments, scenario.area_side_m)
    for name, value in fixed.items():
        if given.get(name, value) != value:
            print(f"Note: the positions make {name} {value}, not {given[name]}.")
    correlated = scenario.has_correlation
    scenario = replace(scenario, **fixed, angular_spread_deg=None)  # it changes no gain or pilot
    _require_room(scenario, drops, as_csv)
    positions = {f"{end}_positions_m": each.points for end, each in layouts.items()}
    with one_blas_thread():  # as in a sweep
        networks = [scenario.draw(arguments.seed, drop, **positions) for drop in range(drops)]

    names = {end: each.names for end, each in layouts.items() if each.names}
    if as_csv:
        tables = (_rows(network, names, _changed_scalars(scenario)) for network in networks)
        write_together(dict(zip(paths, tables, strict=True)))
    else:
        write_together({out: _variables(scenario, networks, names, out)}, mat_vectors="column")
    where = paths[0] if len(paths) == 1 else f"{paths[0]} to {paths[-1]}"
    print(
        f"Wrote {drops} drop(s) of {scenario.num_aps} APs x {scenario.num_users} users to {where}"
    )
    if layouts:
        describe_site(scenario, networks, list(layouts))
    _say_what_is_lost(scenario, correlated, out, paths)
    print("Solve it with:" if len(paths) == 1 else "Solve the first, or likewise another, with:")
    print(_solve_line(paths[0], scenario))
    return 0


def _numbered(out: Path, drop: int) -> Path:
    return out.with_stem(f"{out.stem}_{drop}")


def _require_room(scenario: Scenario, drops: int, as_csv: bool) -> None:
    """Refuse what would not fit in memory, or would be too large to read back."""
    aps, users = scenario.num_aps, scenario.num_users
    advice = "ask for fewer drops, APs or users"
    most = limits.MOST_TEXT_BYTES // _BYTES_A_CSV_GAIN if as_csv else limits.MOST_GAINS
    if aps * users * (1 if as_csv else drops) > most or users > limits.MOST_USERS:
        raise ValueError(
            f"cfmimo solve reads at most {most:,} gains and {limits.MOST_USERS:,} users from such "
            f"a file: {advice}"
        )
    # The networks, their stack, and the copy that is written.
    held = drops * (3 * 8 * (aps * users + 3 * (aps + users)) + _BYTES_A_DROP)
    require_memory("this draw", held + working_bytes(scenario), advice)


def _scalars(scenario: Scenario) -> dict[str, float]:
    """What solving needs beside gains and pilots, by the names of the reader's options."""
    noise_dbm = 10 * math.log10(scenario.noise_power_mw)
    return {n: noise_dbm if n == "noise_dbm" else getattr(scenario, n) for n in SETTINGS}


def _changed_scalars(scenario: Scenario) -> dict[str, str]:
    """Those that are not the defaults, with every digit."""
    defaults = _scalars(Scenario())
    return {
        name: repr(float(value)).removesuffix(".0")
        for name, value in _scalars(scenario).items()
        if value != defaults[name]
    }


def _variables(
    scenario: Scenario, networks: list[Network], names: dict[str, list[str]], out: Path
) -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    for name in ("beta", "pilots", "ap_positions_m", "user_positions_m"):
        each = [getattr(network, name) for network in networks]
        arrays[name] = np.stack(each, axis=-1) if len(each) > 1 else each[0]
    arrays |= _scalars(scenario)
    if data_format(out) == "mat":  # MATLAB rounds any arithmetic that involves an integer type
        arrays = {name: np.asarray(value, float) for name, value in arrays.items()}
    axes = "ap,user" + ",drop" * (len(networks) > 1)
    return {"axes": axes} | arrays | {f"{end}_names": each for end, each in names.items()}


def _as_label(name: str) -> str:
    """Mark as text a name that would pass for a formula, a comment or the row of pilots."""
    name = " ".join(name.split())
    return f"'{name}" if re.match(rf'(?i)[#%"]|//|{PILOT_ROW}', name) else as_text(name)


def _rows(
    network: Network, names: dict[str, list[str]], settings: dict[str, str]
) -> Iterator[list[Any]]:
    aps, users = (
        [*map(_as_label, names.get(end, ()))] or [f"{end}{at}" for at in range(count)]
        for end, count in zip(ENDS, network.beta.shape, strict=True)
    )
    # In the corner, the settings leave the table rectangular for other programs.
    yield ["ap" + "".join(f" {name}={value}" for name, value in settings.items()), *users]
    yield from ([ap, *gains.tolist()] for ap, gains in zip(aps, network.beta, strict=True))
    yield [PILOT_ROW, *network.pilots.tolist()]


def _say_what_is_lost(scenario: Scenario, correlated: bool, out: Path, paths: list[Path]) -> None:
    if scenario.serving_aps is not None or scenario.serving_share is not None:
        warnings.warn(
            "a file cannot carry serving sets, so cfmimo solve lets every AP serve every user. "
            "To keep them, use cf.solve(scenario.draw(...)) in Python",
            stacklevel=1,
        )
    if correlated:
        warnings.warn(
            "a file cannot carry the correlation of angular_spread_deg, so cfmimo solve lets "
            "antennas fade independently. To keep it, use cf.solve(scenario.draw(...)) in Python",
            stacklevel=1,
        )
    if scenario.combining != "mr":
        print(
            "Note: the file does not name the combiner, so keep --combining in the line below. "
            "It samples the fading afresh, so its rates match a sweep's only up to sampling error."
        )
    if out.suffix.lower() == ".csv":
        print("Note: a CSV holds no positions; .mat and .npz do.")
    if len(paths) > 1 and (left := _numbered(out, len(paths))).exists():
        warnings.warn(f"{left}, and any file after it, is not from this draw", stacklevel=1)


def _solve_line(path: Path, scenario: Scenario) -> str:
    """The file states all that solving needs, except the combiner."""
    words = ["cfmimo", "solve", f"./{path}" if str(path).startswith("-") else str(path)]
    if scenario.combining != "mr":
        words += ["--combining", scenario.combining]
        words += ["--moment-samples", str(scenario.moment_samples)]
        words += ["--redesign"] * scenario.redesign
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
