"""One network: everything that the SINR depends on, apart from powers and filters."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from . import combining as combiners
from .centralised import centralised_mmse_moments
from .checks import Array
from .correlation import checked_correlation
from .moments import Moments, require_small_moments
from .pilots import COHERENCE_LENGTH, PILOT_LENGTH, UPLINK_SHARE, checked_pilots, pilot_overlap
from .propagation import TRANSMIT_POWER_MW, noise_power_mw

TABLE_1_SNR = TRANSMIT_POWER_MW / noise_power_mw()

# (24) multiplies up to four gains, so these keep it inside double precision.
_SILENT_LINK_SNR = 1e-120
_USER_SNR_RANGE = (1e-40, 1e40)
# Beyond this, the noise is lost to rounding in the matrices that an AP inverts.
_GREATEST_MATRIX_SNR = 1e12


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
        combining: "mr", the paper's maximum-ratio combining (matched filter); "local-mmse", at
            each AP; or "centralised-mmse", over all antennas at the CPU, which is always designed
            for the powers in use.
        correlation: (M, K, N, N) Hermitian matrices of trace N, so that a link's covariance is
            its gain times its matrix. None means that antennas fade independently.
        moment_samples: the coherence blocks from which the moments of MMSE combiners are estimated.
        moment_seed: fixes those blocks. Another seed gives a fresh sample.
        redesign: design local MMSE for the powers in use. Otherwise it is designed at full power,
            and then held. It makes no difference to the other combiners.
        uplink_share: the uplink's share of the data samples, which scales the net rates (60). The
            paper's is 1/2; much of the literature uses 1.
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
    combining: str = "mr"
    correlation: Array | None = None
    moment_samples: int = combiners.MOMENT_SAMPLES
    moment_seed: int = 0
    redesign: bool = False
    uplink_share: float = UPLINK_SHARE

    def __post_init__(self) -> None:
        beta = checks.real_array("beta", self.beta)
        if beta.ndim != 2 or beta.size == 0:
            raise ValueError(f"beta must be a matrix of shape (APs, users), not {beta.shape}")
        checks.require_entries("beta", beta, beta >= 0, "non-negative (linear, not dB)")
        tau, tau_c = checks.frame_lengths(self.pilot_length, self.coherence_length)
        checks.keep(
            self,
            beta=beta,
            pilots=checked_pilots(self.pilots, beta.shape[1], tau),
            pilot_length=tau,
            coherence_length=tau_c,
            data_snr=checks.real_number("data_snr", self.data_snr, above=0),
            pilot_snr=checks.real_number("pilot_snr", self.pilot_snr, above=0),
            antennas=checks.whole_number("antennas", self.antennas),
            uplink_share=checks.share("uplink_share", self.uplink_share),
        )
        if self.serving is not None:
            serving = checks.real_array("serving", self.serving, beta.shape)
            valid = (serving == 0) | (serving == 1)
            checks.require_entries("serving", serving, valid, "true or false")
            checks.keep(self, serving=serving.astype(bool))
        for name, count in zip(("ap_positions_m", "user_positions_m"), beta.shape, strict=True):
            if getattr(self, name) is not None:
                checks.keep(
                    self, **{name: checks.real_array(name, getattr(self, name), (count, 2))}
                )
        self._check_coverage()
        self._check_receiver()

    @classmethod
    def _drawn(cls, **fields: Any) -> "Network":
        """From a scenario, which has checked its own fields, and hands over its arrays."""
        if fields["combining"] != "mr" or fields["correlation"] is not None:
            return cls(**fields)
        network = object.__new__(cls)
        checks.keep(network, **fields)
        network._check_coverage()  # extreme settings can still make the gains overflow or vanish
        return network

    def _check_receiver(self) -> None:
        samples = checks.whole_number("moment_samples", self.moment_samples)
        seed = checks.whole_number("moment_seed", self.moment_seed, 0)
        checks.keep(
            self,
            moment_samples=samples,
            moment_seed=seed,
            combining=combiners.usual_spelling(self.combining),
            redesign=checks.true_or_false("redesign", self.redesign),
        )
        sizes = (self.num_aps, self.num_users, self.antennas, samples)
        combiners.require_tractable(self.combining, self.correlation is not None, *sizes)
        combiners.require_all_serving(self.combining, self.serving is not None)
        if self.correlation is not None:
            matrices = checked_correlation(self.correlation, self.beta.shape, self.antennas)
            checks.keep(self, correlation=matrices)
        if self.combining != "mr" and self.pilots.ndim != 1:
            raise ValueError(
                f"combining={self.combining!r} needs orthogonal pilots, given as labels"
            )
        if not self.has_paper_receiver:
            energy = max(self.data_snr, self.pilot_length * self.pilot_snr)
            if (greatest := float(self.beta.max()) * energy) > _GREATEST_MATRIX_SNR:
                raise ValueError(
                    f"a link's SNR is {greatest:.3g}, and with correlation or MMSE it must "
                    f"be at most {_GREATEST_MATRIX_SNR:g}: check the units"
                )

    def _check_coverage(self) -> None:
        best = self.beta.max(axis=0, initial=0, where=self.serving is None or self.serving)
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
        """(M, K) booleans, true where an AP both hears and serves a user.

        Centralised combining uses every AP, as one that hears only interferers helps cancel them.
        """
        if self.is_centralised:
            return np.ones(self.beta.shape, dtype=bool)
        heard = self.beta > _SILENT_LINK_SNR / self.pilot_snr
        return heard if self.serving is None else heard & self.serving

    @property
    def has_paper_receiver(self) -> bool:
        """Whether (24) holds: MR combining, on antennas that fade independently."""
        return self.combining == "mr" and self.correlation is None

    @property
    def is_centralised(self) -> bool:
        """Whether the CPU combines all the antennas itself."""
        return self.combining == combiners.CENTRALISED

    @property
    def follows_powers(self) -> bool:
        """Whether the combiners, and so their moments, depend on the powers."""
        return combiners.follows_powers(self.combining, self.redesign)

    @property
    def channels(self) -> combiners.Channels:
        """The statistics from which the moments follow."""
        covariance = self.beta[..., None, None]
        if self.correlation is not None:
            covariance = covariance * self.correlation
        energy = self.pilot_length * self.pilot_snr
        return combiners.Channels(covariance, self.antennas, self.pilots, energy, self.data_snr)

    def moments(self, powers: ArrayLike | None = None) -> Moments:
        """The moments of the combiners: exact for "mr", and from one fixed sample for MMSE.

        Combiners that follow the powers need the (K,) `powers` to be designed for; the others take
        no notice of them. In the moments of centralised MMSE, the CPU is the only AP.
        """
        if not self.follows_powers:
            powers = np.ones(self.num_users)
        elif powers is None:
            raise ValueError("this network's combiners follow the powers, so give `powers` too")
        checked = checks.power_vector("powers", powers, self.num_users)
        latest = vars(self).get("_latest_design")  # kept, as a design can take seconds
        if latest is None or not np.array_equal(latest[0], checked):
            latest = (checked, self._designed_for(checked))
            checks.keep(self, _latest_design=latest)
        return latest[1]

    def _designed_for(self, powers: Array) -> Moments:
        require_small_moments(self.num_aps, self.num_users)
        if self.combining == "mr":
            mean, variance, noise = combiners.matched_filter_moments(self.channels)
        else:
            design = (
                centralised_mmse_moments if self.is_centralised else combiners.local_mmse_moments
            )
            mean, variance, noise = design(
                self.channels, self.moment_samples, self.moment_seed, powers
            )
        active = (noise > 0) & (self.is_centralised or self.active)
        return Moments(
            mean * active[..., None],
            variance * active[..., None],
            noise * active,
            pilot_length=self.pilot_length,
            coherence_length=self.coherence_length,
            uplink_share=self.uplink_share,
        )

    def __repr__(self) -> str:
        return (
            f"Network({self.num_aps} APs, {self.num_users} users, "
            f"pilot_length={self.pilot_length}, antennas={self.antennas}"
            + f", combining={self.combining!r}" * (self.combining != "mr")
            + ", redesign=True" * self.redesign
            + ", correlated" * (self.correlation is not None)
            + ")"
        )
