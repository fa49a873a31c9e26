"""Monte Carlo sweeps: every scheme on the same drops of every scenario in a grid."""

import itertools
import os
import reprlib
import warnings
from collections.abc import Generator, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from ..model import checks
from ..model.network import Network
from ..model.rates import rate
from ..model.scenario import Scenario
from ..solvers.scheme import Scheme
from ..solvers.solution import ConvergenceWarning
from ..solvers.solve import as_scheme
from .footprint import ALL_THAT_FIT, listed_grid
from .given import checked_networks
from .pieces import Outcome, Piece, piece_size, solve_piece
from .plan import Plan
from .provenance import drawn_alike, functions_version, require_same_powers
from .store import PieceStore, open_store
from .workers import run_unordered, safe_path

PAPER_SCHEMES = ("pf", "sum-rate", "max-min")
_QUIET_SECONDS = 3


def sweep(
    scenario: Scenario | Iterable[Network],
    vary: Mapping[str, Iterable[Any]] | None = None,
    schemes: Sequence[str | Scheme] = PAPER_SCHEMES,
    drops: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    *,
    folder: str | os.PathLike[str] | None = None,
    client: Any = None,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Solve many networks under several schemes, and return a table with a row per user.

    Its columns are the varied fields, then drop, scheme, user, power, sinr (linear), rate and
    net_rate (bit/s/Hz), and converged. Drop i is always `scenario.draw(seed, drop=i)`, or item i
    of a list of networks.

    Args:
        scenario: the fields that do not vary; or a list of networks, which may differ in size.
        vary: values for any fields of `Scenario`. Every combination is run.
        schemes: names, or `Scheme` objects with options of their own.
        drops: random networks for each combination. None means 200, or the whole of a list.
        seed: fixes the random networks.
        jobs: local processes, or -1 for one on each core, as far as the memory allows.
        folder: where to save finished pieces, so that the same call resumes, and a call for
            more drops computes only those.
        client: a `distributed.Client`, to run on its cluster in place of `jobs`.
        progress: show a bar once the work has taken a few seconds.
        options: options of `Scheme` for the schemes given by name, such as `method="paper"`.
            The seed of `restarts` can be set only in a `Scheme`.
    """
    seed = checks.whole_number("seed", seed, 0)
    jobs = jobs if jobs == ALL_THAT_FIT else checks.whole_number("jobs (or -1)", jobs)
    grid, chosen = _checked_grid(vary), _checked_schemes(schemes, options)
    workers = jobs if client is None else None
    if isinstance(scenario, Scenario):
        plan = Plan.drawn(scenario, grid, chosen, drops, seed, workers)
    elif grid:
        raise ValueError("vary needs a Scenario: for given networks, sweep a list for each value")
    else:
        plan = Plan.given(checked_networks(scenario), chosen, drops, workers)

    store, sizes = None, [piece_size(each) for each in plan.scenarios]
    table, total = _Table(plan), sum(map(len, plan.drops))
    with ExitStack() as held:
        if folder is not None:
            store = held.enter_context(open_store(Path(folder), plan.settings(), sizes))
            sizes = store.piece_sizes
        pieces = list(plan.pieces(sizes, store.saved if store else ()))
        held.enter_context(safe_path())  # before the bar, whose lock can start a resource tracker
        bar = tqdm(total=total, unit="drop", delay=_QUIET_SECONDS, disable=not progress)
        with bar, closing(_outcomes(pieces, plan, store, client)) as ready:
            for piece, outcome in ready:
                table.enter(piece, outcome)
                bar.update(len(outcome.power))
    if table.failures:
        warnings.warn(
            f"{table.failures} of {total * len(chosen)} solves did not converge: "
            "see the column 'converged', and raise tolerance, max_iterations or max_boxes",
            ConvergenceWarning,
            stacklevel=2,
        )
    return table.frame(list(grid))


def _checked_grid(vary: Mapping[str, Iterable[Any]] | None) -> dict[str, list[Any]]:
    if not isinstance(vary, Mapping | None):
        raise ValueError(
            f"vary must map fields of Scenario to lists of values, not {reprlib.repr(vary)}. "
            "Schemes are given as schemes=[...]"
        )
    given = dict(vary or {})
    for name in given:
        checks.one_of("a field to vary", name, (field.name for field in fields(Scenario)))
    grid = listed_grid({name: v for name, v in given.items() if isinstance(v, Iterable)})
    for name, values in given.items():
        if isinstance(values, str) or not grid.get(name) or _has_repeats(grid[name]):
            shown = reprlib.repr(values)
            raise ValueError(f"vary[{name!r}] must be a list of different values, not {shown}")
    return grid


def _has_repeats(values: list[Any]) -> bool:
    try:
        return len(set(values)) < len(values)
    except TypeError:  # no field takes a list, and Scenario will say so
        return False


def _checked_schemes(schemes: Sequence[str | Scheme], options: dict[str, Any]) -> list[Scheme]:
    is_list = isinstance(schemes, Iterable) and not isinstance(schemes, str)
    given: list[Any] = list(schemes) if is_list else [schemes]
    chosen = [
        each if isinstance(each, Scheme) else as_scheme(each, **{"label": each, **options})
        for each in given
    ]
    titles = [scheme.title for scheme in chosen]
    if not titles or len(set(titles)) < len(titles):
        raise ValueError(f"schemes must be one or more, with different labels, not {titles}")
    if options and not any(isinstance(each, str) for each in given):
        raise ValueError(f"the options {list(options)} apply only to schemes given by name")
    return chosen


def _outcomes(
    pieces: list[Piece],
    plan: Plan,
    store: PieceStore | None,
    client: Any,
) -> Generator[tuple[Piece, Outcome], None, None]:
    def is_ours(piece: Piece, outcome: Outcome) -> bool:
        scenario = plan.scenarios[piece.setting]
        return bool(plan.networks) or drawn_alike(piece, outcome, scenario, plan.schemes, plan.seed)

    missing, foreign, functions = [], 0, functions_version(plan.schemes) if store else ""
    for piece in pieces:
        if not (store and (whole := store.load(piece))):
            missing.append(piece)
            continue
        wanted = piece._replace(last=min(piece.last, len(plan.drops[piece.setting])))
        outcome = Outcome(*(part[: wanted.last - wanted.first] for part in whole))
        foreign += not is_ours(piece, whole)
        same_functions = bool(functions) and store.functions[piece] == functions
        require_same_powers(*plan.call(wanted), outcome, same_functions)
        yield wanted, outcome
    if store and foreign:
        found = (
            f"folder {store.folder} holds pieces of other networks than this installation draws "
            "from the same seed, as another release of NumPy or cfmimo-lite may"
        )
        if foreign < len(pieces):
            raise ValueError(f"{found}: go on with the one that began it, or choose another folder")
        warnings.warn(f"{found}: they are read as they were saved", stacklevel=3)
    if store and missing and not store.writable:
        raise ValueError(
            f"folder {store.folder} is read-only, and lacks some of these drops: "
            "copy it to a folder that you can write to"
        )
    calls = map(plan.call, missing)
    jobs, reuse = min(plan.jobs, len(missing)) or 1, not plan.runs_users_code
    with closing(run_unordered(solve_piece, calls, jobs, client, reuse)) as done:
        for piece, solved in done:
            if client is not None and not is_ours(piece, solved):
                raise ValueError(
                    "a worker of the cluster draws other networks from the same seed: install "
                    f"NumPy {np.__version__} and this release of cfmimo-lite on every worker"
                )
            if store:
                store.save(piece, solved, functions)
            yield piece, solved


class _Table:
    """The result's columns, allocated once and filled in as pieces arrive in any order."""

    def __init__(self, plan: Plan) -> None:
        self.scenarios, self.schemes, self.drops = plan.scenarios, plan.schemes, plan.drops
        self.failures, self.in_order = 0, not plan.networks or len(plan.scenarios) == 1
        self.lengths = [
            len(drops) * len(plan.schemes) * scenario.num_users
            for scenario, drops in zip(plan.scenarios, plan.drops, strict=True)
        ]
        self.starts = [0, *itertools.accumulate(self.lengths)]
        kinds: dict[str, type] = dict.fromkeys(("drop", "scheme", "user"), int)
        kinds |= dict.fromkeys(("power", "sinr", "rate", "net_rate"), float) | {"converged": bool}
        self.columns: dict[str, Any] = {
            name: np.empty(self.starts[-1], kind) for name, kind in kinds.items()
        }

    def enter(self, piece: Piece, outcome: Outcome) -> None:
        scenario, shape = self.scenarios[piece.setting], outcome.power.shape
        drops = self.drops[piece.setting][piece.first : piece.last]
        drop, scheme, user = np.ix_(drops, range(shape[1]), range(shape[2]))
        rates = rate(outcome.sinr)
        net_rates = rates * scenario.net_factor
        values = (drop, scheme, user, outcome.power, outcome.sinr, rates, net_rates)
        start = self.starts[piece.setting] + piece.first * shape[1] * shape[2]
        for column, value in zip(
            self.columns.values(), (*values, outcome.converged[..., None]), strict=True
        ):
            column[start : start + rates.size].reshape(shape)[:] = value
        self.failures += int((~outcome.converged).sum())

    def frame(self, varied: list[str]) -> pd.DataFrame:
        # Repeating pandas' own arrays spares it from converting the text of every row.
        values = {name: np.array([getattr(s, name) for s in self.scenarios]) for name in varied}
        settings = {name: pd.Series(v).array.repeat(self.lengths) for name, v in values.items()}
        titles = pd.Series([scheme.title for scheme in self.schemes]).array
        named = {"scheme": titles.take(self.columns["scheme"])}
        frame = pd.DataFrame(settings | self.columns | named, copy=False)
        return (
            frame if self.in_order else frame.sort_values("drop", kind="stable", ignore_index=True)
        )
