"""Networks of one size and one set of constants, as arrays with a leading axis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .checks import Array
from .network import Network


@dataclass(frozen=True)
class Stack:
    """n networks. Users come before APs here, so that sums over APs run along memory.

    Args:
        beta: (n, K, M) gains.
        overlap: (n, K, K) squared pilot overlaps.
        active: (n, K, M) booleans, true where an AP forwards a signal for a user.
        estimator: (n, K, M) tau rho_p / psi, where psi is the denominator of (5). With it
            xi = estimator * beta**2, and nothing divides by a gain that may be zero.
        orthogonal: whether any two pilots are either equal or orthogonal.
        data_snr: rho of (56).
        antennas: N.
    """

    beta: Array
    overlap: Array
    active: Array
    estimator: Array
    orthogonal: bool
    data_snr: float
    antennas: int

    @classmethod
    def of(cls, networks: Sequence[Network]) -> Self:
        """Stack networks that differ only in gains, pilots and serving sets."""
        first = networks[0]
        beta = np.array([network.beta.T for network in networks])
        overlap = np.array([network.pilot_overlap for network in networks])
        pilot_energy = first.pilot_length * first.pilot_snr
        pilot_power = pilot_energy * (overlap @ beta) + 1
        return cls(
            beta=beta,
            overlap=overlap,
            active=np.array([network.active.T for network in networks]),
            estimator=pilot_energy / pilot_power,
            orthogonal=all(network.pilots.ndim == 1 for network in networks),
            data_snr=first.data_snr,
            antennas=first.antennas,
        )

    @property
    def xi(self) -> Array:
        """(n, K, M) variances of the channel estimates."""
        return self.estimator * self.beta * self.beta

    def take(self, which: Array) -> Self:
        """The networks at the indices `which`."""
        return replace(
            self,
            beta=self.beta[which],
            overlap=self.overlap[which],
            active=self.active[which],
            estimator=self.estimator[which],
        )
