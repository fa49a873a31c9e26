"""The optimal filters (35) and their SINRs without an eigensolver, as derived in chapter 7.

With rows f_j = sqrt(N rho tau rho_p / psi) beta_j for the users on one pilot, and
w = 1 + rho sum_j p_j beta_j, the power received at each AP:

    G = F diag(1 / w) F',    X = inv(I + diag(p) G),    SINR_k = p_k (G X)_kk / X_kk.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from .checks import Array
from .sinr import Response, SinrCoefficients
from .stack import Stack

# Up to here one block-diagonal K x K problem is quicker than a Python loop over the pilots.
MOST_USERS_IN_ONE_BLOCK = 64


class _Block(NamedTuple):
    users: Array | slice  # s users, who overlap with no one else
    rows: Array  # (n, s, M) F
    together: Array  # (n, s, s) 1 where two users enter the same G
    owners: Array | None  # (n, s) true for the users whose G this is; None means all


class _Solved(NamedTuple):
    quality: Array  # (n, s) SINR / p
    directions: Array  # (n, s, M) inv(D_k) f_k, in the scale of F
    leakage: Array  # (n, s, s) squared output of filter k for the other users of its pilot


class OptimalReceiver:
    """A stack of networks whose filters are optimal at whatever powers they are given."""

    def __init__(self, stack: Stack) -> None:
        self.stack = stack
        self._amplitude = np.sqrt(stack.antennas * stack.data_snr * stack.estimator)
        self._parts = self._independent_users()
        self._shared_blocks = None
        if stack.orthogonal and stack.active.all():
            rows = self._amplitude * stack.beta
            self._shared_blocks = [
                _Block(users, rows[:, users], stack.overlap[:, users][:, :, users], None)
                for users in self._parts
            ]

    def _independent_users(self) -> list[Array | slice]:
        count, num_users, _ = self.stack.beta.shape
        if num_users <= MOST_USERS_IN_ONE_BLOCK or count > 1 or not self.stack.orthogonal:
            return [slice(None)]
        first_on_pilot = self.stack.overlap[0].argmax(axis=1)
        return [np.flatnonzero(first_on_pilot == first) for first in np.unique(first_on_pilot)]

    def _private_blocks(self) -> Iterator[_Block]:
        """A G for each user. Turn r serves the r-th user of every pilot, to keep memory flat."""
        stack = self.stack
        networks = np.arange(len(stack.beta))[:, None]
        for users in self._parts:
            overlap = stack.overlap[:, users][:, :, users]
            amplitude = self._amplitude[:, users] * stack.active[:, users]
            beta = stack.beta[:, users]
            together = overlap if stack.orthogonal else np.ones_like(overlap)
            turns = np.tril(together, -1).sum(axis=2)
            for turn in range(int(turns.max()) + 1):
                owners = turns == turn
                with_owner = overlap * owners[:, None, :]
                scale = np.sqrt(with_owner.max(axis=2))[..., None]
                rows = amplitude[networks, with_owner.argmax(axis=2)] * beta * scale
                yield _Block(users, rows, together, owners)

    def _solve(self, powers: Array) -> list[tuple[Array | slice, _Solved]]:
        inverse_load = 1 / (1 + self.stack.data_snr * powers[:, None, :] @ self.stack.beta)
        parts: list[tuple[Array | slice, _Solved]] = []
        for block in self._shared_blocks or self._private_blocks():
            solved = _solve_block(block, powers[:, block.users], inverse_load)
            if block.owners is not None and parts and parts[-1][0] is block.users:
                for kept, new in zip(parts[-1][1], solved, strict=True):
                    owners = np.broadcast_to(block.owners, new.shape[:2])
                    kept[owners] = new[owners]
            else:
                parts.append((block.users, solved))
        return parts

    def respond(self, powers: Array) -> Response:
        """The response to (n, K) powers. By Danskin's theorem the filters count as fixed."""
        parts = self._solve(powers)
        quality = np.empty(powers.shape)
        for users, solved in parts:
            quality[:, users] = solved.quality

        def harm(weights: Array) -> Array:
            by_ap = sum(weights[:, None, users] @ solved.directions**2 for users, solved in parts)
            total = self.stack.data_snr * (by_ap @ self.stack.beta.swapaxes(1, 2))
            for users, solved in parts:
                total[:, :, users] += weights[:, None, users] @ solved.leakage
            return total[:, 0]

        return Response(quality, harm)

    def filters(self, powers: Array) -> Array:
        """The (n, K, M) unit-norm filters (35) at (n, K) powers."""
        stack = self.stack
        filters = np.empty(stack.beta.shape)
        for users, solved in self._solve(powers):
            filters[:, users] = solved.directions
        np.divide(filters, self._amplitude * stack.beta, out=filters, where=stack.active)
        filters /= np.sqrt(np.einsum("nkm,nkm->nk", filters, filters))[..., None]
        return filters

    def frozen_at(self, powers: Array) -> SinrCoefficients:
        """Form (37) with the filters that are optimal at (n, K) powers."""
        return SinrCoefficients.of(self.stack, self.filters(powers))

    def take(self, which: Array) -> Self:
        """The networks at the indices `which`."""
        return type(self)(self.stack.take(which))


def _solve_block(block: _Block, powers: Array, inverse_load: Array) -> _Solved:
    scaled_rows = block.rows * inverse_load
    gram = (scaled_rows @ block.rows.swapaxes(1, 2)) * block.together
    identity = np.eye(powers.shape[1])
    # Inverting with G scaled to a unit diagonal keeps weak users accurate beside strong ones.
    size = np.sqrt(gram.diagonal(axis1=1, axis2=2))
    size[size == 0] = 1
    ratio = size[:, :, None] / size[:, None, :]
    inverse = np.linalg.inv(identity + gram * powers[:, None, :] / ratio)
    mixing = inverse * ratio / inverse.diagonal(axis1=1, axis2=2)[..., None]  # X_jk / X_kk
    outputs = mixing @ gram
    quality = outputs.diagonal(axis1=1, axis2=2).copy()
    return _Solved(quality, mixing @ scaled_rows, outputs**2 * (1 - identity))
