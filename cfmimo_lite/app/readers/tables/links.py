"""Long tables, which have a row for each link: its AP, its user and its value."""

import re
import unicodedata
from itertools import combinations

import numpy as np

from ....model.checks import Array
from ..formats.cells import BLANK, GAP, NUMBER, TEXT
from ..limits import require_shape
from ..options import ReadOptions
from ..table import Table
from .columns import described, is_text, labels_in, matching, numbers_in, refusal, refuse_summaries
from .header import Body, are_whole

_SUFFIX = r"s?(id|idx|index|name|no|num|number|label|mac)?"
_AP = re.compile(
    rf"(w?ap|accesspoint|bs|basestation|bssid|o?ru|rr[hu]|trp|[ge]nb|gateway){_SUFFIX}"
)
_USER = re.compile(rf"(user|ue|ut|ms|terminal|device|client|sta|mobile){_SUFFIX}")
_EITHER = re.compile(rf"(tx|rx|transmitter|receiver|src|dst|source|target|from|to){_SUFFIX}")
_MOST_KEYS = 30  # a wider table is a matrix


def find_links(body: Body, kept: list[int], options: ReadOptions) -> list[int] | None:
    """The columns of APs, users and values, or None for a matrix. A doubtful table is an error."""
    if options.links:
        found = [matching(body, "links", word) for word in options.links]
        columns = [column for each in found for column in each]
        if not len(found) == len(columns) == len(set(columns)) == 3:
            raise ValueError("`links=AP,USER,VALUE` must name three different columns")
        return columns
    if options.columns and len(kept) > 1:
        return None  # the user has said which columns make the matrix
    ends = [*_named(body, _AP)[:1], *_named(body, _USER)[:1]]
    rest = [at for at in kept if at not in ends and body.name(at) != options.pilot_variable]
    rest = [at for at in rest if at or body.name(at) or not body.names]  # pandas' index
    numeric = [at for at in rest if not is_text(body, at)]
    if len(ends) == 2 and len(rest) == len(numeric) == 1 and "pilot" not in body.name(rest[0]):
        return [*ends, *rest]
    titled = [at for at in _titled(body, _AP) if at in numeric]
    if len(ends) == 1 and len(numeric) == 2 and titled and titled[0] < ends[0]:
        raise refusal(body, "it is headed as a row per link, but not every AP is 0, 1, 2 or so on")
    # Skipping the named identifiers does not make a matrix of the values.
    ends += _named(body, _EITHER)
    candidates = sorted({*ends, *(rest if len(rest) <= _MOST_KEYS else rest[:2])})
    counts = {at: len(set(body.rows.words(at))) for at in candidates if _identifies(body, at)}
    keys = {at: count for at, count in counts.items() if 1 < count < len(body.rows)}
    plain = [at for at in keys if at in ends or is_text(body, at)]
    for pair in combinations(plain if len(plain) > 1 else keys, 2):
        if _could_be_links(body, list(pair), keys, ends, [at for at in numeric if at not in pair]):
            raise refusal(body, "some of its columns repeat, as in a table with a row per link")
    return None


def long_table(
    body: Body, columns: list[int], pilot_column: int | None, notes: list[str]
) -> tuple[Table, Array | None]:
    """The links, and each user's pilot if a column holds them."""
    values = numbers_in(body, columns[2:])[:, 0]
    (aps, ap_of_row), (users, user_of_row) = (_identifiers(body, at) for at in columns[:2])
    require_shape([len(aps), len(users)])
    notes.append(
        "a row per link: APs in column {}, users in {} and values in {}; APs and users are sorted "
        "by name".format(*(described(body, [at]) for at in columns))
    )
    if unused := [at for at in range(body.width) if at not in (*columns, pilot_column)]:
        notes.append(f"ignored column(s) {described(body, unused)}")
    table = Table(
        values,
        aps,
        users,
        body.rows.lines.tolist(),
        name=body.name(columns[2]),
        links=np.c_[ap_of_row, user_of_row],
        columns=[body.number(columns[2])],
        doubts=[*_lookalikes(body, columns[0], aps), *_lookalikes(body, columns[1], users)],
    )
    table.doubts = table.doubts or [
        *_slips("AP", aps, ap_of_row, user_of_row),
        *_slips("user", users, user_of_row, ap_of_row),
    ]
    return table, None if pilot_column is None else _pilots(body, pilot_column, users, user_of_row)


def _slips(end: str, names: list[str], own: Array, other: Array) -> list[str]:
    """A name whose only row would fill the one hole in a full table is probably misspelt."""
    rows, partners = np.bincount(own), other.max() + 1
    full = np.count_nonzero(rows == partners)
    if partners < 3 or not full or full != len(rows) - 2 or len(own) != (full + 1) * partners:
        return []
    lone, short = np.argsort(rows)[:2]
    if rows[lone] > 1 or len(np.unique(other[np.isin(own, (lone, short))])) < partners:
        return []
    return [
        f"the {end} {names[lone]!r} has only the link that {names[short]!r} lacks, and counts as "
        f"another {end}: if they are one, correct the name"
    ]


def _named(body: Body, role: re.Pattern[str]) -> list[int]:
    """The columns of identifiers with such a name."""
    return [at for at in _titled(body, role) if _identifies(body, at)]


def _titled(body: Body, role: re.Pattern[str]) -> list[int]:
    """The columns with such a name, whatever its case and punctuation."""
    names = (re.sub(r"[\W_]", "", name.lower()) for name in body.names or ())
    return [at for at, name in enumerate(names) if role.fullmatch(name)]


def _identifies(body: Body, column: int) -> bool:
    kinds = body.kinds[:, column]
    mostly_text = (kinds == TEXT).sum() > (kinds == NUMBER).sum()
    return mostly_text or are_whole(body.values[kinds == NUMBER, column])


def _could_be_links(
    body: Body, pair: list[int], counts: dict[int, int], ends: list[int], values: list[int]
) -> bool:
    """Path losses in whole dB repeat too, but they do not run through every pair of values."""
    named, has_text = len({*pair} & {*ends}), TEXT in body.kinds[:, pair]
    if not values or named == 2:
        return bool(values)
    rows, is_single = len(body.rows), len(values) == 1
    if is_single and (named or has_text or not are_whole(body.values[:, values[0]])):
        return True
    grid = counts[pair[0]] * counts[pair[1]]
    fills = rows >= 0.75 * grid if is_single else rows == grid > 4 and not has_text
    return fills and len(set(zip(*map(body.rows.words, pair), strict=True))) == rows


def _identifiers(body: Body, column: int) -> tuple[list[str], Array]:
    """The distinct names in natural order (AP2 before AP10), and each row's place among them."""
    words = labels_in(body, column)
    if (blank := np.isin(body.kinds[:, column], (BLANK, GAP))).any():
        place = body.place(int(blank.argmax()), column)
        raise ValueError(f"{place} is empty or NaN: every row must name its AP and its user")
    names, spellings = sorted(set(words), key=_natural_order), dict[str, str]()
    refuse_summaries(names)
    for name in names:
        plain = re.sub(r"\s|(?<=\d)\.0$", "", name.casefold())
        if spellings.setdefault(plain, name) != name:
            raise ValueError(
                f"{body.place(words.index(name), column)}: "
                f"{name!r} and {spellings[plain]!r} may be one name: spell them alike"
            )
    places = {name: at for at, name in enumerate(names)}
    return names, np.fromiter(map(places.__getitem__, words), int, len(words))


def _lookalikes(body: Body, column: int, names: list[str]) -> list[str]:
    """A doubt if characters that cannot be seen or decoded may split one name, or merge two."""
    where, seen = f"column {body.number(column)}", dict[str, str]()
    guessed, advice = body.rows.guessed_encoding, "give the file's `encoding=NAME`"
    for name in names:
        if "\ufffd" in name:
            return [
                f"{where}: {name!a} has an undecodable character, so one name may be split or "
                f"two merged: {advice if guessed else 'retype it'}"
            ]
        letters = name if guessed else unicodedata.normalize("NFC", name)
        visible = "".join(c for c in letters if c.isprintable() and (c.isascii() or not guessed))
        if (other := seen.setdefault(visible, name)) != name:
            return [
                f"{where}: {other!a} and {name!a} are taken as two names, but differ only in "
                f"invisible or undecodable characters: if they are one, spell them alike"
                + f"; if not, {advice}"
                * guessed
            ]
    return []


def _natural_order(name: str) -> tuple[list[str | tuple[int, str]], str]:
    parts = re.split(r"0*([0-9]+)", name.casefold())
    return [(len(part), part) if at % 2 else part for at, part in enumerate(parts)], name


def _pilots(body: Body, column: int, users: list[str], user_of_row: Array) -> Array:
    """(K,) pilots. A user's pilot may be on all of its rows, or only on some."""
    given, pilots = numbers_in(body, [column])[:, 0].real, np.full(len(users), np.nan)
    known = ~np.isnan(given)
    pilots[user_of_row[known]] = given[known]
    wrong = (known & (given != pilots[user_of_row])) | np.isnan(pilots[user_of_row])
    if wrong.any():
        at = int(wrong.argmax())
        user, count = users[user_of_row[at]], "more than one" if known[at] else "no"
        raise ValueError(f"{body.place(at, column)}: user {user!r} has {count} pilot")
    return pilots
