"""The solvers' front door: a scheme applied to one network, or to a stack of them."""

import warnings
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ..model import checks, combining
from ..model.checks import Array
from ..model.closed_form import GroupReceiver
from ..model.filters import equal_weights, optimal_receiver
from ..model.moment_stack import AnyStack, MomentStack, stack_of
from ..model.moments import Moments
from ..model.network import Network
from ..model.per_user import UserReceiver
from ..model.rates import net_rate, rate
from ..model.redesign import RedesignedReceiver
from ..model.sinr import Receiver, SinrCoefficients, sinr_coefficients
from ..model.stack import Stack
from .branching import local_scheme, relative_gap, search
from .gradient import power_gradient
from .max_min import maximize_least_sinr
from .own import own_powers
from .progress import Report, progress_bar
from .relaxation import relaxed_bound
from .restarts import climb
from .run import Run
from .scheme import ALPHA_OF, UTILITY_SCHEMES, Scheme
from .solution import ConvergenceWarning, Solution


def solve(
    network: Network | Moments,
    scheme: str | Scheme = "pf",
    *,
    progress: bool = True,
    **options: Any,
) -> Solution:
    """Choose powers and filters for `network`, or for the `Moments` of any receiver.

    The keyword options are those of `Scheme`.

    The default method is local: it finds a local optimum, which need not be the global one.
    `restarts` makes a worse one less likely, and `method="global"` rules it out. That search
    shows a progress bar once it has taken a few seconds, unless `progress` is false.

    A solver that stops short issues a `ConvergenceWarning` and sets `converged=False`.
    """
    require_network(network)
    chosen = as_scheme(scheme, **options)
    with progress_bar(progress and chosen.searches_globally) as report:
        (solution,) = solve_together([network], chosen, report)
    if not solution.converged:
        warnings.warn(_shortfall(solution, chosen), ConvergenceWarning, stacklevel=2)
    return solution


def upper_bound(network: Network, scheme: str | Scheme = "pf", **options: Any) -> float:
    """A number that no powers and filters can raise the objective above, at any size.

    It is in the units of `Solution.objective`, and the options are those of `solve`. For PF, the
    sum rate and alpha-fair, it comes from the relaxation of chapter 12. Max-min and
    `method="global"` give their own, tighter bounds. Other schemes get the bound on the sum rate.

    It covers the use-and-then-forget rates of MR combining, with antennas that fade independently.
    """
    require_network(network)
    if not (isinstance(network, Network) and network.has_paper_receiver):
        raise ValueError(
            "upper_bound covers MR combining with independent antennas, and not MMSE combining, "
            "correlated antennas or bare Moments. For those, see solve(...).upper_bound, which "
            "max-min and method='global' set where they can"
        )
    chosen = as_scheme(scheme, **options)
    if chosen.name == "max-min" or chosen.searches_globally:
        return cast(float, solve(network, chosen).upper_bound)
    local = local_scheme(chosen) if chosen.name in UTILITY_SCHEMES else Scheme("sum-rate")
    stack = Stack.of([network])
    powers = solve_stack(stack, receiver_for(stack, local), local).powers[0]
    return relaxed_bound(stack, local.utility(network.num_users), powers)


def require_network(network: Any) -> None:
    """Refuse anything but one network or its moments, and say what to call."""
    if not isinstance(network, Network | Moments):
        raise ValueError(
            f"this takes one Network, not {type(network).__name__}. Get one from scenario.draw(), "
            "cf.load_network(path) or cf.Network(beta, pilots). For a Scenario's drops, or a list "
            "of networks, call cf.sweep"
        )


def solve_together(
    networks: Sequence[Network | Moments], scheme: Scheme, report: Report | None = None
) -> list[Solution]:
    """Like `solve`, with no warning, for networks that differ only in gains and pilots."""
    stack, first = stack_of(networks), networks[0]
    receiver = receiver_for(stack, scheme)
    run = solve_stack(stack, receiver, scheme, report, networks)
    if isinstance(receiver, RedesignedReceiver):
        stack = stack_of(networks, run.powers)
        receiver = receiver.with_filters(stack)
    if isinstance(receiver, GroupReceiver | UserReceiver) and not first.is_centralised:
        filters = receiver.filters(run.powers if run.filter_powers is None else run.filter_powers)
    else:
        filters = equal_weights(np.array([each.active.T for each in networks]))
    del receiver  # as large as the gains, and (24) needs the room
    on_stack = filters[..., :1] if first.is_centralised else filters  # its CPU is the only AP
    sinr = SinrCoefficients.of(stack, on_stack).sinr(run.powers)
    rates = rate(sinr)
    net_rates = net_rate(rates, first.pilot_length, first.coherence_length, first.uplink_share)
    return [
        Solution(
            scheme=scheme.name,
            powers=run.powers[index],
            filters=filters[index].T,
            sinr=sinr[index],
            rates=rates[index],
            net_rates=net_rates[index],
            objective=float(history[-1]),
            history=np.array(history),
            iterations=len(history) - 1,
            converged=bool(run.converged[index]),
            residual=float(run.residual[index]),
            **_proof(first, scheme, run, index),
        )
        for index, history in enumerate(run.history)
    ]


def _proof(network: Network | Moments, scheme: Scheme, run: Run, index: int) -> dict[str, Any]:
    """The fields of a `Solution` that speak of its upper bound, if it has one."""
    if run.upper_bound is None:
        return {}
    bound, utility = float(run.upper_bound[index]), scheme.utility(network.num_users)
    return {
        "upper_bound": bound,
        "gap": relative_gap(utility, run.history[index][-1], bound),
        "boxes": 0 if run.boxes is None else int(run.boxes[index]),
        "bound_scope": _bound_scope(network, scheme),
    }


def _bound_scope(network: Network | Moments, scheme: Scheme) -> str:
    filters = "any" if scheme.filters == "optimal" else "equal"
    scope = f"the use-and-then-forget objective at any powers, with {filters} filters and "
    if isinstance(network, Moments):
        return scope + "the combiners of these moments"
    sample = f", on this sample of {network.moment_samples:,} blocks" * (network.combining != "mr")
    return scope + combining.described(network.combining, network.redesign) + sample


def _shortfall(solution: Solution, scheme: Scheme) -> str:
    if not scheme.searches_globally:
        return (
            f"{scheme.name} did not converge in {solution.iterations} iterations "
            f"(residual {solution.residual:.1e}): raise max_iterations or tolerance"
        )
    return (
        f"{scheme.name} did not converge: the global search used up its {solution.boxes:,} boxes, "
        f"with a proved gap of {solution.gap:.1e}: raise max_boxes or tolerance"
    )


def objective_gradient(
    network: Network | Moments, powers: ArrayLike, filters: ArrayLike, scheme: str = "pf"
) -> Array:
    """The (K,) gradient (40) of "pf" or "sum-rate" in the powers, at fixed (M, K) filters.

    Combiners that follow the powers are designed for these, and then count as fixed too.
    """
    checks.one_of("scheme", scheme, ALPHA_OF)
    checked = checks.power_vector("powers", powers, network.num_users)
    if scheme == "pf":
        checks.require_entries("powers", checked, checked > 0, "positive for (26a) to be finite")
    response = sinr_coefficients(network, filters, checked).respond(checked)
    return power_gradient(response, checked, Scheme(scheme).utility(network.num_users))


def as_scheme(scheme: str | Scheme, **options: Any) -> Scheme:
    """A checked `Scheme` from a name or another scheme, with `options` applied."""
    for option in options:
        checks.one_of("option", option, (field.name for field in fields(Scheme)[1:]))
    return replace(scheme, **options) if isinstance(scheme, Scheme) else Scheme(scheme, **options)


def receiver_for(stack: AnyStack, scheme: Scheme) -> Receiver:
    """The stack with the filters that `scheme` asks for."""
    with_filters = optimal_receiver if scheme.filters == "optimal" else _with_equal_filters
    if not (isinstance(stack, MomentStack) and stack.redesigned):
        return with_filters(stack)
    first = stack.redesigned[0]
    scheme.require_support(first.combining, first.redesign)
    independent = first.correlation is None or first.antennas == 1
    is_optimal = first.is_centralised or (independent and scheme.filters == "optimal")
    return RedesignedReceiver(stack.redesigned, with_filters, is_optimal)


def _with_equal_filters(stack: AnyStack) -> Receiver:
    return SinrCoefficients.of(stack, equal_weights(stack.active))


def solve_stack(
    stack: AnyStack,
    receiver: Receiver,
    scheme: Scheme,
    report: Report | None = None,
    networks: Sequence[Network | Moments] = (),
    drops: Sequence[int] | None = None,
) -> Run:
    """Apply `scheme` to every network of `stack`, without building the filters.

    The scheme "own" needs the `networks` themselves, and names their `drops` in its errors.
    """
    count, num_users, _ = stack.active.shape
    start = np.tile(scheme.start(num_users), (count, 1))
    if scheme.name == "max-min":
        limits = (scheme.stop_at, scheme.max_iterations)
        return maximize_least_sinr(receiver, start, *limits, scheme.utility(num_users).weights)
    if scheme.searches_globally:
        runs = []
        for row in np.arange(count)[:, None]:
            alone = stack.take(row)
            runs.append(search(receiver.take(row), scheme, start[:1], alone.size, report, alone))
        return Run.joined(runs)
    if scheme.name in UTILITY_SCHEMES:
        return climb(receiver, scheme, start, stack.size)
    powers = start
    if scheme.name == "own":
        powers = own_powers(scheme.title, scheme.powers, networks, drops)
    if scheme.name == "fractional":
        if stack.beta is None:
            raise ValueError("fractional power control needs gains, which Moments do not hold")
        total_gain = (stack.beta * stack.active).sum(axis=2)
        exponent = 0.5 if scheme.exponent is None else scheme.exponent
        powers = (total_gain.min(axis=1, keepdims=True) / total_gain) ** exponent
    sinr = powers * receiver.respond(powers).quality
    history = scheme.utility(num_users).value(sinr)[:, None].tolist()
    return Run(powers, sinr, np.zeros(count), np.ones(count, dtype=bool), history)
