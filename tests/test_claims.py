import numpy as np
import pytest

import cfmimo_lite as cf
from cfmimo_lite.study.claims import CLAIMS
from cfmimo_lite.study.evidence import Evidence
from cfmimo_lite.study.verdicts import IN_RANGE, NOT_REPRODUCED, REPRODUCED, judge, tally


class AsThePaperSays(Evidence):
    """Invented rates that agree with every claim."""

    def rates(self, scheme, num_aps, crowded=False, tolerance=None):
        width = {20: 0.6, 80: 0.45, 200: 0.095}[num_aps]
        level, spread = {"pf": (1, 1), "sum-rate": (1.01, 1.1), "max-min": (0.5, 0)}[scheme]
        users = np.tile([-1, 1, -1, 1, 0.9], 2 if crowded else 1)
        jitter = np.random.default_rng(0).normal(1, 1e-4, (self.drops, 1))
        return num_aps * level * (1 + spread * width * users) * jitter

    def histories(self):
        return [np.arange(4.0)] * self.drops


class Contradicting(AsThePaperSays):
    """Invented rates that disagree with every claim."""

    def rates(self, scheme, num_aps, crowded=False, tolerance=None):
        width = {20: 0.2, 80: 0.25, 200: 0.3}[num_aps]
        level, spread = {"pf": (1, 1), "sum-rate": (1.13, 0.1), "max-min": (5, 2)}[scheme]
        jitter = np.random.default_rng(0).normal(1, 1e-4, (self.drops, 1))
        rates = level * (1 + spread * width * np.array([-1, 1, -1, 1, 0.9])) * jitter / num_aps
        return rates * (2 if tolerance else 1) - crowded * 1e-5 * num_aps

    def histories(self):
        return [-np.arange(40.0)] * self.drops


SIZES = (cf.Scenario(80, 5), [20], None, 20)


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.statement)
def test_every_verdict_flips_with_the_data(claim):
    assert judge(claim, AsThePaperSays(*SIZES)).outcome == REPRODUCED
    assert judge(claim, Contradicting(*SIZES)).outcome == NOT_REPRODUCED


def test_a_claim_that_holds_in_part_states_its_range():
    class PoorWithFewAps(AsThePaperSays):
        def rates(self, scheme, num_aps, *rest):
            poor = (scheme, num_aps) == ("pf", 20)
            return super().rates(scheme, num_aps, *rest) * (0.5 if poor else 1)

    claim = next(each for each in CLAIMS if each.statement.startswith("PF comes close"))
    verdict = judge(claim, PoorWithFewAps(*SIZES))
    assert (verdict.outcome, str(verdict)) == (IN_RANGE, "reproduced for M = 80 to 200")
    assert verdict.worst.num_aps == 20
    assert "reproduce 0, reproduce 1 within" in tally([verdict])


def test_a_reading_changes_what_is_solved():
    evidence = Evidence(cf.Scenario(10, 12), [10], drops=2)
    printed = evidence.reread({"antennas": 2}, stopping="printed").rates("pf", 10)[1]
    network = cf.Scenario(10, 12, antennas=2).draw(0, 1)
    assert printed == pytest.approx(cf.solve(network, method="paper", stopping="printed").net_rates)
