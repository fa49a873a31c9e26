"""Branch and bound: the global optimum of one network, with a proof."""

import math
from dataclasses import replace

import numpy as np

from ..model.checks import Array
from ..model.moment_stack import AnyStack
from ..model.sinr import Receiver
from ..model.stack import Stack
from .bounds import WIDEST_SIDE, Boxes, bound_boxes, trim
from .progress import Report
from .relaxation import relaxed_bound
from .restarts import climb
from .run import Run
from .scheme import Scheme
from .utilities import Utility

MOST_BYTES = 500_000_000
MOST_BOXES = 5_000_000
MOST_WORK = 5_000_000_000  # boxes times gains
_GAINS_AT_ONCE = 300_000


def box_budget(scheme: Scheme, num_gains: int) -> int:
    """How many boxes the search may evaluate."""
    return scheme.max_boxes or max(1, min(MOST_BOXES, MOST_WORK // num_gains))


def local_scheme(scheme: Scheme) -> Scheme:
    """The same objective, solved locally to convergence."""
    return replace(scheme, method="joint", tolerance=None, max_boxes=None, stopping="absolute")


def relative_gap(utility: Utility, objective: float, upper_bound: float) -> float:
    """By what share the sum rate, or the mean rate of order 1 - alpha, could still rise."""
    if utility.alpha:
        return math.expm1(math.log(2) * (upper_bound - objective) / utility.weights.sum())
    return float(upper_bound / objective - 1)


def _goal(utility: Utility, objective: float, tolerance: float) -> float:
    """The objective that a box must be able to beat. It leaves a margin for rounding."""
    gap = 0.999 * tolerance
    if utility.alpha:
        return objective + utility.weights.sum() * math.log1p(gap) / math.log(2)
    return objective * (1 + gap)


def search(
    receiver: Receiver,
    scheme: Scheme,
    start: Array,
    num_gains: int,
    report: Report | None = None,
    stack: AnyStack | None = None,
) -> Run:
    """Find a local optimum from (1, K) powers, then rule out every better point or find it.

    Given the network's `stack`, the bound of relaxation.py is used too, where it applies.
    """
    num_users = start.shape[1]
    utility, budget = scheme.utility(num_users), box_budget(scheme, num_gains)
    local = local_scheme(scheme)
    best, local = climb(receiver, local, start, num_gains), replace(local, restarts=0)
    goal = _goal(utility, best.history[0][-1], scheme.stop_at)
    relaxed = relaxed_bound(stack, utility, best.powers[0]) if isinstance(stack, Stack) else np.inf
    pool = Boxes(np.full((1, num_users), -np.inf), np.zeros((1, num_users)), np.full(1, np.inf))
    at_once, done = max(1, _GAINS_AT_ONCE // max(num_gains, num_users**2)), 0
    gap = math.inf
    # A round copies the pool, so that it may be held more than twice over.
    room = MOST_BYTES // (4 * sum(part.nbytes for part in pool))

    while len(pool.low) and done < budget and gap > scheme.stop_at:
        # Best first, so that the upper bound falls as the work goes on.
        count = min(len(pool.low), max(at_once, len(pool.low) // 4))
        order, held = np.argsort(-pool.upper, kind="stable"), len(pool.low)
        waiting, later = [pool.take(order[:count][::-1])], [pool.take(order[count:])]
        del pool
        while waiting and done < budget:
            boxes = _pop(waiting, min(at_once, budget - done))
            bound, upper = bound_boxes(receiver, utility, boxes)
            if np.isnan(upper).any():  # it would compare as too low, and be discarded unproved
                raise ValueError("the global bound overflowed: check the gains, weights and alpha")
            top, incumbent = bound.objective.argmax(), best.history[0][-1]
            if bound.objective[top] > incumbent + utility.rounding(np.array(incumbent)):
                best = climb(receiver, local, bound.powers[top, None], num_gains)
                goal = max(goal, _goal(utility, best.history[0][-1], scheme.stop_at))
            kept, alive = trim(bound, boxes._replace(upper=upper), goal), upper > goal
            halves = _halves(kept.take(alive), bound.looseness[alive])
            done, held = done + len(upper), held + len(halves.low) - len(upper)
            # With no room left, the halves are settled at once: depth first needs little memory.
            if len(halves.low):
                (later if held <= room else waiting).append(halves)
            if report:
                report(done, budget, gap)
        pool = _joined(later + waiting)
        del later, waiting
        pool = pool.take(pool.upper > goal)
        upper_bound = min(relaxed, pool.upper.max(initial=goal))
        gap = relative_gap(utility, best.history[0][-1], upper_bound)

    best.converged[0] = gap <= scheme.stop_at
    return replace(best, upper_bound=np.array([upper_bound]), boxes=np.array([done]))


def _joined(parts: list[Boxes]) -> Boxes:
    return Boxes(*map(np.concatenate, zip(*parts, strict=True)))


def _pop(stack: list[Boxes], count: int) -> Boxes:
    """Remove and return the last `count` boxes, or all if there are fewer."""
    parts = []
    while stack and count:
        top = stack.pop()
        if len(top.low) > count:
            stack.append(top.take(slice(-count)))
        parts.append(top.take(slice(-count, None)))
        count -= len(parts[-1].low)
    return _joined(parts)


def _halves(boxes: Boxes, looseness: Array) -> Boxes:
    """Split each box across its loosest side, and keep what has a user at full power."""
    rows, side = np.arange(len(looseness)), looseness.argmax(axis=1)
    top = boxes.high[rows, side]
    middle = top - np.minimum(top - boxes.low[rows, side], WIDEST_SIDE) / 2
    low, high, upper = (np.concatenate([part, part]) for part in boxes)
    high[rows, side] = low[len(rows) + rows, side] = middle
    # Scaling all powers up raises every SINR, so an optimum has some user at full power.
    full = high == 0
    candidates = full.sum(axis=1)
    low[full & (candidates == 1)[:, None]] = 0
    return Boxes(low, high, upper).take(candidates > 0)
