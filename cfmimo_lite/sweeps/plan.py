"""What a sweep is to solve, checked before any work, and its division into pieces."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from ..model import checks
from ..model.network import Network
from ..model.scenario import Scenario
from ..solvers.own import require_shape
from ..solvers.scheme import Scheme
from .footprint import require_room
from .given import fingerprint, kinds_of, scenario_like
from .pieces import Given, Piece

USUAL_DROPS = 200


@dataclass(frozen=True)
class Plan:
    """Every scheme on the drops of each scenario.

    Args:
        scenarios: one for each point of a grid, or one like each kind of given network.
        drops: the numbers of each one's drops.
        schemes: with different titles.
        seed: of the drawn networks.
        networks: all the given ones, by their numbers; empty if they are drawn.
        jobs: how many local processes may work at once.
    """

    scenarios: list[Scenario]
    drops: list[Sequence[int]]
    schemes: list[Scheme]
    seed: int = 0
    networks: Sequence[Network] = ()
    jobs: int = 1

    @classmethod
    def drawn(
        cls,
        scenario: Scenario,
        grid: Mapping[str, list[Any]],
        schemes: list[Scheme],
        drops: int | None,
        seed: int,
        jobs: int | None,
    ) -> Self:
        """For every combination of the values in `grid`. `jobs` is None on a cluster."""
        count = checks.whole_number("drops", USUAL_DROPS if drops is None else drops)
        jobs = require_room(scenario, grid, schemes, count, jobs)
        scenarios = [
            replace(scenario, **dict(zip(grid, values, strict=True)))
            for values in itertools.product(*grid.values())
        ]
        return cls(scenarios, [range(count)] * len(scenarios), schemes, seed, jobs=jobs)

    @classmethod
    def given(
        cls, networks: list[Network], schemes: list[Scheme], drops: int | None, jobs: int | None
    ) -> Self:
        """For the first `drops` of `networks`, or for all."""
        count = checks.whole_number("drops", len(networks) if drops is None else drops)
        if count > len(networks):
            raise ValueError(f"drops is {count}, but the list holds only {len(networks)} networks")
        kinds = kinds_of(networks)
        scenarios = [scenario_like(networks[kind[0]]) for kind in kinds]
        largest = max(scenarios, key=lambda each: each.num_aps * each.num_users)
        jobs = require_room(largest, {}, schemes, count, jobs)
        numbers: list[Sequence[int]] = [[d for d in kind if d < count] for kind in kinds]
        return cls(scenarios, numbers, schemes, networks=networks, jobs=jobs)

    def __post_init__(self) -> None:
        """Fail now, and not on a worker."""
        kinds = {(each.num_users, each.combining, each.redesign) for each in self.scenarios}
        for scheme, (num_users, combining, redesign) in itertools.product(self.schemes, kinds):
            scheme.utility(num_users), scheme.start(num_users)
            scheme.require_support(combining, redesign)
            require_shape(scheme.title, scheme.powers, self.num_drops, num_users)

    @property
    def num_drops(self) -> int:
        """How many at each point of the grid, or how many given networks."""
        return sum(map(len, self.drops)) if self.networks else len(self.drops[0])

    @property
    def runs_users_code(self) -> bool:
        """Whether it has a function or a subclass, which the user may edit between two sweeps."""
        kinds = {type(each) for each in (*self.scenarios, *self.schemes, *self.networks)}
        has_function = any(callable(scheme.powers) for scheme in self.schemes)
        return has_function or not kinds <= {Scenario, Scheme, Network}

    def settings(self) -> dict[str, Any]:
        """What a folder must agree with. The powers of "own" are compared drop by drop instead."""
        return {
            "scenarios": f"networks of SHA-256 {fingerprint(self.networks)}"
            if self.networks
            else [_changed_fields(each) for each in self.scenarios],
            "schemes": [_changed_fields(each) for each in self.schemes],
            "drops": self.num_drops,
            "seed": self.seed,
        }

    def pieces(self, sizes: list[int], saved: Iterable[Piece]) -> Iterator[Piece]:
        """Pieces that hold each drop once: saved ones, which may run past the end, and new ones."""
        ends = {(setting, first): last for setting, first, last in sorted(saved) if last > first}
        for setting, (size, drops) in enumerate(zip(sizes, self.drops, strict=True)):
            first = 0
            while first < len(drops):
                if not (last := ends.get((setting, first))):
                    limit = min(first - first % size + size, len(drops))
                    last = next((d for d in range(first, limit) if (setting, d) in ends), limit)
                yield Piece(setting, first, last)
                first = last

    def call(self, piece: Piece) -> tuple[Piece, Scenario, list[Scheme], int, Given | None]:
        """The arguments of `solve_piece`, with no more networks or powers than it needs."""
        drops = self.drops[piece.setting][piece.first : piece.last]
        given = {drop: self.networks[drop] for drop in drops} if self.networks else None
        schemes = [scheme.for_drops(drops) for scheme in self.schemes]
        return piece, self.scenarios[piece.setting], schemes, self.seed, given


def _changed_fields(settings: Scenario | Scheme) -> dict[str, Any]:
    """Leaving the defaults out keeps a saved sweep valid when a release adds a field."""
    values = {field: getattr(settings, field.name) for field in fields(settings)}
    return {
        field.name: value
        for field, value in values.items()
        if value != field.default and field.name not in ("label", "powers")
    }
