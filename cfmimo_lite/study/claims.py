"""The empirical claims of the paper's Section 4, each with a criterion taken from its wording."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import methodcaller
from typing import Any

import numpy as np
from scipy.stats import binomtest

from ..model.checks import Array
from .evidence import Evidence
from .metrics import Interval, jain_index, mean_interval
from .sweeps import PAPER_SCHEMES
from .verdicts import Claim

# Our reading of the paper's adjectives.
NEARLY: dict[str, Any] = {"above": 0.95, "below": 1.05}
A_FEW = 10
EQUAL = 1e-6
_RESAMPLES = 1000

Statistic = Callable[[Array], Array]  # (drops, K) rates to one number per drop
Measure = Callable[[Evidence, int], list[Interval]]
_total: Statistic = methodcaller("sum", axis=1)
_least: Statistic = methodcaller("min", axis=1)
_greatest: Statistic = methodcaller("max", axis=1)


def _every_m(evidence: Evidence) -> Sequence[int]:
    return evidence.ap_counts


def _every_step(evidence: Evidence) -> Sequence[int]:
    return evidence.ap_counts[1:]


def _own_m(evidence: Evidence) -> Sequence[int]:
    return [evidence.scenario.num_aps]


def _share(complies: Sequence[bool] | Array) -> list[Interval]:
    test = binomtest(int(np.sum(complies)), len(complies))
    return [Interval(test.statistic, *test.proportion_ci())]


def _bootstrap(statistic: Callable[..., Any], *samples: Array) -> list[Interval]:
    """Resample whole drops, the same ones for every scheme: users of a drop are not independent."""
    drops = len(samples[0])
    picks = np.random.default_rng(0).integers(drops, size=(_RESAMPLES, drops))
    values = [statistic(*(sample[pick] for sample in samples)) for pick in picks]
    return [Interval(float(statistic(*samples)), *np.quantile(values, [0.025, 0.975]).tolist())]


def _ratio_of_means(top: Array, bottom: Array) -> list[Interval]:
    return _bootstrap(lambda a, b: a.sum() / b.sum(), _total(top), _total(bottom))


def _monotone(evidence: Evidence, _: int) -> list[Interval]:
    return _share([bool(np.all(np.diff(history) >= -1e-12)) for history in evidence.histories()])


def _iterations(evidence: Evidence, _: int) -> list[Interval]:
    return [mean_interval([len(history) - 1 for history in evidence.histories()])]


def _tolerances(evidence: Evidence, aps: int) -> list[Interval]:
    return _ratio_of_means(evidence.rates("pf", aps), evidence.rates("pf", aps, tolerance=1e-5))


def _near_best(crowded: bool) -> Measure:
    return lambda e, aps: _ratio_of_means(*(e.rates(s, aps, crowded) for s in ("pf", "sum-rate")))


def _lead(statistic: Statistic, *pairs: tuple[str, str]) -> Measure:
    """By how much the first scheme of each pair exceeds the second, drop by drop."""
    return lambda e, aps: [
        mean_interval(statistic(e.rates(first, aps)) - statistic(e.rates(second, aps)))
        for first, second in pairs
    ]


def _growth(*quantities: Callable[[Evidence, int], Array]) -> Measure:
    """The rise of each per-drop quantity since the previous M."""

    def measure(evidence: Evidence, aps: int) -> list[Interval]:
        fewer = evidence.ap_counts[evidence.ap_counts.index(aps) - 1]
        return [mean_interval(of(evidence, aps) - of(evidence, fewer)) for of in quantities]

    return measure


def _of(statistic: Statistic, scheme: str, crowded: bool, evidence: Evidence, aps: int) -> Array:
    return statistic(evidence.rates(scheme, aps, crowded))


def _crowd_gain(scheme: str, evidence: Evidence, aps: int) -> Array:
    return _total(evidence.rates(scheme, aps, True)) - _total(evidence.rates(scheme, aps))


def _more_users(scheme: str, evidence: Evidence, aps: int) -> list[Interval]:
    return [mean_interval(_crowd_gain(scheme, evidence, aps))]


def _equal_rates(evidence: Evidence, aps: int) -> list[Interval]:
    rates = evidence.rates("max-min", aps)
    return _share(_greatest(rates) <= (1 + EQUAL) * _least(rates))


def _jain_deficit(evidence: Evidence, aps: int) -> list[Interval]:
    return [
        mean_interval(100 * (1 - jain_index(evidence.rates(scheme, aps))))
        for scheme in ("pf", "sum-rate")
    ]


def _pooled_ratio(statistic: Callable[[Array], Any], other: str) -> Measure:
    """PF's `statistic` of all users' rates over that of another scheme."""
    return lambda e, aps: _bootstrap(
        lambda a, b: statistic(a) / max(statistic(b), 1e-300),
        e.rates("pf", aps),
        e.rates(other, aps),
    )


def _spread(rates: Array) -> Any:
    return np.abs(rates - np.median(rates)).mean()


def _better_off(evidence: Evidence, aps: int) -> list[Interval]:
    better = evidence.rates("pf", aps) > (1 + EQUAL) * evidence.rates("max-min", aps)
    return [mean_interval(better.mean(axis=1))]


_NAMES = {"pf": "PF", "sum-rate": "the sum-rate scheme", "max-min": "max-min"}

# fmt: off
CLAIMS = (
    Claim("Algorithm 3 never lowers its objective", "Example 1, Figure 2",
          "the share of drops with no fall", _monotone, _own_m, every_drop=True),
    Claim("It needs only a few iterations", "Example 1, Figure 2",
          "the mean number of iterations", _iterations, _own_m, below=A_FEW),
    Claim("Tolerances of 0.001 and 0.00001 give much the same mean rate", "Section 4",
          "the ratio of PF's mean rates", _tolerances, _every_m, **NEARLY),
    *(Claim(f"PF comes close to the best sum rate, with the {size} K", "Example 2, Figure 3",
            "the ratio of mean sum rates", _near_best(crowded), _every_m, **NEARLY)
      for size, crowded in (("smaller", False), ("larger", True))),
    *(Claim(f"More APs raise the sum rate of {name}", "Example 2, Figure 3",
            "the rise at each step in M, for both K,",
            _growth(*(partial(_of, _total, scheme, crowded) for crowded in (False, True))),
            _every_step, above=0)
      for scheme, name in _NAMES.items()),
    *(Claim(f"More users raise the sum rate of {name}", "Example 2, Figure 3",
            "the rise from the smaller K to the larger", partial(_more_users, scheme),
            _every_m, above=0)
      for scheme, name in _NAMES.items()),
    Claim("The gap between the two K widens with M", "Example 2, Figure 3",
          "its rise at each step in M, for every scheme,",
          _growth(*(partial(_crowd_gain, scheme) for scheme in PAPER_SCHEMES)),
          _every_step, above=0),
    Claim("PF's least rate is above the sum-rate scheme's", "Example 3, Figure 4",
          "the difference", _lead(_least, ("pf", "sum-rate")), _every_m, above=0),
    Claim("PF's greatest rate is below the sum-rate scheme's", "Example 3, Figure 4",
          "the difference", _lead(_greatest, ("pf", "sum-rate")), _every_m, below=0),
    Claim("Max-min gives every user the same rate", "Example 3, Figure 4",
          "the share of drops equal to a part in a million", _equal_rates, _every_m,
          every_drop=True),
    Claim("The least and the greatest rate grow with M", "Example 3, Figure 4",
          "the rise at each step in M, for every scheme,",
          _growth(*(partial(_of, extreme, scheme, False)
                    for extreme in (_least, _greatest) for scheme in PAPER_SCHEMES)),
          _every_step, above=0),
    Claim("Jain's index ranks max-min first, PF second and the sum rate last",
          "Example 3, Figure 5", "each scheme's lead over the next",
          _lead(jain_index, ("max-min", "pf"), ("pf", "sum-rate")), _every_m, above=0),
    Claim("The indices of PF and the sum rate climb towards 1 with M", "Example 3, Figure 5",
          "the rise at each step in M",
          _growth(*(partial(_of, jain_index, scheme, False) for scheme in ("pf", "sum-rate"))),
          _every_step, above=0),
    Claim("At 80 APs both indices fall short of 1 by over 12%", "Example 3, Figure 5",
          "each shortfall, in percent,", _jain_deficit, lambda _: [80], above=12),
    Claim("At 200 APs both fall short by about 1%", "Example 3, Figure 5",
          "each shortfall, in percent,", _jain_deficit, lambda _: [200], above=0.5, below=1.5),
    Claim("PF's rates gather closer to their median than the sum-rate scheme's",
          "Example 3, Figure 6", "the ratio of mean distances from the median",
          _pooled_ratio(_spread, "sum-rate"), _own_m, below=1),
    Claim("They gather less closely than max-min's", "Example 3, Figure 6",
          "the ratio of mean distances from the median", _pooled_ratio(_spread, "max-min"),
          _own_m, above=1),
    Claim("PF's median is almost that of the sum-rate scheme", "Example 3, Figure 6",
          "the ratio of medians", _pooled_ratio(np.median, "sum-rate"), _own_m, **NEARLY),
    Claim("PF's median is above that of max-min", "Example 3, Figure 6",
          "the ratio of medians", _pooled_ratio(np.median, "max-min"), _own_m, above=1),
    Claim("Half or more of the users do better under PF than under max-min",
          "Example 3, Figure 6", "the share who do", _better_off, _own_m, above=0.5),
)
# fmt: on
