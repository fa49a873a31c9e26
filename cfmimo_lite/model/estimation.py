"""MMSE channel estimation: (4) and (5)."""

import math

from .checks import Array
from .network import Network
from .stack import Stack


def mmse_coefficients(network: Network) -> Array:
    """The (M, K) factors of (5) that turn a decorrelated pilot into a channel estimate."""
    scale = math.sqrt(network.pilot_length * network.pilot_snr)
    return Stack.of([network]).estimator[0].T * network.beta / scale


def estimate_variance(network: Network) -> Array:
    """The (M, K) variances xi of the estimates (4), per antenna, in the units of beta."""
    return Stack.of([network]).xi[0].T
