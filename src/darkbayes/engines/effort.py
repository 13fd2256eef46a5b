"""How long a fit samples, and what it tries next if the result is not good enough."""

from __future__ import annotations

import math
from typing import NamedTuple

from darkbayes.bridge import Evidence
from darkbayes.engines.protocol import SamplerSettings

#: The error of m(x) enters every IBF and does not average out, so that fit gets this many times
#: the draws of a training fit.
WHOLE_SAMPLE_FACTOR = 10

# It must also be this many times as precise, so that a constant of 0.01 in a model cannot pass.
_WHOLE_SAMPLE_PRECISION = 4

#: The draws of a training fit that suit almost any model.
USUAL_DRAWS = 4_000

# With this many points the bridge's Sobol nets have 16 each. A point costs a fifth of a draw.
_NET_POINTS = 950


class Effort(NamedTuple):
    """One attempt at a fit. It is kept if it is reliable and its error is within `tolerance`."""

    draws: int
    warmup: int = SamplerSettings.warmup
    target_accept: float = SamplerSettings.target_accept
    max_treedepth: int = SamplerSettings.max_treedepth
    tolerance: float = math.inf

    def for_whole_sample(self) -> Effort:
        """The same, with the draws that m(x) needs."""
        return Effort(
            WHOLE_SAMPLE_FACTOR * self.draws,
            warmup=max(self.warmup, SamplerSettings.warmup),
            target_accept=max(self.target_accept, SamplerSettings.target_accept),
            tolerance=self.tolerance / _WHOLE_SAMPLE_PRECISION,
        )

    def settings(self, seed: int) -> SamplerSettings:
        """What the sampler is told."""
        return SamplerSettings(
            self.draws, seed, self.warmup, self.target_accept, max_treedepth=self.max_treedepth
        )

    @property
    def evaluations(self) -> int | None:
        """The bridge's budget; None for its default, which suits all but short runs."""
        return self.draws + _NET_POINTS if self.draws < _NET_POINTS else None

    def is_enough(self, evidence: Evidence) -> bool:
        """Whether no further attempt is needed."""
        return evidence.reliable and evidence.mcse <= self.tolerance


def attempts(draws: int) -> tuple[Effort, ...]:
    """Among hundreds of fits one fails a diagnostic by chance, so each has a second, longer try."""
    return Effort(draws), Effort(3 * draws, warmup=1_000, target_accept=0.97)


#: For a smooth posterior of two parameters, a short run nearly always gives an error below 0.003.
#: Even the widest limit on |z|, about 12, then resolves the 0.05 that a check must. A few long
#: steps cross such a posterior, so smaller steps or longer trajectories would only add time.
SHORT_FIRST = (
    Effort(512, warmup=48, target_accept=0.75, max_treedepth=3, tolerance=0.003),
    Effort(1_200, warmup=100, tolerance=0.003),
    *attempts(USUAL_DRAWS),
)
