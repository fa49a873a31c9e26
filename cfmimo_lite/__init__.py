"""Uplink power control in cell-free massive MIMO, after Pham, Kha and Khanh (2020).

Numbers in brackets are the paper's equations. Matrices are (M, K): APs in rows, users in columns.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from .model.correlation import local_scattering
from .model.estimation import estimate_variance, mmse_coefficients
from .model.filters import eigen_filters, equal_filters, optimal_filters
from .model.greedy import with_greedy_pilots
from .model.moments import Moments
from .model.network import Network
from .model.rates import net_rate, rate
from .model.scenario import Scenario
from .model.serving import serve_share, serve_strongest
from .model.simulation import Simulation, known_channel_rates, simulate
from .model.sinr import SinrCoefficients, sinr, sinr_coefficients
from .moved import OldPaths
from .solvers.scheme import Scheme
from .solvers.solution import ConvergenceWarning, Solution
from .solvers.solve import objective_gradient, solve, upper_bound

if TYPE_CHECKING:
    from .app.loading import load_network, load_networks
    from .study.metrics import jain_index, per_drop, summarize
    from .study.pilot_length import best_pilot_length
    from .study.plots import plot_cdf, plot_sweep
    from .sweeps.grid import sweep

__version__ = "0.2.0"

sys.meta_path.append(OldPaths())

# Loaded on first use, so that the model and the solvers need NumPy and SciPy alone.
_LAZY = {
    "best_pilot_length": ".study.pilot_length",
    "jain_index": ".study.metrics",
    "load_network": ".app.loading",
    "load_networks": ".app.loading",
    "per_drop": ".study.metrics",
    "plot_cdf": ".study.plots",
    "plot_sweep": ".study.plots",
    "summarize": ".study.metrics",
    "sweep": ".sweeps.grid",
}

__all__ = [
    "ConvergenceWarning",
    "Moments",
    "Network",
    "Scenario",
    "Scheme",
    "Simulation",
    "SinrCoefficients",
    "Solution",
    "best_pilot_length",
    "eigen_filters",
    "equal_filters",
    "estimate_variance",
    "jain_index",
    "known_channel_rates",
    "load_network",
    "load_networks",
    "local_scattering",
    "mmse_coefficients",
    "net_rate",
    "objective_gradient",
    "optimal_filters",
    "per_drop",
    "plot_cdf",
    "plot_sweep",
    "rate",
    "serve_share",
    "serve_strongest",
    "simulate",
    "sinr",
    "sinr_coefficients",
    "solve",
    "summarize",
    "sweep",
    "upper_bound",
    "with_greedy_pilots",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LAZY[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
