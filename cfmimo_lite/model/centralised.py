"""The moments of centralised MMSE combining, for which the CPU is one AP with all M N antennas.

With H the estimates and Z the block-diagonal covariance of noise and estimation error, the matrix
inversion lemma leaves one K x K system in each coherence block:

    V = inv(rho H P H^H + Z) H = inv(Z) H inv(I + rho P H^H inv(Z) H).
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .checks import Array
from .combining import Channels, Triple, adjoint, squared, traces

_NUMBERS_AT_ONCE = 60_000  # few enough to stay in the processor's cache
_NEW_NUMBERS_IN_A_BLOCK = 127
_BLOCKS_IN_A_SEQUENCE = 500


def centralised_mmse_moments(channels: Channels, samples: int, seed: int, powers: Array) -> Triple:
    """The (1, K, K) mean and variance and the (1, K) noise of V, designed for (K,) powers.

    As for local MMSE, only the pilot signals are drawn, and the estimation errors enter exactly.
    """
    rho, (psi, shrunk, known) = channels.data_snr, channels.estimation()
    error = channels.covariance - known
    whitening = np.linalg.inv(np.linalg.cholesky(channels.floor(error, powers)))[:, None]
    roots = whitening @ channels.estimate_roots(psi, shrunk)
    # Columns of one size keep weak users accurate beside strong ones.
    size = squared(roots).sum(axis=(0, 2, 3))
    roots /= np.sqrt(size)[:, None, None]
    pilot = np.unique(channels.pilots, return_inverse=True)[1]

    num_aps, num_users = roots.shape[:2]
    shape, correlated = (pilot.max() + 1, num_aps, channels.antennas), roots.shape[-1] > 1
    at_once = max(1, _NUMBERS_AT_ONCE // (num_users * max(num_aps * channels.antennas, num_users)))
    by_user = roots.swapaxes(0, 1).astype(complex, order="C")
    totals: list[Array] = [np.zeros(())] * 3
    for white in _white_signals(shape, samples, seed, at_once):
        estimates = white.take(pilot, axis=1)
        if correlated:
            estimates = np.einsum("kmab,skmb->skma", by_user, estimates)
        else:
            estimates *= by_user[..., 0]
        sums = _sums(estimates, rho * powers * size, correlated)
        totals = [total + each for total, each in zip(totals, sums, strict=True)]
    first, second, outer = (total / samples for total in totals)

    mean, sizes = first * (pilot[:, None] == pilot), rho * size[:, None] * size
    outer = adjoint(whitening) @ outer @ whitening * size[:, None, None]  # E v v^H, or its trace
    variance = sizes * (second - squared(mean)) + rho * traces(outer, error).real.sum(axis=0)
    noise = np.einsum("mkaa->k", outer).real
    return (np.sqrt(sizes) * mean)[None], np.maximum(variance, 0)[None], noise[None]


def _white_signals(
    shape: tuple[int, ...], samples: int, seed: int, at_once: int
) -> Iterator[Array]:
    """(blocks, *shape) of CN(0, 1), in portions of at most `at_once` blocks.

    Neighbouring blocks are overlapping windows on one sequence of Gaussians. Each block has the
    right distribution, so the averages are unbiased, and a design draws far fewer numbers.
    """
    rng, width = np.random.default_rng(seed), math.prod(shape)
    stride = min(width, _NEW_NUMBERS_IN_A_BLOCK)
    for done in range(0, samples, _BLOCKS_IN_A_SEQUENCE):
        blocks = min(_BLOCKS_IN_A_SEQUENCE, samples - done)
        length = width + stride * (blocks - 1)
        sequence = rng.normal(0, math.sqrt(0.5), 2 * length).view(complex)
        windows = sliding_window_view(sequence, width)[::stride].reshape(blocks, *shape)
        yield from np.split(windows, range(at_once, blocks, at_once))


def _sums(estimates: Array, strength: Array, correlated: bool) -> Triple:
    """Sums over blocks of U^H H, |U^H H|^2 and each AP's u u^H, for U = H inv(I + S H^H H).

    H is `estimates`, (blocks, K, M, N), and S is the diagonal of the (K,) `strength`. Unless
    `correlated`, the last sum is only the trace.
    """
    rows = estimates.reshape(*estimates.shape[:2], -1)
    gram = rows.conj() @ rows.swapaxes(1, 2)
    system = strength[:, None] * gram
    np.einsum("skk->sk", system)[...] += 1
    mixing = np.linalg.inv(system)
    outputs = gram @ mixing  # Hermitian, so it is also U^H H
    u = (mixing.swapaxes(1, 2) @ rows).reshape(estimates.shape)
    if correlated:
        outer = u.transpose(2, 1, 3, 0) @ u.conj().transpose(2, 1, 0, 3)
    else:
        parts = u.view(float)  # real and imaginary in turn
        outer = np.einsum("skmn,skmn->kmn", parts, parts)
        outer = np.einsum("kmn->mk", outer)[..., None, None]
    return outputs.sum(axis=0), squared(outputs).sum(axis=0), outer
