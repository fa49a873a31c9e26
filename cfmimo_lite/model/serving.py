"""User-centric serving sets: which APs forward a signal for which user."""

import numpy as np
from numpy.typing import ArrayLike

from .checks import Array, real_array, whole_number
from .checks import share as checked_share


def _ranks(beta: Array) -> Array:
    return np.argsort(np.argsort(-beta, axis=0, kind="stable"), axis=0)


def serve_strongest(beta: ArrayLike, count: int) -> Array:
    """(M, K) booleans that mark each user's `count` strongest APs, or all if there are fewer."""
    return _ranks(real_array("beta", beta)) < whole_number("count", count)


def serve_share(beta: ArrayLike, share: float) -> Array:
    """(M, K) booleans: for each user, the fewest APs that hold `share` of its total gain."""
    gains = real_array("beta", beta)
    left_out_share = 1 - checked_share("share", share)
    # Summing from the weakest keeps tiny gains from being rounded away.
    tail = np.cumsum(np.sort(gains, axis=0), axis=0)
    needed = (tail > left_out_share * tail[-1]).sum(axis=0)
    return _ranks(gains) < np.maximum(needed, 1)
