"""The rule that turns hundreds of comparisons into one verdict.

A comparison's z is (estimate − analytic)/mcse. If both routes are right, z follows Student's t
with the degrees of freedom of its mcse. A comparison *differs* if

    |z| > ALLOWANCE · t(1 − FALSE_ALARM/2K),

where K counts all comparisons of the run. By Bonferroni's inequality a run then raises a false
alarm with probability at most FALSE_ALARM, however the comparisons depend on each other, even if
every error bar is too small by the factor ALLOWANCE.

- disagree: a comparison whose fits passed their diagnostics differs.
- inconclusive: none does, but a fit failed its diagnostics, or is so imprecise that an error of
  RESOLUTION in its log marginal would not count as a difference.
- agree: otherwise.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from scipy.special import stdtrit

from darkbayes.records.check import Outcome, Verdict

FALSE_ALARM = 0.001
ALLOWANCE = 1.25
RESOLUTION = 0.05


@dataclass(frozen=True)
class Comparison:
    """One quantity by both routes. `resolution` is the least error that must be detectable."""

    analytic: float
    estimate: float
    mcse: float
    mcse_df: float
    reliable: bool
    resolution: float = RESOLUTION

    @property
    def z(self) -> float:
        """The difference in Monte Carlo errors; NaN if there is no error to measure it by."""
        return (self.estimate - self.analytic) / self.mcse if self.mcse > 0 else math.nan

    def limit(self, comparisons: int) -> float:
        """The |z| beyond which this differs, as one of so many comparisons."""
        return -ALLOWANCE * float(stdtrit(self.mcse_df, FALSE_ALARM / (2 * comparisons)))

    def outcome(self, comparisons: int) -> Outcome:
        """What this shows, as one of so many comparisons."""
        limit = self.limit(comparisons)
        if not (self.reliable and math.isfinite(self.z) and math.isfinite(limit)):
            return "unreliable"
        if abs(self.z) > limit:
            return "differs"
        return "imprecise" if limit * self.mcse > self.resolution else "agrees"


def verdict(outcomes: set[Outcome]) -> Verdict:
    """The verdict on comparisons with these outcomes."""
    if "differs" in outcomes:
        return "disagree"
    return "agree" if outcomes == {"agrees"} else "inconclusive"
