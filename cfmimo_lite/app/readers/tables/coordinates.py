"""Finding x, y and the names among the columns of a table of positions."""

import re
import unicodedata
import warnings
from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ....model.checks import Array
from ..formats.cells import BLANK, SUMMARIES, TEXT, Row, is_misspelt_number
from .columns import contents, described
from .header import Body

ENDS = {
    "ap": {"ap", "aps", "access", "bs", "gnb", "rrh", "gateway", "gateways"},
    "user": {"user", "users", "ue", "ues", "ms", "terminal", "terminals"},
}
_X = {"x", "e", "east", "easting", "eastings", "xpos", "posx", "xcoord", "ecoord"}
_Y = {"y", "n", "north", "northing", "northings", "ypos", "posy", "ycoord", "ncoord"}
_LONGITUDE, _LATITUDE = {"lon", "long", "lng", "longitude"}, {"lat", "latitude"}
_UNITS = {
    "m": {"m", "metres", "meters"},
    "mm": {"mm", "millimetres", "millimeters"},
    "cm": {"cm", "centimetres", "centimeters"},
    "km": {"km", "kilometres", "kilometers"},
    "deg": {"deg", "degree", "degrees", "°"} | _LONGITUDE | _LATITUDE,
    "other units": {"ft", "feet", "foot", "mi", "miles", "yd", "px", "pixels"},
}
_NAMES = {"name", "label", "id", "no", "index", "site", "#"} | ENDS["ap"] | ENDS["user"]
_PLAIN = _X | _Y | {"pos", "position", "coord", "coordinate"} | set().union(*_UNITS.values())


class Request(NamedTuple):
    """Whose positions are wanted, "ap" or "user", and the columns and units if they were given."""

    end: str
    columns: tuple[str, ...] = ()
    units: str | None = None


class Listing(NamedTuple):
    """A table with a row for each position.

    Args:
        body: those rows, under the header's words.
        subtitles: the rows between the header and the body, which may give units.
        name: that of the array, if it is one.
        row_numbers: a column that is known only to count the rows.
    """

    body: Body
    subtitles: Sequence[Row] = ()
    name: str = ""
    row_numbers: int | None = None


class Layout(NamedTuple):
    """(n, 2) x and y, or longitude and latitude; their names, if any; and what was assumed."""

    points: Array
    names: list[str] | None
    notes: list[str]


def words_of(name: str) -> set[str]:
    """The words of a name such as "APpositions", "posX" or "east (m)", in lower case."""
    name = re.sub(r"^(AP|UE|BS)(s?)", r"\1\2 ", unicodedata.normalize("NFKC", name))
    return set(re.findall(r"[^\W\d_]+|[°#]", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def names_both_axes(row: Row, request: Request) -> bool:
    """Whether the row holds the titles that were asked for, or else one for x and one for y."""
    if request.columns and set(request.columns) <= set(row.cells):
        return True
    xs, ys = (
        {at for at, word in row.words.items() if words_of(word) & axis} for axis in _axes(request)
    )
    return bool(xs and ys) and len(xs | ys) > 1


def find_layout(listing: Listing, request: Request, notes: list[str]) -> Layout:
    """The positions, if the request or the table leaves no choice of columns."""
    body = listing.body
    filled = np.flatnonzero((body.kinds != BLANK).any(axis=0)).tolist()
    wordy = [at for at in filled if _is_words(body, at)]
    named = [at for at in filled if set() < words_of(body.name(at)) <= _NAMES]
    named.sort(key=lambda at: not words_of(body.name(at)) & {"name", "label"})
    numeric = [at for at in filled if at not in (*wordy, *named, listing.row_numbers)]
    try:
        axes = _asked(body, request, filled) or _titled(body, request)
        axes = axes or _untitled(listing, request, numeric)
        _require_units(listing, request, axes)
    except ValueError as error:
        raise ValueError(
            f"{error}. {contents(body)}. The options are "
            "`position_columns=X,Y` (names, or numbers from 1; for degrees, longitude first), "
            "`position_units=UNIT` (m, mm, cm, km or deg) and `fit_area=True`"
        ) from None
    points = _points(body, axes)
    for column in wordy:
        _require_one_end(body, column)

    labels = next((at for at in named + wordy if at not in axes), None)
    taken = " and ".join(described(body, [at]) for at in axes)
    notes.append(f"took column(s) {taken} as {'x and y' if len(axes) == 2 else 'x + iy'}")
    if unused := [at for at in filled if at not in (*axes, labels)]:
        notes.append(f"set aside column(s) {described(body, unused)}")
    # A title such as floor_x may count something other than metres.
    qualified = set().union(*(words_of(body.name(at)) for at in axes)) - _PLAIN
    if qualified - ENDS[request.end] and len(set(numeric) - set(axes)) > 1 and not request.columns:
        _warn(f"{taken} were taken as x and y. {contents(body)}: see `position_columns=X,Y`")
    first = ",".join(body.rows[0].cells).rstrip(",")
    if not body.names and first == ",".join(map(str, range(first.count(",") + 1))):
        _warn(f"the first row, {first}, could be a header, and is taken as data")
    if labels is None:
        return Layout(points, None, notes)
    cells = zip(body.rows.words(labels), body.rows.lines, strict=True)
    return Layout(points, [word or f"row {line}" for word, line in cells], notes)


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=1)


def _axes(request: Request) -> tuple[set[str], set[str]]:
    """The spellings of each axis. In degrees, x and y are written in both orders."""
    return (_LONGITUDE, _LATITUDE) if request.units == "deg" else (_X, _Y)


def _is_words(body: Body, column: int) -> bool:
    """Stricter than `is_text`: one gap or misspelt number makes it a coordinate with a slip."""
    only_text = bool(np.isin(body.kinds[:, column], (TEXT, BLANK)).all())
    return only_text and not any(map(is_misspelt_number, body.rows.words(column)))


def _finite(body: Body, column: int) -> Array:
    return body.values[np.isfinite(body.values[:, column]), column]


def _asked(body: Body, request: Request, filled: list[int]) -> list[int]:
    """The columns that the user gave, by title or by number."""
    axes, titles = [], [(at, title) for at, title in enumerate(body.names or ()) if title]
    for word in request.columns:
        found = [at for at, title in titles if title == word]
        found = found or [at for at, title in titles if title.lower() == word.lower()]
        found = found or [at for at in filled if str(at + 1) == word]
        if len(found) != 1:
            raise ValueError(f"{word!r} matches {len(found)} columns")
        axes += found
    if len(axes) > 2 or (len(set(axes)) == 1 and (axes[1:] or not _finite(body, *axes).imag.any())):
        raise ValueError("positions need two different columns, or one of x + iy")
    return axes


def _titled(body: Body, request: Request) -> list[int]:
    """The columns of x and y, or none if the header does not name both."""
    axes, titles = [], [words_of(title) for title in body.names or ()]
    for spellings in _axes(request):
        found = [at for at, words in enumerate(titles) if words & spellings]
        if any(titles[at] & _PLAIN - {"e", "n"} for at in found):  # N may be a count
            found = [at for at in found if titles[at] - {"e", "n"}]
        found = [at for at in found if titles[at] & ENDS[request.end]] or found
        if len(found) > 1:
            raise ValueError(f"{described(body, found)} could be the same coordinate")
        axes += found
    return axes if len(set(axes)) == 2 else []


def _untitled(listing: Listing, request: Request, numeric: list[int]) -> list[int]:
    """The only two columns of numbers, or two before one that can only be heights, or x + iy."""
    if request.units == "deg":
        raise ValueError("it does not say which column is longitude and which is latitude")
    paired = [at for at in numeric if _finite(listing.body, at).imag.any()]
    if len(paired) == 1 and len(numeric) < 3:
        return paired
    if len(numeric) == 3 and not listing.body.names:
        first, last = (_finite(listing.body, at).real for at in numeric[::2])
        if len(last) < len(listing.body.rows) and not listing.name:  # a cell may have slipped
            raise ValueError("its third column has gaps")
        could_be_names = (first == np.round(first)).all() and len(set(first)) == len(first)
        if could_be_names and (len(set(last)) > 1 or (np.diff(first) == 1).all()):
            raise ValueError("it could hold x, y and height, or a number, x and y")
    elif len(numeric) != 2:
        raise ValueError("it does not say which columns are x and y")
    return numeric[:2]


def _require_units(listing: Listing, request: Request, axes: list[int]) -> None:
    """Refuse a name that gives other units than those in use, or the other order of degrees."""
    units = request.units or "m"
    for at, (own, other) in zip(axes, permutations((_LONGITUDE, _LATITUDE)), strict=False):
        below = [row.words.get(at) or " ".join(row.words.values()) for row in listing.subtitles]
        title = listing.body.name(at)
        for name in (listing.name, "" if title.lower() == "px" else title, *below):  # px, py
            stated = {unit for unit, words in _UNITS.items() if words_of(name) & words}
            if request.units and np.abs(_finite(listing.body, at)).max(initial=0) > 360:
                stated.discard("deg")  # surveys also head projected metres "longitude"
            if stated := stated - {units}:
                raise ValueError(f"{name!r} is in {min(stated)}, not in {units}")
        if units == "deg" and words_of(title) & other and not words_of(title) & own:
            raise ValueError(f"{title!r} is in the wrong place: longitude comes first")
    if units == "deg" and len(axes) == 1:
        raise ValueError("x + iy does not say which part is longitude")
    for row in listing.subtitles:
        if row.texts() < 2 and not words_of(" ".join(row.words.values())) <= _UNITS[units]:
            raise ValueError(f"row {row.line} has no coordinates")


def _points(body: Body, axes: list[int]) -> Array:
    """(n, 2) finite numbers, from two real columns or one of x + iy."""
    values = body.values[:, axes]
    if (wrong := ~np.isfinite(values) | (values.imag != 0) & (len(axes) > 1)).any():
        row, at = np.argwhere(wrong)[0]
        cell = body.rows.words(axes[at])[row][:40]
        shown = repr(cell) if cell else "an empty cell"
        raise ValueError(f"{body.place(row, axes[at])}: {shown} is not a coordinate")
    return values.real if len(axes) == 2 else np.hstack([values.real, values.imag])


def _require_one_end(body: Body, column: int) -> None:
    """Refuse labels that show other things than one kind of position."""
    cells = {word.lower() for word in body.rows.words(column)}
    if summaries := cells & SUMMARIES:
        raise ValueError(f"{min(summaries)!r} looks like a summary, not a position: remove it")
    words = set().union(*map(words_of, cells))
    if all(words & spellings for spellings in ENDS.values()):
        raise ValueError(f"column {column + 1} names both APs and users: give each a file")
