"""The CPU's receiver filters: equal, optimal in closed form, and by Algorithm 1 as printed."""

import numpy as np
from numpy.typing import ArrayLike

from .checks import Array, power_vector
from .closed_form import OptimalReceiver
from .network import Network
from .stack import Stack


def equal_weights(active: Array) -> Array:
    """Unit-norm filters (..., K, M) that treat all of a user's active APs alike."""
    return active / np.sqrt(active.sum(axis=-1, keepdims=True))


def equal_filters(network: Network) -> Array:
    """The (M, K) unit-norm filters that weight all of a user's APs alike."""
    return equal_weights(network.active.T).T


def optimal_filters(network: Network, powers: ArrayLike) -> Array:
    """The (M, K) unit-norm filters (35) that maximise every SINR at (K,) powers in [0, 1]."""
    checked = power_vector("powers", powers, network.num_users)
    return OptimalReceiver(Stack.of([network])).filters(checked[None])[0].T


def eigen_filters(network: Network, powers: ArrayLike) -> Array:
    """The same (M, K) filters by Algorithm 1: one dense eigenproblem (34) for each user."""
    from scipy.linalg import eigh  # slow to import, and the solvers do not need it

    received = network.data_snr * power_vector("powers", powers, network.num_users)
    stack = Stack.of([network])
    variances = stack.xi[0]
    load = 1 + network.beta @ received
    filters = np.zeros(network.beta.shape)
    for user, aps in enumerate(stack.active[0]):
        xi, beta = variances[user, aps], network.beta[aps]
        leaks = (xi / beta[:, user])[:, None] * beta
        strengths = network.antennas * received * stack.overlap[0, user]
        strengths[user] = 0
        # The factor rho p_k of (29a) only scales the eigenvalue, and would fail at p_k = 0.
        numerator = np.outer(xi, xi)
        denominator = (leaks * strengths) @ leaks.T + np.diag(xi * load[aps])  # (29b)
        best = eigh(numerator, denominator)[1][:, -1]
        filters[aps, user] = np.copysign(1, best @ xi) * best / np.linalg.norm(best)
    return filters
