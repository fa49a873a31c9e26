"""The weighted alpha-fair family of objectives, in a form that does not overflow."""

import math
from dataclasses import dataclass

import numpy as np

from ..model.checks import Array
from ..model.rates import rate

_ROUNDING = 2e-14


@dataclass(frozen=True)
class Utility:
    """An increasing function of sum_k w_k R_k^(1 - alpha) / (1 - alpha).

    With W the sum of the weights and R* the weighted power mean of the rates, of order
    1 - alpha, it is W R* below alpha = 1 and W log2(R*) from there on. So alpha = 0 gives the
    sum rate and alpha = 1 gives (26a).

    Args:
        alpha: at least 0.
        weights: (K,) positive.
    """

    alpha: float
    weights: Array

    def value(self, sinr: Array) -> Array:
        """The objective (...) at linear SINRs (..., K); -inf if alpha >= 1 and a rate is 0."""
        rates = rate(sinr)
        if self.alpha == 0:
            return rates @ self.weights
        with np.errstate(divide="ignore"):
            log_rates = np.log2(rates)
        if self.alpha == 1:
            return log_rates @ self.weights
        total, order = self.weights.sum(), (1 - self.alpha) * math.log(2)
        dominant = log_rates.max(axis=-1) if order > 0 else log_rates.min(axis=-1)
        pivot = np.where(np.isfinite(dominant), dominant, 0)[..., None]
        with np.errstate(divide="ignore", over="ignore"):  # only where a rate is 0
            excess = np.expm1(order * (log_rates - pivot)) @ self.weights / total
            log_mean = dominant + np.where(np.isfinite(dominant), np.log1p(excess) / order, 0)
        return total * (2**log_mean if self.alpha < 1 else log_mean)

    def log_marginal(self, sinr: Array) -> Array:
        """ln of d(value)/d(SINR_k), (..., K), as in (41).

        It is exact for alpha of 0 or 1, and otherwise lacks a term that all users share.
        """
        nats = np.log1p(sinr)
        log_marginal = np.log(self.weights / math.log(2)) - nats
        return log_marginal - self.alpha * np.log(nats) if self.alpha else log_marginal

    def gradient(self, sinr: Array) -> Array:
        """d(value)/d(SINR_k) at positive (..., K) SINRs.

        Euler's theorem fixes the factor that `log_marginal` lacks.
        """
        logs = self.log_marginal(sinr)
        marginal = np.exp(logs - logs.max(axis=-1, keepdims=True))
        total = self.value(sinr)[..., None] if self.alpha < 1 else self.weights.sum() / math.log(2)
        rate_over_slope = (1 + sinr) * np.log1p(sinr)
        return marginal * total / (marginal[..., None, :] @ rate_over_slope[..., None])[..., 0]

    def elasticity(self, sinr: Array) -> Array:
        """The elasticity of marginal utility, -d(log_marginal)/d(ln SINR), at positive SINRs."""
        return sinr / (1 + sinr) * (1 + self.alpha / np.log1p(sinr))

    curvature = elasticity  # a released name

    def rounding(self, value: Array) -> Array:
        """The change in `value` that rounding alone could explain."""
        return _ROUNDING * (np.abs(value) + (self.weights.sum() if self.alpha >= 1 else 0))
