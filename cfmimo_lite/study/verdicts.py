"""How a claim is judged: it holds at a given M if every 95% interval meets its criterion."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .evidence import Evidence
from .metrics import Interval

REPRODUCED, IN_RANGE, NOT_REPRODUCED = "reproduced", "reproduced within a range", "not reproduced"


@dataclass(frozen=True)
class Claim:
    """One empirical statement of the paper, made testable.

    Args:
        statement: in our words.
        source: where the paper makes it.
        quantity: what is measured.
        measure: its intervals at one M; several if the claim covers several cases.
        ap_counts: the values of M that the claim is about.
        above: the intervals must lie above this,
        below: and below this.
        every_drop: the value is the share of drops that comply, and must be exactly 1.
    """

    statement: str
    source: str
    quantity: str
    measure: Callable[[Evidence, int], list[Interval]]
    ap_counts: Callable[[Evidence], Sequence[int]]
    above: float = -math.inf
    below: float = math.inf
    every_drop: bool = False

    @property
    def criterion(self) -> str:
        """The test in words."""
        if self.every_drop:
            return f"{self.quantity} is 1"
        if math.isinf(self.below):
            return f"{self.quantity} is above {self.above:g}"
        if math.isinf(self.above):
            return f"{self.quantity} is below {self.below:g}"
        return f"{self.quantity} is between {self.above:g} and {self.below:g}"

    @property
    def axis_label(self) -> str:
        """The kind of quantity, with its unit."""
        kinds = {"ratio": "Ratio", "share": "Share", "percent": "Shortfall (%)"}
        kinds["iterations"] = "Iterations"
        of_rates = "Difference in index" if "Figure 5" in self.source else "Difference (bit/s/Hz)"
        return next((kind for word, kind in kinds.items() if f" {word}" in self.quantity), of_rates)

    def finding(self, evidence: Evidence, num_aps: int) -> "Finding":
        """The least favourable of the claim's cases at one M."""
        findings = []
        for interval in self.measure(evidence, num_aps):
            if self.every_drop:
                margin, holds = interval.value - 1, interval.value == 1
            else:
                margin = min(interval.low - self.above, self.below - interval.high)
                holds = margin > 0
            findings.append(Finding(round(margin, 9), num_aps, interval, holds))
        return min(findings, key=_severity)


class Finding(NamedTuple):
    """A claim at one M. `margin` is how far the interval stays inside the criterion."""

    margin: float
    num_aps: int
    interval: Interval
    holds: bool


def _severity(finding: Finding) -> tuple[bool, float]:
    return finding.holds, finding.margin


class Verdict(NamedTuple):
    """A claim with its findings, in the order of M."""

    claim: Claim
    findings: list[Finding]

    @property
    def worst(self) -> Finding:
        """The finding least favourable to the claim."""
        return min(self.findings, key=_severity)

    @property
    def outcome(self) -> str:
        """Reproduced at every M, at some, or at none."""
        held = [finding.holds for finding in self.findings]
        return REPRODUCED if all(held) else IN_RANGE if any(held) else NOT_REPRODUCED

    def __str__(self) -> str:
        if self.outcome != IN_RANGE:
            return self.outcome
        runs = [
            [finding.num_aps for finding in run]
            for holds, run in itertools.groupby(self.findings, key=lambda each: each.holds)
            if holds
        ]
        spans = [f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs]
        return f"reproduced for M = {', '.join(spans)}"


def judge(claim: Claim, evidence: Evidence) -> Verdict:
    """Measure `claim` wherever it applies."""
    return Verdict(claim, [claim.finding(evidence, aps) for aps in claim.ap_counts(evidence)])


def tally(verdicts: Iterable[Verdict]) -> str:
    """One sentence that counts the outcomes."""
    counts = Counter(verdict.outcome for verdict in verdicts)
    return (
        f"Of the paper's {counts.total()} empirical claims, we reproduce {counts[REPRODUCED]}, "
        f"reproduce {counts[IN_RANGE]} within a stated range, "
        f"and do not reproduce {counts[NOT_REPRODUCED]}."
    )
