"""Effect sizes from the raw data of studies, each with its large-sample variance.

Arm 1 is the treated arm and arm 2 the control. With a events and b non-events among n₁ in the
first, and c and d among n₂ in the second:

    log-or     log(ad / bc)                      1/a + 1/b + 1/c + 1/d
    log-rr     log((a/n₁) / (c/n₂))              1/a − 1/n₁ + 1/c − 1/n₂
    rd         a/n₁ − c/n₂                       ab/n₁³ + cd/n₂³
    md         m₁ − m₂                           s₁²/n₁ + s₂²/n₂
    smd        g = J (m₁ − m₂) / pooled s        1/n₁ + 1/n₂ + g² / 2(n₁ + n₂)
    fisher-z   artanh r                          1/(n − 3)

J = Γ(ν/2) / (√(ν/2) Γ((ν − 1)/2)), with ν = n₁ + n₂ − 2, is Hedges' exact correction. If one of
a, b, c and d is 0, ½ is added to all four. These are the defaults of `escalc` in metafor
(Viechtbauer 2010, Journal of Statistical Software 36(3)).
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeAlias

from darkbayes.core.measurements import Transform

#: The numbers of one study, by their role: "events1", "n2", "r".
Study: TypeAlias = Mapping[str, Decimal]


class NotEstimable(Exception):
    """The number in `role` leaves the study without an effect size. If `faulty`, it is a typo."""

    def __init__(self, role: str, reason: str, *, faulty: bool = False) -> None:
        super().__init__(reason)
        self.role, self.faulty = role, faulty


@dataclass(frozen=True)
class EffectSize:
    """A kind of effect size.

    Attributes:
        needs: The roles that it is computed from. Any one of a group will do; the first is best.
        formula: Gives the effect and its variance.
    """

    name: str
    title: str
    needs: tuple[tuple[str, ...], ...]
    formula: Callable[[Study], tuple[Decimal, Decimal]]
    transform: Transform | None = None

    def __str__(self) -> str:
        return f"the {self.title}" if self.title.islower() else self.title


def counts(study: Study) -> list[Decimal]:
    """Events and non-events of the first arm, then of the second. Empty for other data."""
    cells = []
    for arm in "12" if "events1" in study else "":
        events = study[f"events{arm}"]
        role = f"nonevents{arm}" if f"nonevents{arm}" in study else f"n{arm}"
        others = study[role] - (events if role == f"n{arm}" else 0)
        if min(events, others) < 0:
            reason = f"{events} events among {events + others} are not possible"
            raise NotEstimable(role, reason, faulty=True)
        cells += [events, others]
    return cells


def _corrected(study: Study) -> list[Decimal]:
    cells = counts(study)
    return cells if all(cells) else [cell + Decimal("0.5") for cell in cells]


def _log_odds_ratio(study: Study) -> tuple[Decimal, Decimal]:
    a, b, c, d = _corrected(study)
    return (a * d / (b * c)).ln(), 1 / a + 1 / b + 1 / c + 1 / d


def _log_risk_ratio(study: Study) -> tuple[Decimal, Decimal]:
    a, b, c, d = _corrected(study)
    return (a * (c + d) / (c * (a + b))).ln(), 1 / a - 1 / (a + b) + 1 / c - 1 / (c + d)


def _risk_difference(study: Study) -> tuple[Decimal, Decimal]:
    a, b, c, d = _corrected(study)
    return a / (a + b) - c / (c + d), a * b / (a + b) ** 3 + c * d / (c + d) ** 3


def _arm(study: Study, arm: str) -> tuple[Decimal, Decimal, Decimal]:
    """The size of an arm, its mean, and the variance of its observations."""
    n = study[f"n{arm}"]
    role = f"sd{arm}" if f"sd{arm}" in study else f"se{arm}"
    if study[role] < 0 or n < 0:
        raise NotEstimable(f"n{arm}" if n < 0 else role, "it cannot be negative", faulty=True)
    if not n:
        raise NotEstimable(f"n{arm}", "the arm is empty")
    return n, study[f"mean{arm}"], study[role] ** 2 * (n if role == f"se{arm}" else 1)


def _mean_difference(study: Study) -> tuple[Decimal, Decimal]:
    (n1, m1, v1), (n2, m2, v2) = _arm(study, "1"), _arm(study, "2")
    return m1 - m2, v1 / n1 + v2 / n2


def _hedges_g(study: Study) -> tuple[Decimal, Decimal]:
    (n1, m1, v1), (n2, m2, v2) = _arm(study, "1"), _arm(study, "2")
    freedom, squares = n1 + n2 - 2, (n1 - 1) * v1 + (n2 - 1) * v2
    if freedom <= 1 or squares <= 0:
        raise NotEstimable("n1", "the arms give no pooled standard deviation")
    half = float(freedom) / 2
    correction = math.exp(math.lgamma(half) - math.lgamma(half - 0.5)) / math.sqrt(half)
    g = Decimal(correction) * (m1 - m2) / (squares / freedom).sqrt()
    return g, 1 / n1 + 1 / n2 + g**2 / (2 * (n1 + n2))


def _fisher_z(study: Study) -> tuple[Decimal, Decimal]:
    r, n = study["r"], study["n"]
    if abs(r) >= 1:
        raise NotEstimable("r", f"{r} does not lie between -1 and 1", faulty=abs(r) > 1)
    if n <= 3:
        raise NotEstimable("n", "Fisher's z needs a sample of more than 3")
    return ((1 + r) / (1 - r)).ln() / 2, 1 / (n - 3)


_COUNTS = (("events1",), ("nonevents1", "n1"), ("events2",), ("nonevents2", "n2"))
_MEANS = (("mean1",), ("sd1", "se1"), ("n1",), ("mean2",), ("sd2", "se2"), ("n2",))

EFFECTS = {
    effect.name: effect
    for effect in (
        EffectSize("log-or", "log odds ratio", _COUNTS, _log_odds_ratio, "log"),
        EffectSize("log-rr", "log risk ratio", _COUNTS, _log_risk_ratio, "log"),
        EffectSize("rd", "risk difference", _COUNTS, _risk_difference),
        EffectSize("md", "mean difference", _MEANS, _mean_difference),
        EffectSize("smd", "Hedges' g", _MEANS, _hedges_g),
        EffectSize("fisher-z", "Fisher's z", (("r",), ("n",)), _fisher_z, "fisher-z"),
    )
}
