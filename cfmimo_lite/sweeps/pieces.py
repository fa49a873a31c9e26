"""The unit of work in a sweep: some consecutive drops of one scenario, under every scheme."""

import copy
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from ..model.checks import Array
from ..model.combining import MOST_NUMBERS_IN_A_ROUND
from ..model.moment_stack import stack_of
from ..model.network import Network
from ..model.scenario import Scenario
from ..solvers.scheme import Scheme
from ..solvers.solve import receiver_for, solve_stack

_NUMBERS_IN_A_STACK = 500_000  # large enough to hide the overhead of Python
_MOST_DROPS_IN_A_PIECE = 100

Given = dict[int, Network]  # by the number of the drop


class Piece(NamedTuple):
    """The drops `first` to `last - 1` of the scenario numbered `setting`.

    Given networks are counted among those of their kind, which takes the place of the scenario.
    """

    setting: int
    first: int
    last: int


class Outcome(NamedTuple):
    """`power` and `sinr` are (drops, schemes, K), and `converged` is (drops, schemes)."""

    power: Array
    sinr: Array
    converged: Array


def _numbers_in_a_drop(scenario: Scenario) -> int:
    users = scenario.num_users
    per_link = scenario.has_correlation * scenario.antennas**2
    per_link += users if scenario.has_correlation or scenario.combining != "mr" else 1
    return users * max(scenario.num_aps * per_link, users)


def stack_size(scenario: Scenario) -> int:
    """How many drops are solved at once."""
    return max(1, min(_MOST_DROPS_IN_A_PIECE, _NUMBERS_IN_A_STACK // _numbers_in_a_drop(scenario)))


def piece_size(scenario: Scenario) -> int:
    """How many drops are sent to a worker, and saved, together."""
    return min(_MOST_DROPS_IN_A_PIECE, 4 * stack_size(scenario))


def working_bytes(scenario: Scenario) -> int:
    """A generous estimate of the memory that one worker needs. It never falls as M or K grows."""
    drop = _numbers_in_a_drop(scenario)
    stack = max(drop, min(_MOST_DROPS_IN_A_PIECE * drop, _NUMBERS_IN_A_STACK))
    correlation = 5 * scenario.num_aps**2 if scenario.decorrelation_m else 0
    links = scenario.num_aps * scenario.num_users
    harmonics = scenario.has_correlation * links * 50 * (scenario.antennas + 5)
    sampling = (scenario.combining != "mr") * 12 * MOST_NUMBERS_IN_A_ROUND
    return 8 * (24 * stack + correlation + harmonics + sampling)


@cache
def _prepare_process() -> ThreadpoolController:
    # Freeing one large array makes glibc keep smaller ones on its heap, where it would
    # otherwise map and unmap every temporary. Elsewhere this does nothing.
    np.empty(30_000_000, dtype=np.uint8)
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[Any]:
    """A block in which no result depends on the number of cores."""
    return _prepare_process().limit(limits=1, user_api="blas")


def network_of(drop: int, scenario: Scenario, seed: int, given: Given | None) -> Network:
    """One drop. A given one is copied, as a network keeps its moments for as long as it lives."""
    return copy.copy(given[drop]) if given else scenario.draw(seed, drop)


def solve_piece(
    piece: Piece, scenario: Scenario, schemes: list[Scheme], seed: int, given: Given | None = None
) -> tuple[Piece, Outcome]:
    """Solve a piece on one BLAS thread, so that no result depends on the workers.

    Its networks are drawn, unless they are `given`. The schemes hold only this piece's powers.
    """
    shape = (piece.last - piece.first, len(schemes), scenario.num_users)
    outcome = Outcome(np.empty(shape), np.empty(shape), np.empty(shape[:2], dtype=bool))
    drops, size = list(given or range(piece.first, piece.last)), stack_size(scenario)
    with one_blas_thread():
        for start in range(0, len(drops), size):
            rows = slice(start, start + size)
            networks = [network_of(drop, scenario, seed, given) for drop in drops[rows]]
            stack = stack_of(networks)
            for column, scheme in enumerate(schemes):
                receiver = receiver_for(stack, scheme)
                own = scheme.for_drops(range(len(drops))[rows])
                run = solve_stack(stack, receiver, own, None, networks, drops[rows])
                for whole, part in zip(outcome, (run.powers, run.sinr, run.converged), strict=True):
                    whole[rows, column] = part
    return piece, outcome
