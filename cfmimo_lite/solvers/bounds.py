"""An upper bound on the objective over a box of powers, as proved in chapter 12.

With x = ln p, and the marginal benefit G and interference price P per unit of x, taken at any
reference point c of the box,

    F(p) <= level + sum_j [G_j (x_j - ln c_j) + P_j (c_j / p_j - 1)].

Each term is convex in x_j, so it is greatest at one end of the box.
"""

from typing import NamedTuple

import numpy as np

from ..model.checks import Array
from ..model.rates import rate
from ..model.sinr import Receiver
from .utilities import Utility

# Over a longer side, in ln p, the price's term is too steep to be of use. That user's
# interference is instead taken at the bottom of its side, which may be p = 0.
WIDEST_SIDE = 4.0
_TRIMS = 3


class Boxes(NamedTuple):
    """b boxes of powers.

    Args:
        low: (b, K) the least ln p in each, which may be -inf.
        high: (b, K) the greatest.
        upper: (b,) no point of the box has a greater objective.
    """

    low: Array
    high: Array
    upper: Array

    @property
    def ceiling(self) -> Array:
        """A released name for `upper`."""
        return self.upper

    def take(self, which: Array | slice) -> "Boxes":
        """The boxes at `which`."""
        return Boxes(*(part[which] for part in self))


class Bound(NamedTuple):
    """The inequality above for b boxes. All but the last two are (b, K).

    Args:
        anchor: ln c, or the top of a wide side.
        benefit: G.
        price: P, which is zero on a wide side.
        looseness: roughly what each side adds to the bound's error.
        powers: the point that was evaluated, which is feasible.
        objective: (b,) the objective there.
        level: (b,) the bound at the anchor.
    """

    anchor: Array
    benefit: Array
    price: Array
    looseness: Array
    powers: Array
    objective: Array
    level: Array

    @property
    def gain(self) -> Array:
        """A released name for `benefit`."""
        return self.benefit

    def terms(self, log_powers: Array) -> Array:
        """The (b, K) terms of the sum at finite ln p."""
        offset = log_powers - self.anchor
        return self.benefit * offset + self.price * np.expm1(-offset)


def bound_boxes(receiver: Receiver, utility: Utility, boxes: Boxes) -> tuple[Bound, Array]:
    """The bound over each box for one network, and the (b,) upper bounds that it proves."""
    low, high, upper = boxes
    width = np.minimum(high - low, 2 * WIDEST_SIDE)
    wide = width > WIDEST_SIDE
    anchor = np.where(wide, high, high - width / 2)
    powers = np.exp(np.where(wide, low, anchor))
    response = receiver.respond(powers[:, None])
    quality = response.quality[:, 0]
    sinr = np.exp(anchor) * quality
    if utility.alpha:  # at least 1, so the objective is concave in ln SINR, and under its tangent
        level, benefit = utility.value(sinr), sinr * utility.gradient(sinr)
        own_error = np.zeros(sinr.shape)
    else:
        bottom, top = np.exp(low), np.exp(high)
        least = bottom * receiver.respond(top[:, None]).quality[:, 0]
        most = top * receiver.respond(bottom[:, None]).quality[:, 0]
        own_error = utility.weights * rate(most)
        benefit = _chord_slopes(utility, least, most)
        level = (own_error + benefit * np.log(sinr / most)).sum(axis=1)
        upper = np.minimum(upper, own_error.sum(axis=1))  # the monotonic bound
    harm = response.harm((benefit / quality)[:, None])[:, 0]
    price = np.where(wide, 0, powers * harm)
    looseness = np.where(wide, np.exp(high) * harm + own_error, (benefit + price) * width**2 / 8)
    bound = Bound(anchor, benefit, price, looseness, powers, utility.value(powers * quality), level)
    return bound, np.minimum(upper, level + _end_terms(bound, boxes).max(axis=0).sum(axis=1))


def _chord_slopes(utility: Utility, least: Array, most: Array) -> Array:
    """The slope of each weighted rate in ln SINR, between two SINRs. From 0 it is flat."""
    with np.errstate(divide="ignore", over="ignore"):
        # Reaching a little lower keeps the chord above the rate, and spares us 0 / 0.
        span = np.log(most / least) + 1e-6
    return utility.weights * (rate(most) - rate(most * np.exp(-span))) / span


def _end_terms(bound: Bound, boxes: Boxes) -> Array:
    """(2, b, K) the terms at both ends. On a wide side the term only rises, so a part will do."""
    low = np.maximum(boxes.low, boxes.high - WIDEST_SIDE)
    return np.array([bound.terms(low), bound.terms(boxes.high)])


def trim(bound: Bound, boxes: Boxes, goal: float) -> Boxes:
    """Cut from each box the slabs in which the bound cannot exceed `goal`."""
    at_low, at_high = ends = _end_terms(bound, boxes)
    greatest = ends.max(axis=0)
    needed = greatest - (bound.level + greatest.sum(axis=1) - goal)[:, None]
    wide = boxes.high - boxes.low > WIDEST_SIDE
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        # A wide side's term is a straight line, which is what proves a least useful power.
        least_useful = np.fmax(boxes.low, boxes.high + np.minimum(needed, 0) / bound.benefit)
    low, high = np.where(wide, boxes.high, boxes.low), boxes.high
    at_low = np.where(wide, at_high, at_low)
    for _ in range(_TRIMS):
        # A convex term lies under its chord, so it falls short wherever the chord does.
        cut_low, cut_high = (
            (at_low < needed) & (needed < at_high),
            (at_high < needed) & (needed < at_low),
        )
        share = (needed - at_low) / np.where(cut_low | cut_high, at_high - at_low, np.inf)
        crossing = np.minimum(low + share * (high - low), high)
        there = bound.terms(crossing)
        low, at_low = np.where(cut_low, crossing, low), np.where(cut_low, there, at_low)
        high, at_high = np.where(cut_high, crossing, high), np.where(cut_high, there, at_high)
    return Boxes(np.where(wide, least_useful, low), high, boxes.upper)
