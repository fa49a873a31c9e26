"""The moments of the APs' combiners: maximum ratio (MR) in closed form, and local MMSE by sampling.

A link's covariance is R. With Psi = I + tau rho_p sum_j |c_kj|^2 R_j, the matrix form of (5), its
estimate has covariance B = tau rho_p R inv(Psi) R. Independent antennas need only 1 x 1 matrices.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from . import checks
from .checks import Array
from .moments import require_small_moments
from .pilots import pilot_overlap, pilot_products

CENTRALISED = "centralised-mmse"
COMBINERS = ("mr", "local-mmse", CENTRALISED)
MOMENT_SAMPLES = 1000
MOST_NUMBERS_IN_A_ROUND = 2_000_000  # in the matrices of the samples that an AP draws together
_MOST_OPERATIONS = 1e11  # some minutes
_MOST_SAMPLES_AT_ONCE = 4000
_NUMBERS_AT_ONCE = 50_000

Triple = tuple[Array, Array, Array]  # mean, variance and noise, as in `Moments`


class Channels(NamedTuple):
    """The statistics of a network's channels and pilots.

    Args:
        covariance: (M, K, N, N) R, or (M, K, 1, 1) the gains of independent antennas.
        antennas: N.
        pilots: as in `Network`.
        pilot_energy: tau rho_p.
        data_snr: rho.
    """

    covariance: Array
    antennas: int
    pilots: Array
    pilot_energy: float
    data_snr: float

    def estimation(self) -> Triple:
        """Psi, inv(Psi) R and B, each shaped like the covariance."""
        covariance, overlap = self.covariance, pilot_overlap(self.pilots)
        on_pilot = (overlap @ _flat(covariance)).reshape(covariance.shape)
        psi = np.eye(covariance.shape[-1]) + self.pilot_energy * on_pilot
        shrunk = np.linalg.solve(psi, covariance)
        return psi, shrunk, self.pilot_energy * covariance @ shrunk

    def estimate_roots(self, psi: Array, shrunk: Array) -> Array:
        """Square roots of B that turn each pilot's white signal into its users' estimates."""
        return math.sqrt(self.pilot_energy) * adjoint(shrunk) @ np.linalg.cholesky(psi)

    def floor(self, error: Array, powers: Array) -> Array:
        """Each AP's covariance of noise and estimation error, I + rho sum_j p_j (R_j - B_j)."""
        return np.eye(error.shape[-1]) + self.data_snr * (error * powers[:, None, None]).sum(axis=1)


def usual_spelling(combining: Any) -> Any:
    """The name of a combiner as `COMBINERS` spells it."""
    return CENTRALISED if str(combining) == "centralized-mmse" else combining


def follows_powers(combining: str, redesign: bool) -> bool:
    """Whether the combiners are designed anew for any powers. MR does not depend on them."""
    return combining == CENTRALISED or (redesign and combining != "mr")


def described(combining: str, redesign: bool) -> str:
    """The combiners, in words."""
    if combining == "local-mmse":
        design = "redesigned for the powers" if redesign else "held at their full-power design"
        return f"local MMSE combiners {design}"
    return "MR combining" if combining == "mr" else "centralised MMSE combining"


def require_all_serving(combining: str, has_serving_sets: bool) -> None:
    """Refuse serving sets for centralised MMSE, which would need a system for each user."""
    if combining == CENTRALISED and has_serving_sets:
        raise ValueError(
            f"combining={CENTRALISED!r} uses every AP for every user, and does not support "
            "serving sets: leave them out, or use combining='local-mmse'"
        )


def require_tractable(
    combining: str, correlated: bool, num_aps: int, num_users: int, antennas: int, samples: int
) -> None:
    """Refuse a receiver whose moments would not fit in memory, or would take hours."""
    checks.one_of("combining", combining, COMBINERS)
    if correlated:
        checks.require_small("the correlation of these links", num_aps * num_users * antennas**2)
    if correlated or combining != "mr":
        require_small_moments(num_aps, num_users)
    operations = samples * num_aps * antennas * (num_users + antennas + 10) ** 2
    if combining != "mr" and operations > _MOST_OPERATIONS:
        raise ValueError(
            f"{combining} at this size needs about 10^{math.log10(operations):.1f} operations, and "
            f"the limit is 10^{math.log10(_MOST_OPERATIONS):.0f}: ask for fewer moment_samples, "
            "APs, antennas or users"
        )


def matched_filter_moments(channels: Channels) -> Triple:
    """For v = the estimate. With independent antennas these are (14), (18), (22) and (23)."""
    covariance, (_, shrunk, known) = channels.covariance, channels.estimation()
    copies = channels.antennas // covariance.shape[-1]
    mean = pilot_products(channels.pilots).conj() * traces(shrunk, covariance)
    return (
        copies * math.sqrt(channels.data_snr) * channels.pilot_energy * mean,
        copies * channels.data_snr * np.maximum(traces(known, covariance).real, 0),
        copies * np.einsum("mkaa->mk", known).real,
    )


def local_mmse_moments(
    channels: Channels, samples: int, seed: int, powers: Array | None = None
) -> Triple:
    """For v_k = inv(rho sum_j p_j (h_j h_j^H + R_j - B_j) + I) h_k, where h is the estimate.

    Only each AP's pilot signals are drawn. The errors of estimation are independent of them, and
    so enter exactly, through R - B; and the mean is zero between users on different pilots.
    The (K,) `powers` p are full unless they are given.
    """
    powers = np.ones(len(channels.pilots)) if powers is None else powers
    rho, (psi, shrunk, known) = channels.data_snr, channels.estimation()
    error = channels.covariance - known
    floor = channels.floor(error, powers)
    pilot = np.unique(channels.pilots, return_inverse=True)[1]
    if error.shape[-1] == 1:
        # The estimates on a pilot are all multiples of its white signal, so it stands for them.
        column, size, roots = pilot, known[..., 0, 0], None
        strength = rho * size * powers @ np.eye(pilot.max() + 1)[pilot]
    else:
        column, size = np.arange(len(pilot)), np.ones(error.shape[:2])
        roots, strength = channels.estimate_roots(psi, shrunk), rho * size * powers

    width = max(channels.antennas, strength.shape[1])
    most = max(1, MOST_NUMBERS_IN_A_ROUND // (width**2 if channels.antennas > 1 else width))
    rng, rounds = np.random.default_rng(seed), -(-samples // min(most, _MOST_SAMPLES_AT_ONCE))
    samples = -(-samples // rounds)
    at_once = max(1, _NUMBERS_AT_ONCE // (samples * channels.antennas * strength.shape[1]))
    totals: list[Array] = [np.zeros(())] * 3
    for _ in range(rounds):
        parts, draw = [], _white_signals(rng, samples, channels.antennas, pilot.max() + 1)
        for aps in (slice(first, first + at_once) for first in range(0, len(error), at_once)):
            signals = draw(len(floor[aps]))
            if roots is not None:
                by_user = roots[aps] @ signals[..., pilot].transpose(0, 3, 2, 1)
                signals = by_user.transpose(0, 3, 2, 1)
            parts.append(_averages(signals, strength[aps], floor[aps]))
        averages = map(np.concatenate, zip(*parts, strict=True))
        totals = [total + each / rounds for total, each in zip(totals, averages, strict=True)]
    first, second, outer = totals

    pairs, sizes = (slice(None), column[:, None], column), rho * size[..., None] * size[:, None]
    mean = (first.real if roots is None else first)[pairs] * (pilot[:, None] == pilot)
    outer = outer[:, column] * size[..., None, None]  # E v v^H, or its trace
    variance = sizes * (second[pairs] - np.abs(mean) ** 2) + rho * traces(outer, error).real
    return np.sqrt(sizes) * mean, np.maximum(variance, 0), np.einsum("mkaa->mk", outer).real


def _white_signals(
    rng: np.random.Generator, samples: int, antennas: int, pilots: int
) -> Callable[[int], Array]:
    """Draws (aps, samples, N, pilots) of CN(0, I), up to a phase that no moment depends on.

    The lengths take each of `samples` equally likely ranges once, in a random order: a Latin
    hypercube. Stratified sampling makes the averages much steadier.
    """
    from scipy.special import gammaincinv  # slow to import, and the paper's model does not need it

    def shares(count: int) -> Array:
        return (np.arange(samples) + rng.random((count, samples))) / samples

    white = rng.standard_normal((pilots, samples, 2 * antennas)).view(complex)
    white *= np.sqrt(gammaincinv(antennas, shares(1)) / squared(white).sum(axis=2))[..., None]

    def draw(aps: int) -> Array:
        order = rng.permuted(np.broadcast_to(np.arange(samples), (aps, pilots, samples)), axis=2)
        if antennas == 1:  # the deepest fades matter here, so each AP has its own
            lengths = np.sqrt(-np.log1p(-shares(aps)))
            return lengths[np.arange(aps)[:, None, None, None], order.swapaxes(1, 2)[:, :, None]]
        # What matters is which signals meet, so each AP deals the same ones out afresh.
        dealt = white.reshape(-1, antennas).take(order + samples * np.arange(pilots)[:, None], 0)
        return np.ascontiguousarray(dealt.transpose(0, 2, 3, 1))

    return draw


def _averages(signals: Array, strength: Array, floor: Array) -> Triple:
    """E U^H Y, E |U^H Y|^2 and E u u^H, for U = inv(Y diag(strength) Y^H + floor) Y.

    Y is `signals`, (aps, samples, N, c). If `floor` is 1 x 1, so is the last: E ||u||^2.
    """
    samples, antennas = signals.shape[1:3]
    if antennas == 1:  # scalars need no solver, and their products separate
        y = signals[:, :, 0]
        u = y / ((y * y) @ strength[..., None] + floor)
        first, second = u.swapaxes(1, 2) @ y, (u * u).swapaxes(1, 2) @ (y * y)
        return first / samples, second / samples, (u * u).mean(axis=1)[..., None, None]
    heard = (signals * strength[:, None, None]) @ adjoint(signals)
    scalar = floor.shape[-1] == 1
    u = np.linalg.solve(heard + (floor * np.eye(antennas) if scalar else floor)[:, None], signals)
    outputs = adjoint(u) @ signals
    if scalar:
        outer = squared(u).sum(axis=(1, 2))[..., None, None]
    else:
        outer = u.transpose(0, 3, 2, 1) @ u.conj().transpose(0, 3, 1, 2)
    parts = np.einsum("mstu,mstu->mtu", *[outputs.view(float)] * 2)  # real and imaginary in turn
    second = parts[..., ::2] + parts[..., 1::2]
    return outputs.mean(axis=1), second / samples, outer / samples


def squared(values: Array) -> Array:
    """|values|^2, with no square root on the way."""
    return values.real**2 + values.imag**2 if np.iscomplexobj(values) else values * values


def adjoint(matrices: Array) -> Array:
    """The conjugate transposes over the last two axes."""
    return matrices.conj().swapaxes(-1, -2)


def _flat(matrices: Array) -> Array:
    return matrices.reshape(*matrices.shape[:2], -1)


def traces(left: Array, right: Array) -> Array:
    """(M, K, K) tr(left_k right_j), for (M, K, N, N) matrices of which the right are Hermitian."""
    return _flat(left) @ adjoint(_flat(right))
