"""From SINR to spectral efficiency: (13) and (60)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .checks import Array, frame_lengths, require_entries


def rate(sinr: ArrayLike) -> Array:
    """The gross rate (13), in bit/s/Hz, for linear SINRs of any shape."""
    values = np.asarray(sinr, dtype=float)
    require_entries("sinr", values, values >= 0, "non-negative (linear, not dB)")
    return np.log1p(values) / math.log(2)


def net_rate(rates: ArrayLike, pilot_length: int, coherence_length: int) -> Array:
    """The net rate (60), in bit/s/Hz: what is left after the pilots and the downlink's half."""
    tau, tau_c = frame_lengths(pilot_length, coherence_length)
    return np.multiply(rates, (1 - tau / tau_c) / 2)
