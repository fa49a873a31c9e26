"""Which of a file's variables are the gains and the pilots, and what their axes mean."""

import math
import re
from contextlib import suppress
from dataclasses import replace

from ....model.checks import Array, one_of
from ..formats.variables import Variable, Variables, numbers
from ..listing import AXES_OPTION, by, some
from ..options import AXES, SETTINGS, ReadOptions
from ..table import Table

_GAINS = re.compile(r"(?i)gain|beta|loss|rss|rsrp|snr|lsf|fading|channel|^(g|h|pl)(_?db)?$")
_POSITIONS = re.compile(
    r"(?i)(pos|position|loc|location|coord|coordinate|xyz?)s?(_\w+|aps?|ues?)?$"
)
_AXIS_NAMES = {"ue": "user", "bs": "ap", "setup": "drop"} | {name: name for name in AXES}
_MOST_LISTED, _MOST_INSPECTED, _LARGEST_INSPECTED = 40, 200, 1_000_000
_SAVE_PLAINLY = "save them as a plain array of numbers, or a table of them as CSV"


def select_variable(
    variables: Variables, options: ReadOptions, notes: list[str]
) -> tuple[Table, Array | None]:
    """The gains among a file's arrays, and the pilots if there are any."""
    pilot_name = options.pilot_variable
    pilots = None if pilot_name is None else _pilots(variables, pilot_name)
    name = _choose(variables, options) if options.variable is None else options.variable
    variable, used = _find(variables, name), {name, pilot_name}
    stated = _stated_axes(variables, name)

    # A file that states its axes follows the layout of `cfmimo draw`.
    own = _beside(name, "pilots")
    if stated and own in variables and pilots is None and options.pilots is None:
        pilots = _pilots(variables, own)
        notes.append(f"pilots from the variable {own!r}")
        used.add(own)
    if stated:
        used.update(_beside(name, setting) for setting in SETTINGS)
    if unused := [each for each in variables if each not in used]:
        notes.append(f"variable {name!r}; not used: {some(unused)}")
    if unread := _unread(variables):
        notes.append(f"not read: {unread}")
    table = _table(variables, name, stated, options, notes)
    settings = _settings(variables, name) if stated else {}
    table.doubts += _rivals(variables, name, used) if options.variable is None else []
    table.names_axes = bool(stated or _as_axes(variable.dimensions))
    table.drawn = bool(stated) and name == "beta" and own in variables
    small = _small_arrays(variables, unused, table.values.shape)
    return replace(table, settings=settings, unused=small), pilots


def inventory(variables: Variables) -> str:
    """A sentence with every variable's name and shape, and with those that cannot be read."""
    listed = [f"{name} ({by(_shape(each))})" for name, each in variables.items()]
    unread = _unread(variables)
    return f"It holds {some(listed, _MOST_LISTED) or 'no array of numbers'}" + (
        f". Not read: {unread}; if the numbers are there, {_SAVE_PLAINLY}" * bool(unread)
    )


def _small_arrays(
    variables: Variables, names: list[str], shape: tuple[int, ...]
) -> dict[str, Array]:
    """Those that could be settings, pilots, or coordinates along the axes of gains of `shape`."""
    arrays = {}
    for name in names[:_MOST_INSPECTED]:
        variable = variables[name]
        fits = _rank(variable) < 2 or variable.shape == shape or "pilot" in name.lower()
        if fits and math.prod(variable.shape) <= _LARGEST_INSPECTED:
            with suppress(Exception):  # a fault in an unused variable must not spoil the gains
                arrays[name] = numbers(variable)
    return {name: each for name, each in arrays.items() if each.dtype.kind != "c"}


def _choose(variables: Variables, options: ReadOptions) -> str:
    """The only variable that could be the gains."""
    arrays = {name: each for name, each in variables.items() if name != options.pilot_variable}
    if "beta" in arrays and _stated_axes(variables, "beta"):
        return "beta"
    most = max(map(_rank, arrays.values()), default=0)
    fitting = [name for name, each in arrays.items() if _rank(each) == most]
    unread = _unread(variables)
    if not fitting or (most == 0 and unread):
        raise ValueError(f"no variable could be the gains. {inventory(variables)}")

    likely = [name for name in fitting if not _is_positions(name, arrays[name])]
    plain = [name for name in fitting if not _from_cells(name, arrays[name])]
    if len(plain) == 1 < len(fitting) and most == 2:  # the only plain matrix comes before cells
        variable, any_size = arrays[plain[0]], options.over_noise or options.units == "linear"
        vouched = _says_gains(plain[0]) or any_size or not {2, 3} & set(variable.shape)
        if (vouched and plain[0] in likely) or _has_size_of_gains(variable):
            return plain[0]
    if any(map(_says_gains, plain)):
        likely = [name for name in likely if name in plain or _says_gains(name)]
    if len(likely) == 1 and "{" not in likely[0]:  # one item of uneven cells is never assumed
        return likely[0]
    if len(arrays) == 1 and not unread and "{" not in fitting[0]:
        return fitting[0]

    raise ValueError(
        f"no one variable is plainly the gains. {inventory(variables)}: choose one with "
        "`variable=NAME`"
        + ". Cells are drops only if all hold matrices of one size" * ("{" in "".join(arrays))
        + ". None is a matrix, so save a row per link as CSV" * (most < 2 and len(fitting) > 2)
    )


def _rivals(variables: Variables, name: str, used: set[str | None]) -> list[str]:
    """Unless its name alone vouches for the choice, a doubt naming what else might be the gains."""
    rivals = [each for each, other in variables.others.items() if other.could_be_gains]
    rivals += [
        each
        for each, variable in variables.items()
        if _from_cells(each, variable)
        and (_says_gains(each) or (_rank(variable) == 2 and not _is_positions(each, variable)))
    ]
    rivals = [n for n in rivals if n not in used and (_says_gains(n) or not _says_gains(name))]
    doubt = f"{name!r} was taken as the gains, but they could be in {some(rivals)}"
    return [f"{doubt}: say which with `variable=NAME`. {inventory(variables)}"] if rivals else []


def _find(variables: Variables, name: str) -> Variable:
    if name in variables.others:
        items = [each for each in variables if re.sub(r"\{\d+\}", "", each) == name]
        advice = f"choose among {some(items)} with `variable=NAME`" if items else _SAVE_PLAINLY
        raise ValueError(f"{name!r} cannot be read ({variables.others[name].what}): {advice}")
    one_of("the variable", name, variables)
    return variables[name]


def _pilots(variables: Variables, name: str) -> Array:
    pilots = numbers(_find(variables, name))
    if pilots.dtype.kind == "c":
        raise ValueError(f"{name!r} is complex: pilots are given by number, one for each user")
    return pilots


def _table(
    variables: Variables,
    name: str,
    stated: tuple[str, ...] | None,
    options: ReadOptions,
    notes: list[str],
) -> Table:
    variable, doubts = variables[name], []
    shape, grid = _shape(variable), variable.grid
    axes = stated or _as_axes(variable.dimensions)
    if grid and len(variable.shape) == 3:
        axes = (*dict.fromkeys(each for each in axes or AXES if each in AXES[:2]), "drop")
        if len(grid) > 1:
            notes.append(f"the {by(grid)} cells of {name!r} are drops, counted down the columns")
    elif grid and len(shape) > len(grid) and not (options.axes or len(axes or ()) == len(shape)):
        raise ValueError(
            f"{name!r} is {by(grid)} cells of {by(variable.shape[:-1])} numbers, not of "
            f"matrices. {inventory(variables)}. Options that could apply: `variable=NAME`; "
            f"{AXES_OPTION}, of {by(shape)}"
        )
    elif len(grid) == 2 and not (axes or options.axes or options.users_in_rows):
        doubts.append(
            f"{name!r} was gathered from {by(grid)} cells, innermost first, and the file does not "
            f"name those axes, so they were assumed to be APs and users: give {AXES_OPTION}"
        )
    values = numbers(variable).reshape(shape, order="F")
    name += f" ({variable.units})" * bool(variable.units)
    return Table(values, name=name, axes=axes, doubts=doubts)


def _shape(variable: Variable) -> tuple[int, ...]:
    """Cells of vectors or of single numbers keep their own arrangement."""
    if variable.grid and len(variable.shape) == 2:
        return (variable.shape[0],) * (variable.shape[0] > 1) + variable.grid
    return variable.shape


def _rank(variable: Variable) -> int:
    """2 for a matrix or more, 1 for a vector or a row of cells of vectors, and 0 for a number."""
    if len(variable.grid) == 1 and len(variable.shape) == 2:
        return 1
    return min(2, sum(size > 1 for size in variable.shape))


def _stated_axes(variables: Variables, name: str) -> tuple[str, ...] | None:
    """From a text variable "axes" beside `name`."""
    other = variables.others.get(_beside(name, "axes"))
    return _as_axes(tuple(other.text().split(","))) if other and other.text else None


def _as_axes(words: tuple[str, ...]) -> tuple[str, ...] | None:
    """Names such as "UEs" and "ap_index" as axes, if each is one and both ends are there."""
    stems = (
        re.sub(r"^n(um)?_?|s?(_(id|index))?$", "", each.strip("\0 ").lower()) for each in words
    )
    axes = tuple(_AXIS_NAMES.get(stem, _AXIS_NAMES.get(f"{stem}s", "")) for stem in stems)
    return axes if all(axes) and {"ap", "user"} <= set(axes) else None


def _settings(variables: Variables, name: str) -> dict[str, float]:
    """The single numbers beside `name` that are named as options."""
    stored = {setting: variables.get(_beside(name, setting)) for setting in SETTINGS}
    return {
        setting: numbers(variable).real.item()
        for setting, variable in stored.items()
        if variable and math.prod(variable.shape) == 1
    }


def _unread(variables: Variables) -> str:
    others = variables.others.items()
    return some([f"{name} ({other.what})" for name, other in others if other.could_be_gains])


def _from_cells(name: str, variable: Variable) -> bool:
    return bool(variable.grid) or variable.in_cell or "{" in name


def _is_positions(name: str, variable: Variable) -> bool:
    """Named so, and with an axis for x and y, or a vector of x + iy."""
    fits = bool({1, 2, 3} & set(variable.shape))
    return fits and bool(_POSITIONS.search(_field(name))) and not _says_gains(name)


def _has_size_of_gains(variable: Variable) -> bool:
    """Mostly negative, as in dB, or tiny, as coordinates hardly ever are."""
    values = numbers(variable)
    return values.dtype.kind != "c" and bool((values >= 1e-3).mean() < 0.25 and values.any())


def _says_gains(name: str) -> bool:
    return bool(_GAINS.search(_field(name).partition("{")[0]))


def _field(name: str) -> str:
    return name.rpartition(".")[2]


def _beside(name: str, field: str) -> str:
    return name.removesuffix(_field(name)) + field
