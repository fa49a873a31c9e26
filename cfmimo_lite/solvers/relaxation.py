"""An upper bound at any size, from letting each AP choose all the powers: see chapter 12.

Under MR combining, SINR_k <= sum_m a_mk b_mk p_k / w_m. Here b = rho beta, a = N xi / beta, and
w_m = 1 + sum_k b_mk p_k. The objective is concave in the SINRs, so it lies under its tangent at
any SINRs, whose slopes are mu. That leaves a sum over the APs of C_m / w_m, where
C_m = sum_k mu_k a_mk b_mk p_k, and each of these terms is maximised alone.

Lagrange multipliers make the APs agree better. AP m subtracts g_m C_m - h_m (w_m - 1) from its
term. The total of these is linear in p, and is added back at its own maximum. Any tangent and any
multipliers give a valid bound, so the search for good ones need not converge.
"""

import math

import numpy as np

from ..model.checks import Array
from ..model.stack import Stack
from .utilities import Utility

_EVALUATIONS = 60
_GAINS_AT_ONCE = 15_000  # few enough to stay in the processor's cache
_ROUNDING = 1e-10  # relative
# These steer the search alone, and were chosen on drops of several sizes.
_FIRST_MULTIPLIER, _SMOOTHING = 0.5, 0.02
_SINR_STEP, _OPPOSED_STEP, _SILENT_USERS_POWER = 0.3, 0.1, 0.1


def relaxed_bound(stack: Stack, utility: Utility, powers: Array) -> float:
    """An upper bound on `utility` for a stack of one network. Good (K,) powers make it tighter."""
    from scipy.optimize import minimize  # slow to import, and the local solvers do not need it

    dual = _Dual(stack, utility, powers)
    limits = {"maxfun": _EVALUATIONS, "ftol": 0, "maxcor": 20}
    minimize(dual.evaluate, np.zeros(len(dual.steps)), jac=True, method="L-BFGS-B", options=limits)
    if not math.isfinite(dual.best):
        raise ValueError("the upper bound overflowed: check the gains, weights and alpha")
    return dual.best


class _Dual:
    """The bound as a function of K log SINRs and 2 M multipliers. It keeps the least in `best`."""

    def __init__(self, stack: Stack, utility: Utility, powers: Array) -> None:
        self.utility, self.best = utility, math.inf
        powers = np.where(powers > 0, powers, _SILENT_USERS_POWER)  # some AP would turn them on
        self.b = np.ascontiguousarray(stack.data_snr * stack.beta[0].T)
        known = stack.estimator * stack.beta * stack.active
        self.a = np.ascontiguousarray(stack.antennas * known[0].T)
        self.ab, received = self.a * self.b, 1 + self.b @ powers
        self.first_sinr = np.maximum(powers, 1e-3) * ((1 / received) @ self.ab)

        # Scales at which all the variables matter about equally.
        slopes = utility.gradient(self.first_sinr)
        self.by_user = np.maximum(slopes * self.first_sinr, 1e-200)
        by_ap, self.unit = self.ab @ (slopes * powers) / received, self.by_user.mean()
        self.g_unit = 1 / (1 + self.b.sum(axis=1))
        self.h_unit = by_ap * self.g_unit
        curvature = self.by_user * utility.elasticity(self.first_sinr) / self.unit
        ap_step = 1 / np.sqrt(by_ap / self.unit + 1e-3)
        user_step = _SINR_STEP / np.sqrt(curvature + 1e-2)
        self.steps = np.concatenate([user_step, ap_step, _OPPOSED_STEP * ap_step])

    def evaluate(self, variables: Array) -> tuple[float, Array]:
        """A slightly smoothed bound, and its gradient by the envelope theorem."""
        num_aps, num_users = self.b.shape
        moves, common, opposed = np.split(self.steps * variables, [num_users, num_users + num_aps])
        sinr = self.first_sinr * np.exp(np.clip(moves, -30, 30))
        g = (_FIRST_MULTIPLIER + common) * self.g_unit
        h = (_FIRST_MULTIPLIER + common + opposed) * self.h_unit

        slopes = self.utility.gradient(sinr)
        maxima, chosen = _maximise_each(self.a * slopes, self.b, g, h)
        added_back = slopes * (g @ self.ab) - h @ self.b  # the coefficient of each power
        terms = np.array([self.utility.value(sinr), -slopes @ sinr, maxima.sum()])
        bound = terms.sum() + np.maximum(added_back, 0).sum()
        self.best = min(self.best, float(bound + _ROUNDING * (np.abs(terms).sum() + abs(bound))))

        # The optimum lies on the kinks of max(added_back, 0), so the search sees them rounded.
        width = _SMOOTHING * self.by_user
        smoothed = terms.sum() + width @ np.logaddexp(0, added_back / width)
        excess = chosen - (1 + np.tanh(added_back / width / 2)) / 2
        received, weighted = 1 + np.einsum("mk,mk->m", self.b, chosen), excess * self.ab
        by_slopes = (1 / received) @ (self.ab * chosen) - g @ weighted - sinr
        by_g = -(weighted @ slopes) * self.g_unit
        by_h = np.einsum("mk,mk->m", excess, self.b) * self.h_unit
        by_moves = _through_slopes(self.utility, sinr, slopes, by_slopes)
        gradient = np.concatenate([by_moves, by_g + by_h, by_h]) * self.steps
        return smoothed / self.unit, gradient / self.unit


def _through_slopes(utility: Utility, sinr: Array, slopes: Array, by_slopes: Array) -> Array:
    """The chain rule, from a (K,) gradient in the `slopes` mu to one in the log SINRs."""
    order = utility.alpha if utility.alpha < 1 else utility.alpha - 1
    shared = order * sinr * (slopes @ by_slopes) / (slopes @ ((1 + sinr) * np.log1p(sinr)))
    return slopes * (shared - utility.elasticity(sinr) * by_slopes)


def _maximise_each(worth: Array, b: Array, g: Array, h: Array) -> tuple[Array, Array]:
    """`_maximise`, for a few APs at a time."""
    size = max(1, _GAINS_AT_ONCE // b.shape[1])
    rows = (slice(first, first + size) for first in range(0, len(b), size))
    maxima, powers = zip(*(_maximise(worth[r], b[r], g[r], h[r]) for r in rows), strict=True)
    return np.concatenate(maxima), np.concatenate(powers)


def _maximise(worth: Array, b: Array, g: Array, h: Array) -> tuple[Array, Array]:
    """The (M,) maxima of C (1 / w - g) + h (w - 1), and the (M, K) powers that reach them.

    `worth` is mu a. For a given w, C is greatest if the users are turned on in falling order of
    worth, and least in rising order. While one user comes on, C is linear in w, and the maximum
    over that stretch has a closed form.
    """
    aps, falling = np.arange(len(b)), np.argsort(-worth, axis=1)
    order = np.stack([falling, falling[:, ::-1]], axis=1)  # (M, 2, K)
    places = order + b.shape[1] * aps[:, None, None]
    length, slope, g, h = b.take(places), worth.take(places), g[:, None, None], h[:, None, None]
    end = 1 + length.cumsum(axis=2)
    intercept, linear = (length * slope).cumsum(axis=2) - slope * end, h - g * slope
    # The function is intercept / w + linear w + a constant. If it is not concave, an end is best.
    concave = (intercept < 0) & (linear < 0)
    w = np.sqrt(np.divide(intercept, linear, out=end * end, where=concave))
    w = np.clip(w, end - length, end, out=w)
    values = (intercept + slope * w) * (1 / w - g) + h * (w - 1)

    side, stretch = np.divmod(values.reshape(len(b), -1).argmax(axis=1), b.shape[1])
    maxima, length = values[aps, side, stretch], length[aps, side]
    unused = np.clip(end[aps, side] - w[aps, side, stretch, None], 0, length)
    in_order = 1 - unused / np.maximum(length, np.finfo(float).tiny)
    powers = np.empty(b.shape)
    powers[aps[:, None], order[aps, side]] = in_order * (maxima > 0)[:, None]  # else all are off
    return np.maximum(maxima, 0), powers
