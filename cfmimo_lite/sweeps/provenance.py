"""Whether a piece that was solved elsewhere, or earlier, is of our networks and functions.

NumPy may change its random streams between releases. Version numbers cannot say whether it has,
and saved pieces hold none, so the test is on the results themselves.
"""

import hashlib
import sys
import sysconfig
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from ..model.checks import Array
from ..model.moment_stack import AnyStack, stack_of
from ..model.rates import rate
from ..model.scenario import Scenario
from ..solvers.own import own_powers
from ..solvers.scheme import Scheme
from ..solvers.solve import receiver_for, solve_stack
from .pieces import Given, Outcome, Piece, network_of, one_blas_thread

_ROUNDING = 1e-5
_ALGORITHM_3_SLACK = 0.02  # another network moves the rates by tens of per cent
_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, slice, range, np.number)
_LIBRARIES = [
    Path(__file__).resolve().parents[1],
    *(Path(sysconfig.get_path(each)).resolve() for each in ("stdlib", "purelib", "platlib")),
]


def drawn_alike(
    piece: Piece, outcome: Outcome, scenario: Scenario, schemes: list[Scheme], seed: int
) -> bool:
    """Whether the powers of the piece's last drop give its SINRs on our own draw of that drop."""
    with one_blas_thread():
        stack = stack_of([scenario.draw(seed, piece.last - 1)])
        results = zip(schemes, outcome.power[-1], outcome.sinr[-1], strict=True)
        return all(_explains(stack, *result) for result in results)


def _explains(stack: AnyStack, scheme: Scheme, powers: Array, sinr: Array) -> bool:
    # Evaluating, unlike solving, does not depend on the path that rounding gave the solver.
    receiver = receiver_for(stack, scheme)
    ours = powers * receiver.respond(powers[None]).quality[0]
    if not scheme.uses_algorithm_3:
        return np.allclose(sinr, ours, rtol=_ROUNDING, atol=_ROUNDING * ours.max())
    # Algorithm 3 ends with the filters of its previous powers, so it falls short of ours: by
    # little, unless it was stopped early. Then only running it again gives the shortfall.
    if (sinr > ours + _ROUNDING * ours.max()).any():
        return False
    return _near(sinr, ours) or _near(sinr, solve_stack(stack, receiver, scheme).sinr[0])


def _near(sinr: Array, ours: Array) -> bool:
    return bool(np.abs(rate(sinr) - rate(ours)).sum() <= _ALGORITHM_3_SLACK * rate(ours).sum())


def require_same_powers(
    piece: Piece,
    scenario: Scenario,
    schemes: list[Scheme],
    seed: int,
    given: Given | None,
    saved: Outcome,
    same_functions: bool,
) -> None:
    """Refuse a saved piece unless each "own" scheme still gives its powers.

    Functions that are known to be the same are tried on the last drop alone, in case they read
    a file. The first five arguments are those of `solve_piece`.
    """
    drops = list(given or range(piece.first, piece.last))
    for column, scheme in enumerate(schemes):
        if scheme.powers is None:
            continue
        rows = range(len(drops))[-1 if same_functions and callable(scheme.powers) else 0 :]
        for row in rows:
            with one_blas_thread():
                network = network_of(drops[row], scenario, seed, given)
                now = own_powers(
                    scheme.title, scheme.for_drops([row]).powers, [network], [drops[row]]
                )
            if not np.allclose(now[0], saved.power[row, column], rtol=1e-9, atol=0):
                raise ValueError(
                    f"scheme {scheme.title!r} now gives other powers for drop {drops[row]} than "
                    "those saved, so it has changed or is not repeatable: choose another folder"
                )


def functions_version(schemes: list[Scheme]) -> str:
    """A hash of the schemes' functions and all that they refer to; "" if that is not possible."""
    try:
        contents = _contents([callable(each.powers) and each.powers for each in schemes], [])
    except (TypeError, ValueError, RecursionError):
        return ""
    return hashlib.sha256(repr(contents).encode()).hexdigest()


def _contents(item: Any, seen: list[Any]) -> Any:
    """Plain values that fix what `item` does. It raises TypeError for what it cannot see into."""
    if isinstance(item, _PLAIN):
        return item
    if isinstance(item, np.ndarray) and not item.dtype.hasobject:
        return item.shape, item.dtype.str, hashlib.sha256(item.tobytes()).hexdigest()
    if type(item) in (tuple, list, dict):
        return [_contents(each, seen) for each in (item.items() if type(item) is dict else item)]
    if isinstance(item, CodeType):
        return item.co_code, item.co_names, _contents(item.co_consts, seen)
    if isinstance(item, partial):
        return _contents((item.func, item.args, item.keywords), seen)
    if isinstance(item, ModuleType | FunctionType | type) and _is_library(item):
        return item.__name__
    if not isinstance(item, FunctionType):
        raise TypeError(f"cannot see into {type(item).__name__}")
    if item in seen:
        return seen.index(item)
    seen.append(item)
    cells = [cell.cell_contents for cell in item.__closure__ or ()]
    used = [item.__globals__.get(name) for name in _names(item.__code__)]
    parts = (item.__code__, item.__defaults__, item.__kwdefaults__, vars(item), cells, used)
    return _contents(parts, seen)


def _names(code: CodeType) -> list[str]:
    """The names that `code` looks up, also in its inner functions."""
    inner = (_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return [*code.co_names, *(name for names in inner for name in names)]


def _is_library(item: Any) -> bool:
    """Whether it is installed. A function that a library made from the user's values is not."""
    module = item if isinstance(item, ModuleType) else sys.modules.get(item.__module__)
    is_named = item is module or getattr(module, item.__name__, None) is item
    path = Path(getattr(module, "__file__", None) or ".").resolve()
    is_installed = getattr(module, "__name__", "") in sys.builtin_module_names or any(
        path.is_relative_to(each) for each in _LIBRARIES
    )
    return is_named and is_installed and module is not sys.modules["__main__"]
