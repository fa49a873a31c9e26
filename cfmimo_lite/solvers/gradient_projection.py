"""Algorithm 2: gradient projection with Armijo's rule, for fixed filters."""

from dataclasses import dataclass

import numpy as np

from ..model.checks import Array
from ..model.sinr import SinrCoefficients
from .gradient import power_gradient
from .utilities import Utility

STEP_SIZE = 1.0  # delta of (46)
SUFFICIENT_RISE = 0.1  # sigma of (49)
SHRINK = 0.5  # beta of (48)
MOST_BACKTRACKS = 200
MOST_STEPS = 10_000


@dataclass(frozen=True)
class StoppingRule:
    """The relative test (50).

    Args:
        tolerance: epsilon.
        signed: divide by f, as printed, which stops at once where f < 0. Otherwise use |f|.
    """

    tolerance: float
    signed: bool = False

    def met(self, before: Array, after: Array) -> Array:
        """True where the rise from `before` to `after` is small enough to stop."""
        small = after - before <= self.tolerance * np.abs(before)
        return small | (before < 0) if self.signed else small


def armijo_step(
    form: SinrCoefficients, utility: Utility, powers: Array, objective: Array
) -> tuple[Array, Array]:
    """One pass of (46) to (49) from (n, K) powers: the new powers and the (n,) objective."""
    gradient = power_gradient(form.respond(powers), powers, utility)
    direction = np.clip(powers + STEP_SIZE * gradient, 0, 1) - powers  # (46), (47)
    slope = (gradient * direction).sum(axis=1)
    powers, objective = powers.copy(), objective.copy()
    searching = np.ones(len(powers), dtype=bool)
    for backtracks in range(MOST_BACKTRACKS):
        length = SHRINK**backtracks
        trial = powers + length * direction * searching[:, None]  # (48)
        value = utility.value(form.sinr(trial))  # -inf at a zero power, so the search backs off
        passed = searching & (value - objective >= SUFFICIENT_RISE * length * slope)  # (49)
        passed |= searching & (trial == powers).all(axis=1)  # too short a step to represent
        powers[passed], objective[passed] = trial[passed], value[passed]
        searching &= ~passed
        if not searching.any():
            break
    return powers, objective


def project_gradients(
    form: SinrCoefficients, utility: Utility, start: Array, rule: StoppingRule
) -> tuple[Array, Array]:
    """Algorithm 2 from (n, K) powers: the final powers and the (n,) objective."""
    powers, objective = start.copy(), utility.value(form.sinr(start))
    working = np.arange(len(start))
    for _ in range(MOST_STEPS):
        before = objective[working]
        powers[working], objective[working] = armijo_step(form, utility, powers[working], before)
        going = np.flatnonzero(~rule.met(before, objective[working]))
        if not going.size:
            break
        if going.size < working.size:
            working, form = working[going], form.take(going)
    return powers, objective
