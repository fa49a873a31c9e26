"""Runs of cells that a page folds away together: a solution, details, or the installation."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

PROMPTS = {
    "solution": "Show the solution",
    "details": "Show the details",
    "setup": "Run this chapter yourself",
}
CLOSING = "</details>"


def folds(cells: Sequence[Any]) -> Iterator[tuple[str | None, list[Any]]]:
    """Consecutive cells with the tag that folds them, or with None."""

    def tag(cell: Any) -> str | None:
        return next((each for each in cell["metadata"].get("tags", ()) if each in PROMPTS), None)

    return ((name, list(run)) for name, run in itertools.groupby(cells, tag))


def opening(tag: str) -> str:
    """The HTML that starts a fold."""
    return f'<details class="folded {tag}"><summary>{PROMPTS[tag]}</summary>'
