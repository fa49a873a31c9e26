"""One network: everything that the SINR depends on, apart from powers and filters."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from . import checks
from .checks import Array
from .pilots import checked_pilots, pilot_overlap
from .propagation import TRANSMIT_POWER_MW, noise_power_mw

PILOT_LENGTH = 10
COHERENCE_LENGTH = 200
TABLE_1_SNR = TRANSMIT_POWER_MW / noise_power_mw()

# (24) multiplies up to four gains, so these keep it inside double precision.
_SILENT_LINK_SNR = 1e-120
_USER_SNR_RANGE = (1e-40, 1e40)


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """M access points and K users. Its arrays are read-only copies of those given.

    Args:
        beta: (M, K) large-scale power gains of (1), linear. Zero means not heard.
        pilots: (K,) integer labels, where equal labels share a pilot, or a (tau, K) matrix
            of unit-norm sequences.
        pilot_length: tau, in samples.
        coherence_length: tau_c, in samples.
        data_snr: rho of (56), the greatest data power over the noise power.
        pilot_snr: rho_p of (56), the pilot power over the noise power.
        antennas: N, the antennas at each AP.
        serving: (M, K) booleans, true where an AP serves a user. None means everywhere.
        ap_positions_m: (M, 2) coordinates, if known.
        user_positions_m: (K, 2) coordinates, if known.
    """

    beta: Array
    pilots: Array
    pilot_length: int = PILOT_LENGTH
    coherence_length: int = COHERENCE_LENGTH
    data_snr: float = TABLE_1_SNR
    pilot_snr: float = TABLE_1_SNR
    antennas: int = 1
    serving: Array | None = None
    _: KW_ONLY
    ap_positions_m: Array | None = None
    user_positions_m: Array | None = None

    def __post_init__(self) -> None:
        beta = checks.real_array("beta", self.beta)
        if beta.ndim != 2 or beta.size == 0:
            raise ValueError(f"beta must be a matrix of shape (APs, users), not {beta.shape}")
        checks.require_entries("beta", beta, beta >= 0, "non-negative (linear, not dB)")
        tau, tau_c = checks.frame_lengths(self.pilot_length, self.coherence_length)
        self._keep(
            beta=beta,
            pilots=checked_pilots(self.pilots, beta.shape[1], tau),
            pilot_length=tau,
            coherence_length=tau_c,
            data_snr=checks.real_number("data_snr", self.data_snr, above=0),
            pilot_snr=checks.real_number("pilot_snr", self.pilot_snr, above=0),
            antennas=checks.whole_number("antennas", self.antennas),
        )
        if self.serving is not None:
            serving = checks.real_array("serving", self.serving, beta.shape)
            checks.require_entries("serving", serving, np.isin(serving, (0, 1)), "true or false")
            self._keep(serving=serving.astype(bool))
        for name, count in zip(("ap_positions_m", "user_positions_m"), beta.shape, strict=True):
            if getattr(self, name) is not None:
                self._keep(**{name: checks.real_array(name, getattr(self, name), (count, 2))})
        self._check_coverage()

    def _keep(self, **fields: Any) -> None:
        for name, value in fields.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(self, name, value)

    def _check_coverage(self) -> None:
        served = self.beta if self.serving is None else self.beta * self.serving
        best = served.max(axis=0)
        if not best.all():
            which = "AP" if self.serving is None else "serving AP"
            raise ValueError(
                f"no {which} hears user {best.argmin()} (counting from 0): its gains are all zero"
            )
        low, high = _USER_SNR_RANGE
        for name, snr in (("data_snr", self.data_snr), ("pilot_snr", self.pilot_snr)):
            for gain in (float(best.min()), float(best.max())):
                if not low <= gain * snr <= high:
                    raise ValueError(
                        f"a user's best gain in beta times {name} is {gain * snr:.3g}, "
                        f"outside {low:g} to {high:g}: check the units"
                    )

    @property
    def num_aps(self) -> int:
        """The number of access points, M."""
        return self.beta.shape[0]

    @property
    def num_users(self) -> int:
        """The number of users, K."""
        return self.beta.shape[1]

    @property
    def pilot_overlap(self) -> Array:
        """(K, K) squared overlaps of the users' pilots."""
        return pilot_overlap(self.pilots)

    @property
    def active(self) -> Array:
        """(M, K) booleans, true where an AP both hears and serves a user."""
        heard = self.beta > _SILENT_LINK_SNR / self.pilot_snr
        return heard if self.serving is None else heard & self.serving

    def __repr__(self) -> str:
        return (
            f"Network({self.num_aps} APs, {self.num_users} users, "
            f"pilot_length={self.pilot_length}, antennas={self.antennas})"
        )
