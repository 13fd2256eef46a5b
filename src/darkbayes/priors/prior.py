"""The one definition of a prior, from which every route works."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from darkbayes.core.errors import InputError
from darkbayes.priors.spectrum import Spectrum


@dataclass(frozen=True)
class Prior:
    """A prior density π(τ), proper or not.

    Args:
        log_density: `log_density(tau, u, xp)` returns log π(τ), element by element. `xp` is
            `numpy` on the analytic route and `pytensor.tensor` in PyMC. `u` describes the
            covariance U of the whole sample: `u.n`, `u.typical`, `u.log_trace(tau, power)`,
            `u.log_precision(tau)` and `u.log_det(tau)`. For random effects τ is in the data's
            units; for location-scale it is a pure number and `u.typical` is 1.
        name: What reports call it; the function's name by default.
        stan: The body of the Stan function `log_prior`, if Stan is to check it too. It may use
            `tau`, `typical`, `lambda` (the eigenvalues of U) and `weight` ((Vᵀ1)²).
        lower: τ is at least this.
        upper: τ is at most this.
        span: A range of τ that holds every feature of the density. Needed only if those lie
            more than a few decades from the uncertainties.

    Whether the prior is proper, and how many measurements it takes to train, is found from its
    behaviour far below and far above the data.
    """

    log_density: Callable[[Any, Spectrum, Any], Any]
    _: KW_ONLY
    name: str = ""
    stan: str | None = None
    lower: float = 0.0
    upper: float = math.inf
    span: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if not callable(self.log_density):
            raise InputError("A Prior takes a function log_density(tau, u, xp) as first argument.")
        if not self.name:
            object.__setattr__(self, "name", getattr(self.log_density, "__name__", "custom"))
        if not 0 <= self.lower < self.upper:
            raise InputError(
                f"The prior {self.name} has lower={self.lower} and upper={self.upper}. "
                "They must satisfy 0 ≤ lower < upper."
            )
        if self.span is not None and not 0 < self.span[0] <= self.span[1] < math.inf:
            raise InputError(f"The span of the prior {self.name} must be two rising numbers > 0.")


class BuiltinPrior(Prior):
    """One of ours: smooth, and named so that its name can be given again as a choice."""


@dataclass(frozen=True)
class PowerLaw:
    """log π(τ) = a log τ. The location-scale marginals have a closed form under it."""

    a: float

    def __call__(self, tau: Any, u: Spectrum, xp: Any) -> Any:
        return self.a * xp.log(tau)
