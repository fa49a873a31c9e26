"""The simulations against which the paper's claims are judged, each run when first needed."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Self

from ..model import checks
from ..model.checks import Array
from ..model.scenario import Scenario
from ..solvers.solve import solve
from .metrics import rate_matrix
from .paper_figures import paper_grid
from .sweeps import sweep

QUOTED_AP_COUNTS = (80, 200)  # where the paper quotes Jain's index


class Evidence:
    """The paper's experiment under one reading of it.

    Args:
        scenario: its M and K are those of Figures 2 and 6.
        ap_counts: the values of M. The two at which the paper quotes numbers are added.
        crowded_users: the second K of Figure 3; None means twice the first.
        drops: at least 2, so that there are intervals.
        seed: of the drops.
        jobs: local processes.
        options: of `Scheme`, for PF and the sum rate. The method is "paper" unless given.
    """

    def __init__(
        self,
        scenario: Scenario,
        ap_counts: Iterable[int],
        crowded_users: int | None = None,
        drops: int = 200,
        seed: int = 0,
        jobs: int = 1,
        **options: Any,
    ) -> None:
        grid = paper_grid(scenario, ap_counts, crowded_users)
        self.scenario, self.crowded_users = scenario, grid["num_users"][-1]
        self.ap_counts = sorted({*grid["num_aps"], *QUOTED_AP_COUNTS})
        self.drops, self.seed, self.jobs = checks.whole_number("drops", drops, 2), seed, jobs
        self.options: dict[str, Any] = {"method": "paper"} | options
        self._rates: dict[tuple[str, int, bool, float | None], Array] = {}
        self._histories: list[Array] = []

    def reread(self, scenario_changes: dict[str, Any], **options: Any) -> Self:
        """The same experiment on the same seed, with other scenario fields or solver options."""
        scenario = replace(self.scenario, **scenario_changes)
        sizes = (self.ap_counts, self.crowded_users, self.drops, self.seed, self.jobs)
        return type(self)(scenario, *sizes, **self.options | options)

    def rates(
        self, scheme: str, num_aps: int, crowded: bool = False, tolerance: float | None = None
    ) -> Array:
        """(drops, K) net rates. Row i is the same drop for every scheme."""
        key = (scheme, num_aps, crowded, tolerance)
        if key not in self._rates:
            num_users = self.crowded_users if crowded else self.scenario.num_users
            scenario = replace(self.scenario, num_aps=num_aps, num_users=num_users)
            options = dict(self.options, tolerance=tolerance) if tolerance else self.options
            table = sweep(
                scenario, None, [scheme], self.drops, self.seed, self.jobs, progress=False,
                **({} if scheme == "max-min" else options),
            )  # fmt: skip
            self._rates[key] = rate_matrix(table)
        return self._rates[key]

    def histories(self) -> list[Array]:
        """The PF objective at every iteration of every drop, at the scenario's own size."""
        if not self._histories:
            networks = (self.scenario.draw(self.seed, drop) for drop in range(self.drops))
            self._histories = [solve(each, "pf", **self.options).history for each in networks]
        return self._histories
