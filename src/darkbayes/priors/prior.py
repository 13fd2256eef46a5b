"""The one definition of a prior, from which every route works."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

from darkbayes.core.errors import InputError
from darkbayes.priors.spectrum import Spectrum


class PriorTarget(NamedTuple):
    """What a built-in prior must know of its model: the kind of τ, and the size p of β."""

    is_factor: bool
    coefficients: int = 1


@dataclass(frozen=True)
class Prior:
    """A prior density π(τ), proper or not.

    Args:
        log_density: `log_density(tau, u, xp)` returns log π(τ), element by element. `xp` is
            `numpy` on the analytic route and `pytensor.tensor` in PyMC. `u` describes the
            covariance U of the whole sample: `u.n`, `u.typical`, `u.log_trace(tau, power)`,
            `u.log_precision(tau)` and `u.log_det(tau)`. Where τ is a term, as in random effects,
            it is in the data's units; where it is a factor, as in location-scale, it is a pure
            number and `u.typical` is 1.
        name: What reports call it; the function's name by default.
        stan: The body of the Stan function `log_prior`, if Stan is to check it too. It may use
            `tau`, `typical`, `lambda` (the eigenvalues of U) and `weight` ((Vᵀ1)²); with several
            coefficients, `design` (VᵀX) takes the place of `weight`.
        lower: τ is at least this.
        upper: τ is at most this.
        span: A range of τ that holds every feature of the density. Needed only if those lie
            more than a few decades from the uncertainties.

    Whether the prior is proper, and how many measurements it takes to train, is found from its
    behaviour far below and far above the data.

    Example:
        >>> import darkbayes
        >>> cubic = Prior(lambda tau, u, xp: -xp.log1p((tau / u.typical) ** 3), name="cubic")
        >>> data = darkbayes.read_measurements("newton-g")
        >>> darkbayes.intrinsic_bayes_factor(data, prior=cubic).training_size  # it is proper
        1

    References:
        Berger and Pericchi (1996), Journal of the American Statistical Association 91, 109–122,
        for why the constant of an improper prior cancels.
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

    @property
    def power(self) -> float | None:
        """a, if the prior is known to be τ^a for every τ."""
        unbounded = (self.lower, self.upper) == (0, math.inf)
        return self.log_density.a if isinstance(self.log_density, PowerLaw) and unbounded else None


class BuiltinPrior(Prior):
    """One of ours: smooth, and named so that its name can be given again as a choice."""


@dataclass(frozen=True)
class PowerLaw:
    """log π(τ) = a log τ. Where τ is a factor, the marginals have a closed form."""

    a: float

    def __call__(self, tau: Any, u: Spectrum, xp: Any) -> Any:
        return self.a * xp.log(tau)
