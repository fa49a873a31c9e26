"""How far powers are from the KKT conditions, and where each user would go next."""

from typing import NamedTuple

import numpy as np

from ..model.checks import Array
from ..model.sinr import Receiver
from .gradient import gain_and_price
from .utilities import Utility

# For alpha > 0 no optimal power is zero, but for alpha near 0 one can underflow.
LEAST_POWER = 1e-100
_LEAST_LOG_MARGINAL = -300.0
# The interference price falls as a power rises, so a step that takes it as fixed is too short.
_OVER_RELAXATION = 2.5


class Standing(NamedTuple):
    """A point, assessed. `objective` and `residual` are (n,), and the rest (n, K).

    Args:
        powers: the point.
        quality: SINR per unit of the user's own power.
        objective: the utility there.
        log_ratio: ln(marginal benefit / interference price), each user's signed KKT residual.
        residual: the greatest |log_ratio| among the users that no bound holds.
    """

    powers: Array
    quality: Array
    objective: Array
    log_ratio: Array
    residual: Array

    @property
    def pull(self) -> Array:
        """A released name for `log_ratio`."""
        return self.log_ratio


def least_power(utility: Utility) -> float:
    """The lower bound that the solvers put on a power."""
    return LEAST_POWER if utility.alpha else 0.0


def switch_off_scale(quality: Array) -> Array:
    """The offset c with which the sum rate steps in ln(power + c), so that it can reach zero."""
    return np.minimum(1 / quality, 1)


def held(powers: Array, pull: Array, utility: Utility) -> Array:
    """True for the users who press against a bound. `pull` is `Standing.log_ratio`."""
    return np.where(pull > 0, powers >= 1, powers <= least_power(utility))


def assess(receiver: Receiver, utility: Utility, powers: Array) -> Standing:
    """Evaluate the objective and the KKT conditions at (..., n, K) powers."""
    response = receiver.respond(powers)
    sinr = powers * response.quality
    log_marginal = utility.log_marginal(sinr)
    # Only ratios matter, so a large alpha is tamed by measuring from the neediest user.
    log_marginal -= log_marginal.max(axis=-1, keepdims=True)
    marginal = np.exp(np.maximum(log_marginal, _LEAST_LOG_MARGINAL))
    benefit, price = gain_and_price(response, powers, marginal)
    log_ratio = np.log(benefit / np.maximum(price, 1e-30 * benefit))
    residual = (np.abs(log_ratio) * ~held(powers, log_ratio, utility)).max(axis=-1)
    return Standing(powers, response.quality, utility.value(sinr), log_ratio, residual)


def best_reply(standing: Standing, utility: Utility) -> Array:
    """The (n, K) powers at which each marginal benefit would about equal its interference price."""
    powers, quality, log_ratio = (
        standing.powers,
        standing.quality,
        _OVER_RELAXATION * standing.log_ratio,
    )
    if utility.alpha == 0:
        reply = powers + (powers + 1 / quality) * np.expm1(log_ratio)  # water-filling
    else:
        step = log_ratio / utility.elasticity(powers * quality)
        reply = powers * np.exp(np.minimum(step, 30))
    return np.minimum(np.maximum(reply, least_power(utility)), 1)
