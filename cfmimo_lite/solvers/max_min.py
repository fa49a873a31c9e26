"""Max-min SINR, with a certificate of global optimality.

While some user is at full power, the least and the greatest SINR bracket the optimum. That needs
SINRs that rise with the own power and fall with the others', which redesign may spoil unless it is
optimal.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ..model.checks import Array
from ..model.redesign import RedesignedReceiver
from ..model.sinr import Receiver, SinrCoefficients
from .anderson import Step, accelerate
from .rounds import in_rounds
from .run import Run

_PATIENCE = 50
_STEPS_BETWEEN_EXACT_SOLVES = 3


def maximize_least_sinr(
    receiver: Receiver,
    start: Array,
    tolerance: float,
    max_iterations: int,
    weights: Array | float = 1.0,
) -> Run:
    """Balance the SINRs from positive (n, K) powers, until the bracket is within `tolerance`.

    With (K,) `weights`, it is each SINR over its weight that is balanced and bracketed.
    """
    start = start / start.max(axis=1, keepdims=True)
    step, offset = partial(_step, weights), np.zeros(start.shape)
    if isinstance(receiver, RedesignedReceiver):
        solve_held = partial(maximize_least_sinr, weights=weights)
        run = in_rounds(receiver, step, solve_held, start, offset, 0, tolerance, max_iterations)
        run.upper_bound = (run.sinr / weights).max(axis=1) if receiver.is_optimal else None
        return run
    run = accelerate(receiver, step, start, offset, 0, tolerance, min(max_iterations, _PATIENCE))
    # Balancing is slow between clusters that hardly hear each other; an exact solve is not.
    for index in np.flatnonzero(~run.converged).tolist():
        alone = receiver.take(np.array([index]))
        while not run.converged[index] and (left := max_iterations - len(run.history[index])) >= 0:
            powers, steps = run.powers[index], min(left, _STEPS_BETWEEN_EXACT_SOLVES)
            form = alone.frozen_at(powers[None]).take(0)
            exact = _optimum_for_fixed_filters(replace(form, signal=form.signal / weights), powers)
            more = accelerate(alone, step, exact[None], offset[:1], 0, tolerance, steps)
            more.history[0] = run.history[index] + more.history[0]
            run.adopt(index, more)
    run.upper_bound = (run.sinr / weights).max(axis=1)
    return run


def _step(weights: Array | float, receiver: Receiver, powers: Array) -> Step:
    quality = receiver.respond(powers).quality
    sinr, weighted = powers * quality, quality / weights
    least, greatest = (sinr / weights).min(axis=1), (sinr / weights).max(axis=1)
    target = weighted.min(axis=1, keepdims=True) / weighted  # w p / SINR, scaled to a greatest of 1
    return Step(powers, sinr, target, least, 1e-14 * least, greatest / least - 1)


def _optimum_for_fixed_filters(form: SinrCoefficients, powers: Array) -> Array:
    """Bisect on the common SINR: for each guess, (37) is linear in the (K,) powers."""
    # Working in multiples of the present powers keeps the system well scaled.
    signal = form.signal * powers
    coupling, noise = form.coupling * powers / signal[:, None], form.noise / signal
    sinr = form.sinr(powers)
    low, high, best = sinr.min() / 2, sinr.max(), powers
    while low < (guess := np.sqrt(low * high)) < high:
        try:
            needed = powers * np.linalg.solve(np.eye(len(powers)) / guess - coupling, noise)
        except np.linalg.LinAlgError:  # exactly at the interference limit
            needed = np.zeros(len(powers))
        if needed.min() > 0 and needed.max() <= 1:
            low, best = guess, needed
        else:
            high = guess
    return best / best.max()  # the bracket needs some user at full power
